//! The choices over data, as pure functions of shape and counts.
//!
//! Work is counted in iterations of two passes over the data.

use super::Stage;
use crate::linalg::vector;
use crate::minimize::precondition::{Formed, Kronecker, TALL, iteration_cost};
use crate::problem::{Data, DataIterate, Smoothness};
use crate::run::{Preconditioner, Run, Settings};
use crate::sys::pool;

/// A Newton step that reads fewer entries than this takes too little time to be missed.
const NEGLIGIBLE: f64 = 1e6;

/// Whether Newton's method goes on from the answer to rounding, since a small group of rows can be
/// badly fitted inside the allowed gap. It does if a step's cost is negligible, or a thirtieth of
/// these passes.
pub(crate) fn refines(hessian: &Formed, passes: u64) -> bool {
    let step = hessian.cost() + 2.0;
    step * hessian.iteration <= NEGLIGIBLE || 60.0 * step <= passes as f64
}

/// Whether the certificate forms the Hessian, at this cost and after these passes.
pub(crate) fn forms_to_measure(cost: f64, passes: u64) -> bool {
    cost <= 50.0 + passes as f64
}

/// The passes for which a method may go on once its gradient is small, in case duality then proves
/// the gap: about what a Newton step would cost. `shortfall` is the proved gap over the allowed
/// one.
pub(crate) fn wait_for_duality(shortfall: f64, cost: f64, passes: u64) -> u64 {
    if shortfall > 1e4 && cost <= 5.0 + passes as f64 {
        return 0;
    }
    (2.0 * cost + 6.0).min(passes.max(100) as f64) as u64
}

/// A Kronecker product is taken for the Hessian if its build costs at most this many iterations.
const KRONECKER_BUILD: f64 = 30.0;

/// The plan for a Kronecker product, if it pays.
pub(crate) fn kronecker(data: &Data, settings: &Settings, run: &Run) -> Option<Kronecker> {
    let [pass, rows, outputs] =
        [data.matrix.pass_cost(), data.matrix.rows(), data.outputs].map(|it| it as f64);
    let plan = Kronecker::plan(data, iteration_cost(pass, rows, outputs), settings.max_memory, run);
    plan.filter(|it| it.cost <= KRONECKER_BUILD && settings.preconditioner == Preconditioner::Auto)
}

/// The size of the data on one rank, and the threads that there are.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(crate) pass_cost: usize,
    pub(crate) threads: usize,
}

impl Size {
    pub(crate) fn of(Data { matrix, .. }: &Data) -> Self {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        Self { rows, columns, pass_cost: matrix.pass_cost(), threads: pool::threads() }
    }
}

/// The work of a sweep, which visits the rows at random. Once their 100 bytes of state leave the
/// cache, a visit costs as much again as 150 entries.
pub(crate) fn sweep_cost(size: Size) -> f64 {
    let (pass, rows) = (size.pass_cost as f64, size.rows as f64);
    let misses = 150.0 * (rows - 30_000.0).max(0.0) / iteration_cost(pass, rows, 1.0).max(1.0);
    // Threads speed a primal iteration up by about √threads, and a sweep not at all.
    let threads = size.threads.min(size.pass_cost / 100_000).max(1) as f64;
    (1.0 + misses) * threads.sqrt()
}

/// On tall data, the primal method iterates about as often as the dual sweeps.
pub(crate) fn is_tall(size: Size) -> bool {
    size.rows >= TALL * size.columns
}

/// Below this trace(XᵀDX) / l2, the Hessian is so well conditioned that any method is quick.
const EASY: f64 = 30.0;

pub(crate) fn is_easy(at: &DataIterate) -> bool {
    let trace = vector::sum(at.hessian().weight) * at.data.matrix.mean_squared_norm();
    trace < EASY * at.data.least_l2()
}

/// What is known of the data. What differs between ranks matters only to the dual, which
/// does not run on several.
#[derive(Clone, Copy)]
pub(crate) struct Profile {
    pub(crate) has_dual: bool,
    /// Whether a piecewise quadratic loss has a central path. That needs a ridge, or Huber's loss,
    /// which rises on both sides.
    pub(crate) has_path: bool,
    /// Whether the ridge outweighs the losses so far that a few gradient steps are enough.
    pub(crate) is_easy: bool,
    /// Whether there are several outputs.
    pub(crate) is_coupled: bool,
    /// Whether every entry is stored.
    pub(crate) is_dense: bool,
    pub(crate) smoothness: Smoothness,
    /// The work of forming and factoring the Hessian; infinite if it does not fit in memory.
    pub(crate) build_cost: f64,
    /// The work of one sweep of the dual.
    pub(crate) sweep_cost: f64,
    /// Whether the rows far outnumber the columns.
    pub(crate) is_tall: bool,
}

/// How a solve has gone.
#[derive(Clone, Copy)]
pub(crate) struct Counts {
    pub(crate) work: f64,
    /// The work in the stretch that is being judged, and the decrease in log₁₀‖∇f‖ over it.
    pub(crate) stretch: f64,
    pub(crate) digits: f64,
    /// Digits over work for the stage that gave way at the last change to or from the dual; `None`
    /// until there has been one.
    pub(crate) rival_rate: Option<f64>,
}

/// A Hessian that costs at most this much work is formed from the start.
const CHEAP_BUILD: f64 = 8.0;
/// The same for dense rows, which are seldom so nearly orthogonal that the dual is quick.
pub(super) const CHEAP_DENSE_BUILD: f64 = 60.0;
/// The Hessian is formed once the work done without it would have paid for this many builds.
const BUILDS: f64 = 2.0;
/// The fewest and the usual steps of the interior-point method, and the work of each beside its build.
const FEWEST_INTERIOR_STEPS: f64 = 10.0;
const USUAL_INTERIOR_STEPS: f64 = 30.0;
const INTERIOR_STEP_WORK: f64 = 5.0;

/// Whether these passes would have paid for the usual steps of the interior-point method.
pub(crate) fn has_paid_for_path(hessian: &Formed, passes: u64) -> bool {
    0.5 * passes as f64 >= USUAL_INTERIOR_STEPS * (hessian.cost() + INTERIOR_STEP_WORK)
}

/// The work after which the primal method hands back to the dual, if it has done worse.
const TRIAL: f64 = 25.0;

pub(crate) fn first_stage(profile: Profile) -> Stage {
    match profile {
        Profile { smoothness: Smoothness::Kinked, has_dual: false, .. } => Stage::Interior,
        Profile { smoothness: Smoothness::Kinked, .. } => Stage::Dual,
        Profile { is_easy: true, .. } if profile.build_cost > 1.0 => Stage::Diagonal,
        // The dual or a Kronecker product then usually ends for less than two builds.
        Profile { is_coupled: true, has_dual: true, .. } => Stage::Dual,
        Profile { is_coupled: true, .. } => Stage::Diagonal,
        _ if profile.build_cost
            <= if profile.is_dense { CHEAP_DENSE_BUILD } else { CHEAP_BUILD } =>
        {
            Stage::Formed
        }
        Profile { has_dual: true, is_tall: false, .. } => Stage::Dual,
        _ => Stage::Diagonal,
    }
}

/// The work in which a stage must gain a digit. The primal method is slow where rows enter and
/// leave the loss, so the dual is given longer there.
fn patience(stage: Stage, profile: Profile) -> f64 {
    let for_dual = match profile.smoothness {
        Smoothness::Twice => 50.0,
        Smoothness::Once | Smoothness::Kinked => 200.0,
    };
    match stage {
        Stage::Dual => for_dual,
        Stage::Diagonal => 200.0,
        Stage::Formed => 20.0,
        Stage::Newton | Stage::Interior if profile.build_cost.is_finite() => f64::INFINITY,
        _ => 1000.0,
    }
}

/// Whether a stretch of this much work is long enough to be judged.
pub(crate) fn is_stretch_over(stage: Stage, profile: Profile, stretch: f64) -> bool {
    stretch >= 0.5 * patience(stage, profile)
}

pub(crate) fn next_stage(stage: Stage, profile: Profile, counts: Counts) -> Stage {
    let Counts { work, stretch, digits, rival_rate } = counts;
    let is_outrun = |rate: f64| digits < rate * stretch;
    let is_slow = is_stretch_over(stage, profile, stretch)
        && (digits.is_nan() || digits * patience(stage, profile) < stretch);
    let is_kinked = profile.smoothness == Smoothness::Kinked;
    let interior_work = FEWEST_INTERIOR_STEPS * (profile.build_cost + INTERIOR_STEP_WORK);
    let has_paid = work >= BUILDS * profile.build_cost;
    match stage {
        Stage::Dual if is_kinked && work >= interior_work => Stage::Interior,
        Stage::Dual | Stage::Diagonal if has_paid && !is_kinked => Stage::Formed,
        Stage::Dual if is_kinked && is_slow && has_paid => Stage::Interior,
        Stage::Dual if !rival_rate.is_none_or(is_outrun) => Stage::Dual,
        // A dual that has had no turn is taken to be just quick enough.
        Stage::Diagonal
            if profile.has_dual
                && stretch >= TRIAL
                && is_outrun(rival_rate.unwrap_or(1.0 / patience(Stage::Dual, profile))) =>
        {
            Stage::Dual
        }
        Stage::Diagonal if is_slow && work >= 0.5 * profile.build_cost => Stage::Formed,
        _ if is_slow => after_slow(stage, profile),
        _ => stage,
    }
}

/// The stage that is left to try when one stalls.
pub(crate) fn after_stall(stage: Stage, profile: Profile) -> Option<Stage> {
    match (stage, profile.smoothness) {
        (Stage::Newton | Stage::Named | Stage::Lbfgs | Stage::Tron | Stage::Finish, _)
        | (_, Smoothness::Kinked) => None,
        (Stage::Formed, _) => Some(after_slow(stage, profile)),
        (Stage::Dual | Stage::Diagonal | Stage::Interior, _) => Some(Stage::Newton),
    }
}

/// The stage to try when one is slow. If the Hessian can be factored, which ends any solve, the
/// diagonal and a kinked loss's dual go on until they have paid for that. Otherwise the stages take
/// turns.
fn after_slow(stage: Stage, profile: Profile) -> Stage {
    let has_factor = profile.build_cost.is_finite();
    match (stage, profile.smoothness) {
        (Stage::Dual, Smoothness::Kinked) if has_factor => Stage::Dual,
        (Stage::Dual, Smoothness::Kinked) => Stage::Interior,
        (Stage::Dual, _) => Stage::Diagonal,
        (Stage::Diagonal, _) if has_factor => Stage::Diagonal,
        (Stage::Formed, Smoothness::Once) if profile.has_path => Stage::Interior,
        (Stage::Diagonal | Stage::Formed, _) => Stage::Newton,
        (Stage::Newton | Stage::Interior, _) if profile.has_dual && !has_factor => Stage::Dual,
        _ => stage,
    }
}

#[cfg(test)]
mod tests;
