//! The method of multipliers: minimise φ = f + Σ ρᵢ/2·dist²(cᵢ + yᵢ/ρᵢ, [lower, upper]) − yᵢ²/2ρᵢ within
//! the bounds, update y, and increase ρ unless the violation has decreased enough.
//!
//! Birgin and Martínez, "Practical augmented Lagrangian methods for constrained optimization" (2014). It
//! needs only products, and memory that is linear in n and m. φ's Hessian is W + JᵀρJ over the active rows:
//! the second term is exact, and what is learnt of W is kept from one minimisation to the next.
//!
//! For any y, the minimum of φ is at most that of the problem. So the gap is φ's own, which `minimize/`
//! certifies, plus the complementarity Σ|yᵢ·dᵢ|, where dᵢ is the distance from cᵢ to its end.

use super::curvature::Curvature;
use super::inner::{Outer, Shared, settings_of};
use super::learnt::Quadratic;
use super::state::{NO_MINIMUM, Stage, State};
use super::{FEW, excess, is_failure, largest_product};
use crate::error::{Error, Result, Status, Subject};
use crate::linalg::vector;
use crate::minimize::NOT_SMOOTH;
use crate::problem::{Basis, Block, CallbackIterate, Objective, is_held};
use crate::run::{Measured, Method, Report, Rule, Run, Settings, Space};
use crate::sys::memory;

/// ρ is multiplied by `GROWTH` unless max |dᵢ| has decreased to `PROGRESS` times the last.
const GROWTH: f64 = 10.0;
const PROGRESS: f64 = 0.25;
/// An uncertified minimisation ends when ‖∇φ‖ is this ratio of the last one's or of ‖∇f‖, or after so many
/// iterations.
const TIGHTENING: f64 = 0.1;
const INNER_ITERATIONS: u64 = 300;
const MAX_UPDATES: usize = 60;
/// With the complementarity within this factor of the noise in f, a larger ρ only magnifies rounding in y.
const NEAR_NOISE: f64 = 1e3;
/// So many minimisations that stall show that φ is not smooth, and a larger ρ would only make it worse.
const MAX_STALLS: u32 = 6;
/// Restoration follows `MAX_STUCK` updates in a row that each leave more than `STUCK` of max |dᵢ|.
const STUCK: f64 = 0.8;
const MAX_STUCK: u32 = 4;
/// A rough solve ends once max |dᵢ| is this ratio of the largest that it has been.
const ROUGH: f64 = 1e-4;
/// A variable has run off once it is this many times max(|x₀|, 1).
const RUNAWAY: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// A point from which Newton's steps can go on.
    Rough,
    Answer,
}

struct Augmented {
    y: Vec<f64>,
    /// The penalty parameter of each row. Where it is 0, the row's term is linear in c.
    rho: Vec<f64>,
    /// The norm of φ's gradient at which the last minimisation ended.
    residual: f64,
    curvature: Curvature,
    /// The terms of W that are matrices, at the point of the latest product.
    w: Quadratic,
    /// Whether φ has been evaluated since that product.
    has_moved: bool,
}

/// `restore` is called when the violation no longer decreases.
pub(super) fn solve(goal: Goal, restore: Stage, state: &mut State, run: &mut Run) -> Result<()> {
    state.rule =
        Rule::new(state.problem.settings, goal == Goal::Answer && state.problem.data.is_some());
    let (mut phi, mut norms) = (Augmented::new(state, run)?, memory::copy(&state.norms)?);
    let y_scale = state.steepest_slope(&state.at).max(largest_product(state.y(), &norms));
    let y_scale = if y_scale.is_normal() { y_scale } else { 1.0 };
    let mut rho = GROWTH * y_scale / state.worst_row().map_or(1.0, |it| it.1.max(1.0));
    let (mut last, mut first, mut stuck, mut uncertified) = (f64::INFINITY, 0.0_f64, 0, 0);
    let (mut is_last, mut stalls) = (false, 0);
    for _ in 0..MAX_UPDATES {
        norms.iter_mut().zip(&state.norms).for_each(|(most, norm)| *most = most.max(*norm));
        phi.rho.iter_mut().zip(&norms).for_each(|(it, norm)| *it = rho / norm / norm);
        let before = memory::copy(state.x())?;
        let report = phi.minimize(is_last, state, run)?;
        if report.status == Status::Unbounded {
            if state.is_feasible() {
                return Err(Error::new(Status::Unbounded, NO_MINIMUM));
            }
            // φ has no minimum at so small a ρ.
            rho *= GROWTH * GROWTH;
            state.jump(&before, run)?;
            phi.curvature = Curvature::new(state, false)?;
            continue;
        }
        let (distance, complementarity) = phi.update(&norms, state, run)?;
        let allowed =
            state.rule.allowed_gap(state).max(if is_last { report.allowed_gap } else { 0.0 });
        state.stationarity = report.residual;
        phi.residual =
            report.residual.max(TIGHTENING.powi(2) * phi.residual.min(state.reference_norm));
        state.publish(run);
        let gap = report.gap + complementarity;
        if is_last && report.status == Status::Ok && state.is_feasible() && gap <= allowed {
            (run.monitor.report.gap, run.monitor.report.allowed_gap) = (gap, allowed);
            return Ok(());
        }
        uncertified += u32::from(is_last && report.status != Status::Ok);
        stalls += u32::from(report.status == Status::Stalled && stuck == 0);
        if uncertified == 2 || stalls == MAX_STALLS {
            return Err(diagnose(&report, state));
        }
        first = first.max(distance);
        is_last = state.is_feasible()
            && (complementarity <= 0.25 * allowed || report.status == Status::Stalled);
        if goal == Goal::Rough && (is_last || distance <= ROUGH * first) {
            return Ok(());
        }
        stuck = if distance > STUCK * last && !state.is_feasible() { stuck + 1 } else { 0 };
        let is_settled = is_last
            || (state.is_feasible() && complementarity <= NEAR_NOISE * state.rule.noise(state));
        rho *= if distance > PROGRESS * last && !is_settled { GROWTH } else { 1.0 };
        last = distance;
        if goal == Goal::Rough && 2 * stuck >= MAX_STUCK {
            return Ok(());
        }
        if stuck == MAX_STUCK {
            restore(state, run)?;
            phi.y.fill(0.0);
            (stuck, last) = (0, f64::INFINITY);
        }
    }
    Err(Error::stalled(
        "the multipliers do not settle; the constraints may be noisy, or meet at a cusp, so raise feasibility_tolerance and accuracy, or restate them",
    ))
}

/// Why a minimisation has stalled. It began from the last one's point, so a variable that it says has run off
/// is checked against the user's start.
fn diagnose(report: &Report, state: &State) -> Error {
    let has_run_off = |&j: &usize| state.x()[j].abs() > RUNAWAY * state.start[j].abs().max(1.0);
    let variable = report.variable.filter(has_run_off);
    // A kink in φ may be a constraint's, so the reason that blames f is not passed on.
    let is_close = report.gap <= report.allowed_gap && report.reason != NOT_SMOOTH;
    if variable.is_some() || (report.variable.is_none() && is_close) {
        return Error::stalled(report.reason).about(variable.map(Subject::Variable));
    }
    Error::stalled(match state.problem.is_differenced() {
        true => {
            "no step gains any more, but x is not shown to be a minimum: f or the constraints may have a kink here, as abs and max do, or noise; restate them smoothly, or give derivatives"
        }
        false => {
            "no step gains any more, but x is not shown to be a minimum: f or the constraints may have a kink here, as abs and max do, or noise; restate them smoothly, or check the derivatives"
        }
    })
}

/// W at the accepted point, dense and in the user's units, by differences on intervals of their own.
pub(super) fn measure_hessian(state: &mut State, run: &mut Run) -> Result<Vec<f64>> {
    let (x, given, settings) = (memory::copy(state.x())?, state.problem.f, settings_of(state));
    let (mut phi, is_differenced) = (Augmented::new(state, run)?, state.problem.is_differenced());
    let shared = Shared::new(state, run, &mut phi);
    let mut f = match is_differenced {
        true => Objective::from_value(x.len(), |x| shared.call(|it| it.value(x, None))),
        false => Objective::from_fn(x.len(), |x, gradient| shared.call(|it| it.value(x, gradient))),
    };
    f.take_terms_of(given)?;
    Run::once(Space::default(), x.len(), Ok(()), |run| {
        let callbacks = f.callbacks().expect("it has callbacks");
        let mut at = CallbackIterate::start(callbacks, &x, &settings, run)?;
        let mut block = Block::default();
        at.complete(run)?;
        at.restrict(Basis::Variables, &mut block, run).map(|()| block.curvatures)
    })
}

impl Augmented {
    fn new(state: &State, run: &mut Run) -> Result<Self> {
        let (y, rho) = (memory::copy(state.y())?, run.zeros(state.problem.m)?);
        Ok(Self {
            y,
            rho,
            residual: f64::INFINITY,
            curvature: Curvature::new(state, false)?,
            w: Quadratic::default(),
            has_moved: false,
        })
    }

    /// Row i's term in φ, its derivative y + ρ·d, and d: c less the active end, or −y/ρ if the row is inactive.
    fn term(&self, i: usize, c: f64, ends: [f64; 2]) -> [f64; 3] {
        let (y, rho) = (self.y[i], self.rho[i]);
        if rho == 0.0 {
            return [y * (c - ends.into_iter().find(|it| it.is_finite()).unwrap_or(0.0)), y, 0.0];
        }
        match excess(y / rho, ends.map(|end| end - c)) {
            0.0 if ends[0] < ends[1] => [-0.5 * y * y / rho, 0.0, -y / rho],
            beyond => {
                let distance = c - ends[usize::from(beyond > 0.0)];
                [distance * (y + 0.5 * rho * distance), y + rho * distance, distance]
            }
        }
    }

    /// The first-order estimate of the multipliers, y + ρ·d.
    fn slopes(&self, c: &[f64], ends: &[[f64; 2]]) -> Result<Vec<f64>> {
        memory::collect((0..c.len()).map(|i| self.term(i, c[i], ends[i])[1]))
    }

    /// Moves the state to a minimum of φ: a rough one, or one that `is_certified`.
    fn minimize(&mut self, is_certified: bool, state: &mut State, run: &mut Run) -> Result<Report> {
        let (mut x, given, n) = (memory::copy(state.x())?, state.problem.f, state.problem.n);
        let (settings, origin) = self.request(is_certified, state);
        let method =
            if is_certified || !given.sparsity.is_void() { Method::Auto } else { Method::Tron };
        let lacks_gradient = is_certified && state.problem.is_differenced() && n <= FEW;
        let has_products = !is_certified || self.curvature.learnt.is_none();
        let shared = Shared::new(state, run, self);
        let value =
            |x: &[f64], gradient: Option<&mut [f64]>| shared.call(|it| it.value(x, gradient));
        let mut f = match (lacks_gradient, has_products) {
            (true, _) => Objective::from_value(n, move |x| value(x, None)),
            (false, true) => {
                Objective::from_fns(n, value, |_, v, out| shared.call(|it| it.product(v, out)))
            }
            (false, false) => Objective::from_fn(n, value),
        };
        f.take_terms_of(given)?;
        let outcome = shared.minimize((method, &settings), &f, origin, &mut x);
        drop(f);
        // After a limit there may be no evaluation left, and the state then keeps its own point.
        let moved = if is_failure(&outcome) { Ok(true) } else { state.jump(&x, run) };
        match moved {
            Err(error) if !error.status().is_early_stop() => Err(error),
            moved => outcome.and_then(|report| moved.map(|_| report)),
        }
    }

    /// The settings of a minimisation, and the f(x₀) and ‖∇f(x₀)‖ to which its rule is relative.
    fn request(&self, is_certified: bool, state: &State) -> (Settings, Option<(f64, f64)>) {
        let (inner, own) = (settings_of(state), state.problem.settings);
        if !is_certified {
            let absolute_tolerance =
                TIGHTENING * self.residual.min(vector::norm(&state.at.f.gradient));
            let (tolerance, accuracy, max_iterations) =
                (Some(1e-8), Some(f64::INFINITY), Some(INNER_ITERATIONS));
            return (
                Settings { tolerance, absolute_tolerance, accuracy, max_iterations, ..inner },
                None,
            );
        }
        let is_over_data = state.problem.data.is_some();
        let settings = Settings {
            tolerance: own.tolerance.or(is_over_data.then(|| state.rule.goal(1.0))),
            absolute_tolerance: own.absolute_tolerance,
            accuracy: Some(0.5 * state.rule.accuracy()),
            noise: Some(0.5 * state.error(0.5 * f64::EPSILON)),
            ..inner
        };
        let first_value = state.value() + (state.first_value - state.value()).abs();
        (settings, Some((first_value, state.reference_norm)))
    }

    /// y ← y + ρ·d, and z to match. Returns max |dᵢ| / normᵢ, and the complementarity.
    fn update(&mut self, norms: &[f64], state: &mut State, run: &mut Run) -> Result<(f64, f64)> {
        let (n, mut largest, mut complementarity) = (state.problem.n, 0.0_f64, 0.0);
        for (i, norm) in norms.iter().enumerate() {
            let [_, slope, distance] = self.term(i, state.at.c[i], state.problem.row_ends()[i]);
            complementarity += slope.abs().max(self.y[i].abs()) * distance.abs();
            (largest, self.y[i], state.multipliers[n + i]) =
                (largest.max(distance.abs() / norm), slope, slope);
        }
        for (j, g) in state.lagrangian_gradient(&state.at, run)?.into_iter().enumerate() {
            state.multipliers[j] =
                if is_held(state.at.f.x[j], g, state.problem.ends[j]) { -g } else { 0.0 };
        }
        Ok((largest, complementarity))
    }
}

impl Outer<'_, '_, '_, &mut Augmented> {
    /// φ and its gradient, at the state's trial point.
    fn value(&mut self, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let Self { state, run, own: phi, .. } = self;
        let State { problem, trial, .. } = &mut **state;
        trial.f.x.copy_from_slice(x);
        phi.has_moved = true;
        if !problem.evaluate(trial, gradient.is_some(), run)?
            || (gradient.is_some() && !problem.differentiate(trial, run)?)
        {
            return Ok(f64::NAN);
        }
        if let Some(gradient) = gradient {
            gradient.copy_from_slice(&trial.f.gradient);
            let y = phi.slopes(&trial.c, problem.row_ends())?;
            problem.add_transposed(trial, &y, gradient, run)?;
        }
        let terms = trial.c.iter().zip(problem.row_ends()).enumerate();
        Ok(trial.f.value + terms.map(|(i, (&c, &ends))| phi.term(i, c, ends)[0]).sum::<f64>())
    }

    /// out ← (W + JᵀρJ)·v, at the point of the latest value, which becomes the accepted point.
    fn product(&mut self, v: &[f64], out: &mut [f64]) -> Result<()> {
        let Self { state, run, own: phi, .. } = self;
        if std::mem::take(&mut phi.has_moved) {
            let State { problem, at, trial, multipliers, .. } = &mut **state;
            std::mem::swap(at, trial);
            multipliers[problem.n..].copy_from_slice(&phi.slopes(&at.c, problem.row_ends())?);
            phi.curvature.learn(state, run)?;
            phi.w = phi.curvature.model(state, run)?;
        }
        let State { problem, at, units, .. } = &**state;
        phi.w.multiply(&memory::collect(v.iter().zip(units).map(|(v, unit)| v / unit))?, out);
        out.iter_mut().zip(units).for_each(|(out, unit)| *out /= unit);
        phi.curvature.apply((problem, at), (state.y(), v), out, run)?;
        let mut image = run.zeros(problem.m)?;
        problem.multiply(at, v, &mut image, run)?;
        for (i, (entry, [lower, upper])) in image.iter_mut().zip(problem.row_ends()).enumerate() {
            *entry *= if state.y()[i] != 0.0 || lower == upper { phi.rho[i] } else { 0.0 };
        }
        problem.add_transposed(at, &image, out, run)?;
        if vector::largest_magnitude(out).is_finite() {
            return Ok(());
        }
        Err(Error::stalled("the curvature overflowed; the problem needs rescaling"))
    }
}
