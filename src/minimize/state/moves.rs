//! Trial points near the accepted one, and moves to them.

use super::State;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Direction, Domain, Local, Order};
use crate::run::{Measured, Run};

/// x is at the domain's edge if a move of this ratio to the natural length leaves the domain.
const NEAR_EDGE: f64 = 1e-6;

impl State<'_> {
    /// d ← point − x, such that x + d lands on any bound that the point is on.
    pub(crate) fn displacement(&self, point: &[f64], d: &mut [f64]) {
        vector::combine(d, 0.0, &[(1.0, point), (-1.0, self.iterate.x())]);
        let Some(bounds) = self.bounds else { return };
        for (j, room) in bounds.room(self.iterate.x()).enumerate() {
            let side = usize::from(d[j] > 0.0);
            d[j] = if bounds.intervals()[j][side] == point[j] { room[side] } else { d[j] };
        }
    }

    /// The greatest t, up to `most`, for which x + t·d is within the bounds.
    pub(crate) fn step_to_bound(&self, d: &[f64], most: f64, run: &mut Run) -> Result<f64> {
        self.bounds.map_or(Ok(most), |bounds| bounds.reach(self.iterate.x(), d, most, run))
    }

    /// The greatest t for which t·d is within `max_step`.
    pub(crate) fn max_length(&self, d: &[f64], run: &mut Run) -> Result<f64> {
        if self.max_step.is_infinite() {
            return Ok(f64::INFINITY);
        }
        let own = (1.0 - 1e-12) * self.max_step / vector::largest_magnitude(d);
        run.space.least_over_variables(own, f64::INFINITY)
    }

    /// The change in r alone from x to x + d.
    pub(crate) fn penalty_change(&mut self, d: &Direction, run: &mut Run) -> Result<f64> {
        self.penalty.change(self.iterate.x(), std::slice::from_ref(d), &[1.0], &mut self.work, run)
    }

    /// The change in f + r from x to x + t·d, which is infinite outside the domain.
    pub(crate) fn change(&mut self, d: &mut Direction, t: f64, run: &mut Run) -> Result<f64> {
        let mut local = Local::default();
        let domain = self.probe(std::slice::from_mut(d), &[t], Order::Value, &mut local, run)?;
        Ok(if domain == Domain::Inside { local.change } else { f64::INFINITY })
    }

    /// The change in f + r from x to the feasible point nearest to `point`. d is set to that move.
    pub(crate) fn change_to(
        &mut self,
        point: &mut [f64],
        d: &mut Direction,
        run: &mut Run,
    ) -> Result<f64> {
        self.penalty.prox(0.0, point, run)?;
        self.displacement(point, d.edit());
        self.change(d, 1.0, run)
    }

    /// The change in f + r at x + Σ tᵢ·spanᵢ, with the derivatives of f along the span. A move
    /// beyond `max_step` counts as outside the domain.
    pub(crate) fn probe(
        &mut self,
        span: &mut [Direction],
        t: &[f64],
        order: Order,
        out: &mut Local,
        run: &mut Run,
    ) -> Result<Domain> {
        let entry = |j: usize| span.iter().zip(t).map(|(d, t)| t * d.v()[j]).sum::<f64>().abs();
        if self.max_step.is_finite()
            && run.space.any((0..self.iterate.x().len()).any(|j| entry(j) > self.max_step))?
        {
            return Ok(Domain::Outside);
        }
        // The penalty goes first, so that f is never evaluated where x is not allowed.
        let change = self.penalty.change(self.iterate.x(), span, t, &mut self.work, run)?;
        if !change.is_finite() {
            return Ok(Domain::Outside);
        }
        let domain = self.iterate.probe(span, t, order, out, run)?;
        out.change += change;
        if domain == Domain::Outside
            && let [d] = span
        {
            self.has_met_edge |=
                t[0].abs() * run.space.norm(d.v())? <= NEAR_EDGE * self.natural_length();
        }
        Ok(domain)
    }

    /// Moves to x + t·d unless that leaves the domain, and says whether it did.
    pub(crate) fn advance(&mut self, d: &mut Direction, t: f64, run: &mut Run) -> Result<bool> {
        self.advance_in(std::slice::from_mut(d), &[t], run)
    }

    /// The same for x + Σ tᵢ·spanᵢ.
    pub(crate) fn advance_in(
        &mut self,
        span: &mut [Direction],
        t: &[f64],
        run: &mut Run,
    ) -> Result<bool> {
        let (value, norm) = (self.value(), self.gradient_norm);
        let has_moved = self.iterate.advance(span, t, run)? == Domain::Inside;
        if has_moved {
            self.measure(run)?;
            self.contraction = (self.gradient_norm / norm).min(1.0);
            self.last_decrease = (value - self.value()).abs();
        }
        Ok(has_moved)
    }

    /// Over data, moves to `w` if f + r is lower there, within the noise. Says whether it did.
    pub(crate) fn offer(&mut self, w: &[f64], run: &mut Run) -> Result<bool> {
        let ceiling = self.value() + self.noise() - self.penalty.value(w, run)?;
        let is_taken = self.rows().jump(w, ceiling, run)?;
        if is_taken {
            self.measure(run)?;
        }
        Ok(is_taken)
    }

    /// The change in f over a move, given the slopes along the whole move at its two ends.
    ///
    /// Where noise swamps the measured change, the trapezoid rule on the slopes stands in for it.
    /// An increase is overruled only if the slope has flattened, which a wrong gradient cannot fake
    /// over so short a move.
    pub(crate) fn denoise(&self, measured: f64, start_slope: f64, end_slope: f64) -> f64 {
        let modelled = 0.5 * (start_slope + end_slope);
        let is_swamped = measured.abs().max(modelled.abs()) <= self.noise();
        let has_moved = (end_slope - start_slope).abs() > 1e-12 * start_slope.abs();
        if is_swamped && has_moved && (measured <= 0.0 || end_slope >= 0.9 * start_slope) {
            modelled
        } else {
            measured
        }
    }
}
