//! H₀, the inverse Hessian that the pairs correct: a multiple of the preconditioner, or without one
//! a diagonal that is learnt from every pair.
//!
//! Gilbert and Lemaréchal, "Some numerical experiments with variable-storage quasi-Newton
//! algorithms" (1989), formula (4.9).

use crate::error::Result;
use crate::linalg::vector::{self, dot_kernel};
use crate::minimize::precondition::{Metric, Scales};
use crate::minimize::state::State;
use crate::run::{Measured, Run};
use crate::step::indefinite_preconditioner;
use crate::sys::simd::vectorized;

/// The iteration at which the variables' scales are first measured, unless differences give them
/// for nothing. They are measured again at twice as many.
const FIRST_REVIEW: u64 = 32;

pub(super) struct InitialMatrix<'a> {
    pub(super) metric: Metric<'a>,
    /// H₀ = γ·M⁻¹, once a pair has shown curvature.
    gamma: Option<f64>,
    /// H₀ itself from then on, if there is no M.
    diagonal: Vec<f64>,
}

impl<'a> InitialMatrix<'a> {
    pub(super) fn new(metric: Metric<'a>) -> Self {
        Self { metric, gamma: None, diagonal: Vec::new() }
    }

    pub(super) fn is_learnt(&self) -> bool {
        self.gamma.is_some()
    }

    pub(super) fn forget(&mut self) {
        self.gamma = None;
        self.diagonal.clear();
    }

    /// Updates M, or without one measures the variables' scales. The learnt diagonal is slow to
    /// find scales that lie many decades apart, so it is then reset to them.
    pub(super) fn follow(&mut self, iteration: u64, at: &mut State, run: &mut Run) -> Result<()> {
        let is_due = iteration >= FIRST_REVIEW || at.iterate.is_differenced();
        if !matches!(self.metric, Metric::Euclidean) || at.iterate.data().is_some() {
            return self.metric.follow(iteration, at, run);
        }
        if is_due && iteration.is_power_of_two() {
            let mut scales = Scales::of_region();
            scales.update(at, run)?;
            if scales.are_uneven(run)? || (self.gamma.is_none() && at.iterate.is_differenced()) {
                scales.roots.iter_mut().for_each(|root| *root = root.powi(-2));
                (self.diagonal, self.gamma) = (scales.roots, Some(1.0));
            }
        }
        Ok(())
    }

    /// out ← H₀·q, on the face. Before any pair, that has the length of a first step.
    pub(super) fn apply(
        &mut self,
        q: &[f64],
        out: &mut [f64],
        at: &State,
        run: &mut Run,
    ) -> Result<()> {
        match self.metric.inverse() {
            Some(inverse) => inverse.apply(q, out, run)?,
            None if self.gamma.is_some() => {
                vector::multiply(out, 1.0, &self.diagonal, q);
                return Ok(());
            }
            None => out.copy_from_slice(q),
        }
        at.active.iter().for_each(|active| active.restrict(out));
        let gamma = self.gamma.map_or_else(|| first_length(out, at, run), Ok)?;
        vector::scale(out, gamma);
        Ok(())
    }

    /// Updates H₀ by a pair with sᵀy > 0. Returns false if γ = sᵀy / yᵀM⁻¹y is out of range.
    pub(super) fn learn(
        &mut self,
        [s, y]: [&[f64]; 2],
        sy: f64,
        at: &State,
        work: &mut [f64],
        run: &mut Run,
    ) -> Result<bool> {
        let has_metric =
            self.metric.inverse().map(|inverse| inverse.apply(y, work, run)).transpose()?.is_some();
        let z = if has_metric { &*work } else { y };
        let square = run.space.dot(y, z)?;
        let norm = run.space.root(square, y, z)?;
        if norm < 0.0 {
            return Err(indefinite_preconditioner());
        }
        let gamma = sy / norm / norm;
        if !gamma.is_normal() {
            return Ok(false);
        }
        if self.gamma.replace(gamma).is_none() && !has_metric {
            run.resize(s.len(), [&mut self.diagonal])?;
            self.diagonal.fill(gamma);
        }
        if !has_metric {
            self.update_diagonal([s, y], sy, at.active.is_some(), work, run)?;
        }
        Ok(true)
    }

    /// Scales H₀ so that yᵀH₀y = sᵀy, and takes the diagonal of the BFGS update of its inverse. A
    /// variable that a bound has held says nothing of its curvature.
    fn update_diagonal(
        &mut self,
        [s, y]: [&[f64]; 2],
        sy: f64,
        is_bounded: bool,
        work: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        let seen = |s: f64, y: f64| if is_bounded && s == 0.0 { 0.0 } else { y };
        let mut squares = vector::update_and_sum(work, |tile, bs| {
            let (h, s, y) = (&self.diagonal[tile.clone()], &s[tile.clone()], &y[tile]);
            let entries = || h.iter().zip(s.iter().zip(y));
            vectorized!({
                bs.iter_mut().zip(entries()).for_each(|(hy, (h, (&s, &y)))| *hy = h * seen(s, y));
                let yhy = dot_kernel(y, bs);
                bs.iter_mut().zip(entries()).for_each(|(bs, (h, (s, _)))| *bs = s / h);
                [yhy, dot_kernel(s, bs)]
            })
        });
        run.space.sum_variables(&mut squares)?;
        let [yhy, sbs] = squares;
        let (growth, per_sbs, per_sy) = (yhy / sy, 1.0 / sbs, 1.0 / sy);
        vectorized!(for ((h, bs), (&s, &y)) in
            self.diagonal.iter_mut().zip(&*work).zip(s.iter().zip(y))
        {
            let kept = growth * (1.0 - s * bs * per_sbs).max(1e-8);
            *h /= kept + *h * seen(s, y) * (y * per_sy);
        });
        Ok(())
    }

    /// Lengthens the next step, after one along which f showed no curvature.
    pub(super) fn stretch(&mut self) {
        self.gamma = self.gamma.map(|gamma| 4.0 * gamma);
        vector::scale(&mut self.diagonal, 4.0);
    }
}

/// The multiple of d to try when nothing is known of the curvature: a move of the natural length.
/// Unless f is convex, it is at most |4f / ∇fᵀd|, twice the step to the minimum of a parabola whose
/// least value is 0.
fn first_length(d: &[f64], at: &State, run: &mut Run) -> Result<f64> {
    let whole = at.natural_length() / run.space.norm(d)?;
    let to_zero = (4.0 * at.value() / run.space.dot(d, at.active_gradient())?).abs();
    Ok(if to_zero > 0.0 && !at.iterate.is_convex() { whole.min(to_zero) } else { whole })
}
