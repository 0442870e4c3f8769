//! The second test over data: a gap that duality proves or, without a ridge, Newton's estimate.

use std::slice;

use super::judge::{Finding, Judge, Occasion, Standing};
use super::release::release;
use super::separation::{check_intercept_is_finite, check_not_separating};
use crate::error::Result;
use crate::minimize::auto;
use crate::minimize::methods::newton::DataNewton;
use crate::minimize::precondition::formed::Formed;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::search::line_search::no_descent;
use crate::minimize::state::State;
use crate::problem::{Criterion, DualPoint, Local, Order, Smoothness};
use crate::run::{Run, Settings};

/// A solve goes on until no curvature down to this share of the preconditioner's could hide a gap.
const SOFTEST: f64 = 1e-10;

pub(super) struct DataJudge<'a> {
    settings: &'a Settings,
    accuracy: f64,
    dual: DualPoint,
    /// With an intercept, the last duality gap over ‖∇f‖², by which the next is foreseen.
    gap_per_square: f64,
    /// Newton's method, and the cost of its Hessian if it forms that.
    newton: Option<(DataNewton<'a>, Option<f64>)>,
    /// The passes at which the next examination is due, once the first test has been met.
    next_turn: Option<u64>,
    /// The proved gap over the allowed one, when the wait for that turn began.
    shortfall: f64,
    /// The share that the next solve by a diagonal uses for `SOFTEST`. A loose one often gives a proof.
    softest: f64,
}

fn criterion(at: &mut State) -> Criterion {
    at.rows().data.criterion
}

/// Without an intercept f is l2-strongly convex, so the gap is at most ‖∇f‖² / (2·l2).
pub(super) fn by_strong_convexity(at: &mut State) -> f64 {
    let Criterion { l2, intercept, loss, .. } = criterion(at);
    let holds = l2 > 0.0 && !intercept && loss.is_smooth();
    if holds { 0.5 * at.gradient_norm * (at.gradient_norm / l2) } else { f64::INFINITY }
}

pub(super) fn standing(holds: bool, holds_if_stuck: bool) -> Standing {
    match (holds, holds_if_stuck) {
        (true, _) => Standing::Holds,
        (false, true) => Standing::HoldsIfStuck,
        (false, false) => Standing::Fails,
    }
}

impl<'a> DataJudge<'a> {
    pub(super) fn new(settings: &'a Settings, accuracy: f64) -> Self {
        Self {
            settings,
            accuracy,
            dual: DualPoint::default(),
            gap_per_square: 0.0,
            newton: None,
            next_turn: None,
            shortfall: f64::INFINITY,
            softest: 1e-2,
        }
    }

    /// The plan to form the whole Hessian, and its cost.
    fn hessian(&self, at: &mut State, run: &mut Run) -> Result<(Option<Formed>, f64)> {
        let hessian =
            Formed::plan(&at.rows().data, self.settings.max_memory, run)?.map(|it| it.whole());
        let cost = hessian.as_ref().map_or(f64::INFINITY, Formed::cost);
        Ok((hessian, cost))
    }

    /// Solves for Newton's step, and returns its fall and whether the solve was tight enough.
    fn solve(&mut self, is_stalled: bool, at: &mut State, run: &mut Run) -> Result<(f64, bool)> {
        let ((hessian, cost), passes) = (self.hessian(at, run)?, run.monitor.report.passes);
        let hessian = hessian.filter(|_| auto::forms_over_data(cost, passes));
        let (newton, cost) = match &mut self.newton {
            Some(held) if held.1.is_some() || hessian.is_none() => held,
            place => {
                let cost = hessian.is_some().then_some(cost);
                let metric = hessian.map_or(Metric::diagonal(false), Metric::Formed);
                place.insert((DataNewton::new(metric, self.settings, at, run)?, cost))
            }
        };

        let norm = newton.load(at, run)?;
        let may_be_loose = cost.is_none() && criterion(at).l2 > 0.0 && !is_stalled;
        newton.inner.max_iterations = if may_be_loose { 20 + passes / 8 } else { 500 + passes };
        let softest = if may_be_loose { self.softest.max(SOFTEST) } else { SOFTEST };
        self.softest *= 1e-2;
        let xi =
            ((softest * self.accuracy * at.size()).sqrt() / norm).max(1e-7).min(newton.forcing);
        let (mut fall, mut is_solved) = newton.solve(xi, at, run)?;
        while fall <= self.accuracy * at.size() && release(newton.s.v(), at, run)? {
            newton.inner.leave_face();
            (fall, is_solved) = newton.solve(xi, at, run)?;
        }
        Ok((fall, is_solved && softest == SOFTEST))
    }

    /// Raises the lower bound by the slopes here, or by those after Newton's step.
    fn raise_bound(&mut self, after_step: bool, at: &mut State, run: &mut Run) -> Result<()> {
        let newton = self.newton.as_ref().filter(|_| after_step);
        self.dual.predict(at.rows(), newton.map(|(newton, _)| newton.s.image()), run)?;
        let bound = match at.bounds {
            Some(bounds) => self.dual.bound_under(bounds, at.rows(), run)?,
            None => Some(self.dual.bound(at.rows(), false, run)?),
        };
        at.lower_bound = bound.into_iter().fold(at.lower_bound, f64::max);
        Ok(())
    }

    fn check_minimum_exists(&self, at: &mut State, run: &mut Run) -> Result<()> {
        let Criterion { loss, l2, .. } = criterion(at);
        if !loss.properties().has_flat_tail {
            return Ok(());
        }
        check_intercept_is_finite(at.rows(), run)?;
        let (0.0, Some((newton, _))) = (l2, &self.newton) else { return Ok(()) };
        if at.reach(at.iterate.x(), f64::INFINITY, run)?.is_infinite() {
            let rows = &*at.rows();
            check_not_separating(|row| rows.predictions(false)[row], rows, run)?;
        }
        if at.reach(newton.s.v(), f64::INFINITY, run)?.is_infinite() {
            check_not_separating(|row| newton.s.image()[row], at.rows(), run)?;
        }
        Ok(())
    }

    /// Whether the model holds along its step. It does not where the step takes the curvature of
    /// some row away, as it does that of an outlier which hides the others.
    fn is_model_sound(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        let Some((newton, _)) = &mut self.newton else { return Ok(false) };
        let _ = at.probe(
            slice::from_mut(&mut newton.s),
            &[2.0],
            Order::Value,
            &mut Local::default(),
            run,
        )?;
        Ok(!at.rows().trial_loses_curvature(run)?)
    }
}

impl Judge for DataJudge<'_> {
    fn free_bound(&self, at: &mut State) -> f64 {
        by_strong_convexity(at)
    }

    fn is_ready(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        let Criterion { l2, intercept, loss, .. } = criterion(at);
        // Without a ridge there is no proof to wait for.
        if !loss.is_smooth() || l2 == 0.0 {
            return Ok(loss.is_smooth());
        }
        let (square, is_turn) =
            (at.gradient_norm.powi(2), self.next_turn <= Some(run.monitor.report.passes));
        if intercept && (is_turn || self.gap_per_square * square <= 2.0 * self.accuracy * at.size())
        {
            self.raise_bound(false, at, run)?;
            self.gap_per_square = (at.value() - at.lower_bound) / square;
        }
        let report = run.monitor.report;
        let gap = (at.value() - at.lower_bound).min(self.free_bound(at));
        let shortfall = gap / (self.accuracy * at.size());
        // A wait that has brought the proof more than half of the way is repeated.
        if self.next_turn.is_none() || (is_turn && shortfall.powi(2) < self.shortfall) {
            self.shortfall = shortfall;
            let wait = if report.iterations == 0 {
                0
            } else {
                auto::wait_for_duality(shortfall, self.hessian(at, run)?.1, report.passes)
            };
            self.next_turn = Some(report.passes + wait);
        }
        Ok(self.next_turn <= Some(report.passes))
    }

    fn examine(
        &mut self,
        Occasion { is_stalled, .. }: Occasion,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding> {
        let (Criterion { l2, loss, .. }, before) = (criterion(at), run.monitor.report.passes);
        let (value, allowed) = (at.value(), self.accuracy * at.size());
        // How far f has gone to 0, if it cannot go below.
        let at_zero = at.rows().value_at_zero.filter(|_| loss.properties().is_bounded_below);
        let left = at_zero
            .map_or(f64::INFINITY, |at_zero| if value == 0.0 { 0.0 } else { value / at_zero });
        if !loss.is_smooth() {
            let gap = (value - at.lower_bound).max(0.0);
            return Ok(Finding {
                gap,
                standing: standing(gap <= allowed, is_stalled && left <= 1e-14),
                is_near: false,
            });
        }

        self.shortfall = 0.0;
        let (fall, is_tight) = self.solve(is_stalled, at, run)?;
        self.check_minimum_exists(at, run)?;
        if l2 > 0.0 {
            self.raise_bound(true, at, run)?;
        }
        let proved = (value - at.lower_bound).min(self.free_bound(at)).max(0.0);
        // Where a ridge is all that is left of f, rounding decides which rows the model sees.
        let is_hinged = loss.properties().smoothness == Smoothness::Once;
        let is_blind = is_hinged && l2 > 0.0 && left <= f64::EPSILON;
        let is_estimated = proved > allowed && is_tight && fall <= allowed && !is_blind;
        let is_sound = is_estimated && self.is_model_sound(at, run)?;
        // A diagonal leaves the columns' dependence to CG, which is then trusted only for want of duality.
        let is_trusted = l2 == 0.0 || self.newton.as_ref().is_some_and(|(_, cost)| cost.is_some());
        let [zero, rounding] =
            if l2 == 0.0 { [3, 2].map(|p| self.accuracy.powi(p)) } else { [1e-28, f64::EPSILON] };
        let holds = proved <= allowed || left <= zero || (is_sound && is_trusted);
        // A row on the edge of a hinge loses its curvature by any step, however short.
        let holds_if_stuck =
            is_sound || (is_estimated && is_hinged) || (is_stalled && left <= rounding);
        let build = self.newton.as_ref().and_then(|(_, cost)| *cost).unwrap_or(0.0);
        // The method gets twice the work that this took.
        let passes = run.monitor.report.passes;
        self.next_turn = Some(passes + 2 * (passes - before + build as u64));
        Ok(Finding {
            gap: if proved <= allowed { proved } else { fall },
            standing: standing(holds, holds_if_stuck),
            is_near: false,
        })
    }

    fn step(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let Some((newton, _)) = &mut self.newton else { return Err(no_descent()) };
        // A longer step towards separation would leave nothing but rounding to recognise it by.
        let may_separate = criterion(at).loss.properties().has_flat_tail && criterion(at).l2 == 0.0;
        newton.search(if may_separate { 0.5 } else { DataNewton::FLATNESS }, at, run)
    }
}
