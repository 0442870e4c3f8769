//! Newton's steps on the KKT conditions, in a trust region: sequential quadratic programming.
//!
//! Nocedal and Wright, "Numerical optimization", chapter 18. An iteration costs one evaluation with first
//! derivatives, and one factorisation once the active set has settled.

use super::certificate::{Certificate, Verdict};
use super::curvature::{Curvature, MAX_COLOURS};
use super::escape::leave_bounds;
use super::learnt::Quadratic;
use super::merit::{Merit, Search};
use super::state::State;
use super::subproblem::{Activity, Step, Subproblem};
use super::{FEW, lagrangian, units};
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

/// The first radius, in the units. It is multiplied by the distance to the worst row, from 1 to 100.
const FIRST_RADIUS: f64 = 3.0;
/// The user's units are kept unless the estimated ones spread by more than this: where W is a dense
/// quasi-Newton matrix, where it is given, and where it has limited memory, and so no diagonal to correct them.
const WIDEST_SPREAD: [f64; 3] = [1e4, 1e6, 1e9];
/// A restart follows so many searches in a row that fail, or whose predicted reduction is only noise.
const MAX_FAILURES: u32 = 6;
const MAX_IDLE: u32 = 4;
/// The most times that the certificate may change the model or the point between two steps.
const MAX_CHANGES: u32 = 12;

/// The iterations after which differences are tried for W, and the most gradients that they may then cost.
const REVIEWS: [(usize, usize); 2] = [(20, 10), (70, MAX_COLOURS)];
/// A model is accurate if the ratio of actual to predicted reduction is within this of 1.
const ACCURATE: f64 = 0.05;
/// The shift, relative to W, that keeps a step short where the reduced gradient is only rounding.
const LEAST_DAMPING: f64 = 1e-6;
/// The multipliers in W are at most this many times ‖g‖₁, or the least-squares multipliers.
const MAX_MULTIPLIER: f64 = 3.0;
/// First multipliers above this many times ‖g‖₁ come from nearly dependent rows, and are discarded.
const MAX_FIRST_MULTIPLIER: f64 = 1e3;
/// The violation is stuck after so many elastic steps that each remove under a tenth of it. One that removes
/// under a hundredth counts as three, unless the radius is growing fast.
const MAX_BLOCKED: u32 = 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Answer,
    /// The violation no longer decreases.
    Blocked,
    Unsettled,
}

struct Newton {
    curvature: Curvature,
    qp: Subproblem,
    merit: Merit,
    certificate: Certificate,
    active: Vec<Activity>,
    /// Whether the subproblem must be loaded again, and whether the last step was elastic.
    is_stale: bool,
    was_elastic: bool,
    /// Whether the last step had a shift, although the model without it was accurate.
    was_overdamped: bool,
    radius: f64,
    /// ‖s‖∞ of the last step.
    length: f64,
    /// The counts since the last restart.
    iterations: usize,
    reviews: usize,
    failures: u32,
    idle: u32,
    blocked: u32,
}

pub(super) fn solve(max_restarts: u32, state: &mut State, run: &mut Run) -> Result<Ending> {
    let mut newton = Newton::new(state, run)?;
    let widest = match &newton.curvature.learnt {
        Some(learnt) if learnt.dense.is_some() => WIDEST_SPREAD[0],
        Some(_) => WIDEST_SPREAD[2],
        None => WIDEST_SPREAD[1],
    };
    if !state.has_units && units::spread(units::estimate(state, None)?) > widest {
        newton = Newton::rescaled(newton.curvature, true, state, run)?;
    }
    let mut restarts = 0;
    loop {
        match newton.iterate(state, run)? {
            Ending::Unsettled if restarts < max_restarts && newton.iterations > 0 => {
                if state.problem.refine_differences() {
                    state.jump(&memory::copy(state.x())?, run)?;
                }
                if newton.failures == newton.iterations as u32 {
                    state.multipliers.fill(0.0);
                    leave_bounds(state, run)?;
                }
                newton = Newton::rescaled(newton.curvature, false, state, run)?;
                restarts += 1;
            }
            ending => return Ok(ending),
        }
    }
}

impl Newton {
    fn new(state: &mut State, run: &mut Run) -> Result<Self> {
        let n = state.problem.n;
        // Far from the origin, a shorter step would be lost in the rounding of x.
        let rounding = (1e-9 * state.length_of(state.x())).max(1.0);
        let radius = FIRST_RADIUS / state.caution
            * state.worst_row().map_or(1.0, |it| it.1.min(100.0)).max(rounding);
        let mut newton = Self {
            curvature: Curvature::new(state, true)?,
            qp: Subproblem::default(),
            merit: Merit::default(),
            certificate: Certificate::new(n, radius, run)?,
            active: memory::collect(state.multipliers.iter().map(|&y| Activity::towards(y)))?,
            is_stale: true,
            was_elastic: false,
            was_overdamped: false,
            radius,
            length: 1.0,
            iterations: 0,
            reviews: 0,
            failures: 0,
            idle: 0,
            blocked: 0,
        };
        if !state.problem.is_linear() && state.y().iter().all(|&y| y == 0.0) {
            newton.estimate_multipliers(state, run)?;
        }
        Ok(newton)
    }

    /// Restarts in units that suit this point. A dense quasi-Newton W restarts from differences.
    fn rescaled(
        mut curvature: Curvature,
        is_start: bool,
        state: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let n = state.problem.n;
        let measured = (curvature.learnt.is_some() && n <= FEW)
            .then(|| lagrangian::measure_hessian(state, run))
            .transpose()?;
        if curvature.learnt.is_some()
            && n > FEW
            && units::spread(units::estimate(state, None)?) <= WIDEST_SPREAD[2]
        {
            return Self::new(state, run);
        }
        let mut diagonal = curvature.given(state, run)?.diagonal(n)?;
        for (j, entry) in diagonal.iter_mut().enumerate() {
            *entry = measured
                .as_ref()
                .map_or(*entry / state.units[j] / state.units[j], |it| it[j * (n + 1)]);
        }
        let mut found = units::estimate(state, Some(&diagonal))?;
        units::set_length(state, &diagonal, is_start, &mut found)?;
        if !state.is_restoration {
            (state.units, state.has_units) = (found, true);
        }
        state.update_scales(run)?;
        let mut newton = Self::new(state, run)?;
        if curvature.is_differenced() {
            newton.curvature.try_differences(MAX_COLOURS, state, run)?;
        }
        if let Some(w) = measured.filter(|_| newton.curvature.learnt.is_some()) {
            newton.curvature.learn_from_measured(w, state, run)?;
        }
        Ok(newton)
    }

    /// The least-squares multipliers, min ‖∇f + Jᵀy‖, over the equations and the rows at or beyond an end.
    fn estimate_multipliers(&mut self, state: &mut State, run: &mut Run) -> Result<()> {
        let (n, mut w) = (state.problem.n, Quadratic::default());
        w.add_identity(1.0, n)?;
        self.qp.load(state, w, (f64::MAX.sqrt(), 0.0))?;
        let activity = |(k, &[lower, upper]): (usize, &[f64; 2])| match () {
            () if lower == upper || (k >= n && lower >= 0.0) => Activity::Lower,
            () if k >= n && upper <= 0.0 => Activity::Upper,
            () => Activity::Free,
        };
        let active = memory::collect(self.qp.ends.iter().enumerate().map(activity))?;
        if self.qp.factor_face(&active, 0.0, run)?.is_none() {
            return Ok(());
        }
        let mut multipliers = self.qp.solve_for_gradient()?;
        multipliers[..n].fill(0.0);
        let mut step =
            Step { s: run.zeros(n)?, multipliers, active, shift: 0.0, is_elastic: false };
        self.qp.clip(&mut step);
        let slope = self.qp.g.iter().map(|g| g.abs()).sum::<f64>();
        if vector::largest_magnitude(&step.multipliers) <= MAX_FIRST_MULTIPLIER * slope {
            self.take_multipliers(&step, state);
        }
        Ok(())
    }

    fn iterate(&mut self, state: &mut State, run: &mut Run) -> Result<Ending> {
        let mut changes = 0;
        while self.failures < MAX_FAILURES
            && self.idle < MAX_IDLE
            && self.iterations < self.max_iterations(state)
        {
            self.review_learning(state, run)?;
            let before = memory::copy(&state.multipliers)?;
            let Some(mut step) = self.propose(state, run)? else { break };
            self.take_multipliers(&step, state);
            let is_spent = self.idle + self.failures >= 2;
            let Self { certificate, qp, curvature, .. } = self;
            match certificate.examine((qp, &step), curvature, is_spent, state, run)? {
                Verdict::Answer => {
                    return self.refit_multipliers(step, state, run).map(|()| Ending::Answer);
                }
                Verdict::Doubtful => return Ok(Ending::Unsettled),
                Verdict::Changed if changes == MAX_CHANGES => return Ok(Ending::Unsettled),
                Verdict::Changed => {
                    changes += 1;
                    (self.is_stale, self.radius) =
                        (true, self.radius.max(self.certificate.first_radius));
                    continue;
                }
                Verdict::GoOn => changes = 0,
            }
            run.allow_iteration(state.problem.settings.iteration_limit())?;
            if self.was_overdamped && step.shift > self.qp.damping && !step.is_elastic {
                self.qp.descend(&mut step, run)?;
                self.take_multipliers(&step, state);
            }
            let search = self.merit.search(&mut self.qp, &step, state, run)?;
            self.adjust(&search, &step);
            let kept = if search.ratio.is_some() { search.t } else { 0.0 };
            vector::combine(&mut state.multipliers, kept, &[(1.0 - kept, &before)]);
            if search.ratio.is_some() {
                self.accept(&step, state, run)?;
            } else if self.certificate.finds_noise(&search, &step, state, run)? {
                (self.is_stale, self.failures, self.radius) =
                    (true, 0, self.radius.max(self.certificate.first_radius));
            }
            state.announce(run)?;
            if self.blocked >= MAX_BLOCKED {
                return Ok(Ending::Blocked);
            }
        }
        let is_blocked = self.was_elastic && state.violations().any(|it| it > 0.0);
        Ok(if is_blocked { Ending::Blocked } else { Ending::Unsettled })
    }

    /// Quasi-Newton updates converge slowly where the curvature varies widely, and among many variables. Sparse
    /// differences then replace them if they can: at first only with few colours, and later with more.
    fn review_learning(&mut self, state: &mut State, run: &mut Run) -> Result<()> {
        let Some(&(after, most)) = REVIEWS.get(self.reviews) else { return Ok(()) };
        let is_many = state.problem.n > FEW;
        if self.curvature.learnt.is_some()
            && self.iterations >= after - if is_many { REVIEWS[0].0 } else { 0 }
        {
            self.reviews += 1;
            let most = match self.reviews {
                _ if is_many => MAX_COLOURS,
                1 => most.min(state.problem.n / 4),
                _ => most,
            };
            self.is_stale |= self.curvature.try_differences(most, state, run)?;
        }
        Ok(())
    }

    /// The iterations that are allowed before a restart.
    fn max_iterations(&self, state: &State) -> usize {
        match &self.curvature.learnt {
            None => 150,
            Some(learnt) if learnt.dense.is_some() => 100 + 4 * state.problem.n,
            Some(_) => 1000,
        }
    }

    fn propose(&mut self, state: &mut State, run: &mut Run) -> Result<Option<Step>> {
        if state.at.f.gradient.iter().all(|&g| g == 0.0) && state.is_feasible() {
            state.multipliers.fill(0.0);
        }
        if std::mem::take(&mut self.is_stale) {
            let w = self.curvature.model(state, run)?;
            self.qp.load(state, w, (self.radius, self.length))?;
            self.certificate.note_multipliers(state)?;
        }
        self.qp.radius = self.radius;
        self.qp.solve(&self.active, run)
    }

    /// A step's multipliers satisfy g + W·s + Aᵀy = 0, and W·s is large if W is stale. The least-squares
    /// multipliers replace them, if they leave a smaller ‖∇f + Jᵀy + z‖.
    fn refit_multipliers(
        &mut self,
        mut step: Step,
        state: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        if state.stationarity <= 1e-6 * vector::norm(&state.at.f.gradient)
            || self.qp.factor_face(&step.active, step.shift, run)?.is_none()
        {
            return Ok(());
        }
        let (n, before) = (self.qp.n, (memory::copy(&state.multipliers)?, state.stationarity));
        let fitted = self.qp.solve_for_gradient()?;
        step.multipliers[n..].copy_from_slice(&fitted[n..]);
        self.qp.clip(&mut step);
        self.take_multipliers(&step, state);
        self.certificate.stationarity(state, run)?;
        if state.stationarity > before.1 {
            (state.multipliers, state.stationarity) = before;
        }
        Ok(())
    }

    /// Copies a step's multipliers and active set, without those of the trust region's own bounds.
    fn take_multipliers(&mut self, step: &Step, state: &mut State) {
        let scales = state.units.iter().chain(&state.norms);
        for (k, (y, scale)) in state.multipliers.iter_mut().zip(scales).enumerate() {
            let is_active = !self.qp.is_at_radius(k, step.active[k]);
            *y = if is_active { step.multipliers[k] / scale } else { 0.0 };
            self.active[k] = if is_active { step.active[k] } else { Activity::Free };
        }
        self.was_elastic = step.is_elastic;
    }

    /// Updates the radius by the ratio of actual to predicted reduction, and then the damping and the counts.
    fn adjust(&mut self, search: &Search, step: &Step) {
        let length = search.t * vector::largest_magnitude(&step.s);
        self.radius = match search.ratio {
            None if search.predicted < 0.0 => self.radius,
            None => 0.25 * length,
            Some(_) if search.t < 1.0 => 2.0 * length,
            Some(ratio) if ratio < 0.25 => 0.5 * length.min(self.radius),
            Some(ratio) if (ratio - 1.0).abs() < 1e-4 => self.radius.max(100.0 * length),
            Some(ratio) if ratio > 0.75 => self.radius.max(4.0 * length),
            Some(_) => self.radius,
        }
        .clamp(1e-100, 1e100);
        // A nonconvex subproblem can have a local minimum above its value at s = 0.
        let is_uphill = search.predicted < 0.0 && !search.is_idle;
        self.qp.damping =
            if is_uphill { (10.0 * step.shift).max(0.1 * self.qp.w_scale) } else { 0.0 };
        self.was_overdamped = step.shift > 0.0
            && search.t == 1.0
            && !search.is_idle
            && search.ratio.is_some_and(|it| (it - 1.0).abs() < ACCURATE);
        self.failures = if search.ratio.is_some() { 0 } else { self.failures + 1 };
        self.idle = if search.is_idle { self.idle + 1 } else { 0 };
        (self.length, self.iterations) = (length, self.iterations + 1);
    }

    /// Far from feasibility, a step's multipliers mostly balance W·s. W grows with y, and the next y with W, so
    /// they would diverge. They are scaled down to near the size of the least-squares multipliers.
    fn limit_multipliers(&mut self, step: &Step, state: &mut State) -> Result<()> {
        let (n, slope) = (self.qp.n, self.qp.g.iter().map(|g| g.abs()).sum::<f64>());
        let largest = state.largest_multiplier();
        if largest > MAX_MULTIPLIER * slope {
            let fitted = if step.is_elastic {
                0.0
            } else {
                vector::largest_magnitude(&self.qp.solve_kkt(memory::copy(&self.qp.g)?)?[n..])
            };
            let ratio = MAX_MULTIPLIER * slope.max(fitted) / largest;
            vector::scale(&mut state.multipliers, ratio.min(1.0));
        }
        Ok(())
    }

    fn accept(&mut self, step: &Step, state: &mut State, run: &mut Run) -> Result<()> {
        let norms = memory::copy(&state.norms)?;
        let total =
            |state: &State| state.violations().zip(&norms).map(|(it, norm)| it / norm).sum::<f64>();
        let (before, is_stationary) =
            (total(state), state.stationarity <= 1e-12 * state.reference_norm);
        state.adopt_trial(run)?;
        self.limit_multipliers(step, state)?;
        let is_cramped = step.is_elastic && self.radius < 3.0 * self.length.max(self.qp.radius);
        self.blocked = match total(state) / before {
            _ if !step.is_elastic => 0,
            0.99.. if is_cramped => self.blocked + 3,
            0.9.. => self.blocked + 1,
            _ => self.blocked / 2,
        };
        if self.certificate.moved() {
            self.curvature.learn(state, run)?;
        }
        // Where minima are not unique, rounding drives long steps among them, which violate curved rows.
        if is_stationary && !state.is_feasible() && !state.problem.is_linear() {
            self.qp.damping = LEAST_DAMPING * self.qp.w_scale;
        }
        self.is_stale = true;
        Ok(())
    }
}
