//! Every choice that a minimisation makes for its user, as pure functions of shape and counts.
//!
//! Work is counted in iterations of two passes over the data.

use super::methods::newton::{FirstRadius, Forcing, TronOptions};
use super::precondition::formed::iteration_cost;
use super::precondition::metric::TALL;
use crate::problem::{Criterion, Curvature, Smoothness};
use crate::run::{Ability, Method, Preconditioner, Settings};

/// What is known before a solve begins.
#[derive(Clone, Copy)]
pub(super) struct Facts<'a> {
    pub(super) method: Method,
    pub(super) settings: &'a Settings,
    /// `None` for callbacks.
    pub(super) criterion: Option<Criterion>,
    /// Whether the user gave a preconditioner.
    pub(super) has_operator: bool,
    pub(super) curvature: Curvature,
    /// The entries of the first Hessian, if it is a matrix and has been seen.
    pub(super) hessian_entries: Option<usize>,
    pub(super) is_bounded: bool,
    /// Whether there is an l1 term or an L1 ball, and whether `coordinate` could take the problem.
    pub(super) is_penalised: bool,
    pub(super) suits_coordinates: bool,
    /// This rank's variables.
    pub(super) n: usize,
    pub(super) is_split: bool,
}

pub(super) struct Plan {
    /// Still `Auto` only over data, where [`first_stage`] and [`next_stage`] choose as it runs.
    pub(super) method: Method,
    /// Whether the method works on the pieces of a penalty, even if that is only bounds or nothing.
    pub(super) needs_kinks: bool,
    pub(super) uses_diagonal: bool,
    pub(super) uses_cholesky: bool,
    /// Whether `auto` begins with L-BFGS, from which TRON may take over.
    pub(super) is_relay: bool,
    /// Whether TRON may be preconditioned by the formed Hessian of data.
    pub(super) may_factor: bool,
    /// Whether the user has named a preconditioner, which all stages must then use.
    pub(super) keeps_metric: bool,
    pub(super) tron: TronOptions,
    /// The moves in CGSO's span.
    pub(super) cgso_moves: usize,
    /// Whether the start may lose the part that no row sees, which the ridge would remove anyway.
    /// A method that is named for its paper's iterates keeps it.
    pub(super) may_move_start: bool,
    pub(super) may_centre: bool,
    /// Whether the first trial of nonlinear CG is kept near x.
    pub(super) is_cautious: bool,
}

pub(super) fn plan(facts: Facts) -> Plan {
    let Facts {
        method, settings, criterion, has_operator, curvature, is_bounded, n, is_split, ..
    } = facts;
    let has_hessian = curvature != Curvature::Differences;
    let is_auto = method == Method::Auto;
    let chosen = match method {
        Method::Auto if facts.is_penalised && facts.suits_coordinates => Method::Coordinate,
        Method::Auto if facts.is_penalised => Method::Newton,
        Method::Auto if criterion.is_none() || is_bounded => Method::Tron,
        named => named,
    };
    // Without the second test, every choice is the one that the papers' experiments were run with.
    let is_accurate = settings.accuracy != Some(f64::INFINITY);
    let is_in_papers =
        !is_accurate && !is_bounded && !is_cheap(curvature) && (has_hessian || !is_auto);
    let (is_over_data, step) = (criterion.is_some(), settings.step);
    // A radius or a preconditioner from the user fixes the norm.
    let is_named =
        matches!(settings.preconditioner, Preconditioner::Diagonal | Preconditioner::Cholesky);
    let is_left = step == Method::Auto && settings.initial_radius.is_none();
    let is_free = is_left && !has_operator && !is_named;
    let may_form = !is_in_papers
        && is_free
        && !is_over_data
        && !is_split
        && fits_dense(n, settings.max_memory);
    let uses_diagonal = match settings.preconditioner {
        _ if has_operator || (chosen == Method::Tron && !step.can(Ability::Precondition)) => false,
        Preconditioner::Auto if is_over_data => chosen != Method::Ncg,
        Preconditioner::Auto => {
            curvature == Curvature::GaussNewton && settings.initial_radius.is_none()
        }
        other => other == Preconditioner::Diagonal,
    };
    // Lin and Moré's own choice. On a minimal surface it saves three fifths of the time.
    let is_sparse = facts.hessian_entries.is_some_and(|entries| entries <= SPARSE_ROW * n);
    let is_large = chosen == Method::Tron && is_bounded && is_sparse && n > MAX_DENSE;
    let uses_cholesky = settings.preconditioner == Preconditioner::Cholesky
        || (settings.preconditioner == Preconditioner::Auto && is_free && is_large);
    let tron = TronOptions {
        // Over data, the paper's own steps. Products by differences are too far from symmetric for Lanczos.
        step: if step == Method::Auto && (is_over_data || (!is_in_papers && !has_hessian)) {
            Method::Steihaug
        } else {
            step
        },
        exact_after: match n {
            _ if !may_form => u64::MAX,
            0..=FEW => 0,
            ..=FEW_CHEAP if is_cheap(curvature) => 0,
            // Forming H then costs little more than such a step.
            _ => 3 * n as u64 / 4,
        },
        // Left to choose, TRON needs descent, not the model's global minimum, whose check takes
        // 2.1 to 2.7 times the products.
        is_global: step != Method::Auto && !settings.convex && !is_over_data,
        first_radius: if is_over_data || uses_diagonal || uses_cholesky {
            FirstRadius::Gradient
        } else {
            FirstRadius::Point
        },
        forcing: if step == Method::Auto && !is_over_data {
            Forcing::Superlinear
        } else {
            Forcing::Constant
        },
    };
    Plan {
        method: chosen,
        needs_kinks: chosen == Method::Coordinate || (chosen == Method::Newton && is_bounded),
        uses_diagonal,
        uses_cholesky,
        is_relay: is_auto && !has_hessian && is_left,
        may_factor: is_auto && is_bounded && is_over_data && is_free && uses_diagonal,
        keeps_metric: has_operator || settings.preconditioner != Preconditioner::Auto,
        tron,
        // The paper keeps one. Over data a second costs no pass, and on the paper's functions it
        // saves about a twentieth of them.
        cgso_moves: if is_over_data { 2 } else { 1 },
        may_move_start: criterion.is_some_and(|criterion| criterion.l2 > 0.0)
            && matches!(method, Method::Auto | Method::CommonDirections | Method::Dual),
        is_cautious: is_accurate,
        may_centre: is_accurate
            && !has_operator
            && criterion.is_some_and(|it| it.intercept && it.loss.is_finite()),
    }
}

/// Up to this many variables, forming the Hessian costs little more than a Krylov step.
const FEW: usize = 16;

/// The same where a product calls no callback of the user's, or a cheap one.
const FEW_CHEAP: usize = 64;

/// The most entries in a row of a Hessian whose incomplete factor is taken unasked.
const SPARSE_ROW: usize = 50;

fn is_cheap(curvature: Curvature) -> bool {
    matches!(curvature, Curvature::Matrix | Curvature::GaussNewton)
}

/// The moves that L-BFGS remembers. More save gradients, and cost little while they fit in a cache.
/// On large grids 5 take at most 7% more gradients than 10, and up to a quarter less time.
pub(super) fn pairs(n: usize, settings: &Settings) -> usize {
    let n = n.max(1) as u64;
    let own = if n > 250_000 { 6 } else { (200_000 / n).clamp(10, 50) };
    let own = own.min((settings.max_memory / (16 * n)).max(3));
    usize::try_from(settings.pairs.unwrap_or(own)).unwrap_or(usize::MAX)
}

/// The iterations after which L-BFGS hands over to TRON.
pub(super) fn lbfgs_patience(n: usize) -> u64 {
    500 + 20 * n as u64
}

/// Whether TRON, within bounds, forms the Hessian of data at every point, at this cost.
pub(super) fn forms_within_bounds(build_cost: f64) -> bool {
    build_cost <= CHEAP_DENSE_BUILD
}

/// The eigenvalues of a Hessian this large take about 40 ms.
const MAX_DENSE: usize = 500;

pub(super) fn fits_dense(n: usize, max_memory: u64) -> bool {
    n <= MAX_DENSE && 40.0 * (n as f64).powi(2) <= max_memory as f64
}

/// Whether Newton's method under a penalty forms the Hessian of callbacks, for its scales.
pub(super) fn forms_on_piece(n: usize, max_memory: u64) -> bool {
    n <= FEW_CHEAP && fits_dense(n, max_memory)
}

/// Whether the second test forms the Hessian of callbacks, at once, after this many calls. It
/// then adds at most half to them.
pub(super) fn forms_for_test(n: usize, calls: u64) -> bool {
    n <= FEW || calls >= 2 * n as u64
}

/// The method for a tight solve. Lanczos ends within n products however ill-conditioned H is, but
/// keeps as many vectors, and needs products that are symmetric.
pub(super) fn tight_step(n: usize, has_hessian: bool) -> Method {
    if has_hessian && n <= 2000 { Method::Lanczos } else { Method::Steihaug }
}

/// Whether the second test forms the Hessian over data, at this cost and after these passes.
pub(super) fn forms_over_data(cost: f64, passes: u64) -> bool {
    cost <= 50.0 + passes as f64
}

/// The passes for which a method may go on after the first test, to have duality prove the second
/// for nothing: about what a Newton step would cost. `shortfall` is the gap over the one allowed.
pub(super) fn wait_for_duality(shortfall: f64, cost: f64, passes: u64) -> u64 {
    if shortfall > 1e4 && cost <= 5.0 + passes as f64 {
        return 0;
    }
    (2.0 * cost + 6.0).min(passes.max(100) as f64) as u64
}

/// The size of the data on one rank, and the threads that there are.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) rows: usize,
    pub(super) columns: usize,
    pub(super) pass_cost: usize,
    pub(super) threads: usize,
    /// Whether the data is sparse, and a second copy of it fits in `max_memory`.
    pub(super) may_halve: bool,
}

/// Whether two threads sweep the dual. It pays once w leaves the cache, if the rows are long beside
/// an exchange between cores. With 28,000 columns and rows of 150, a fit took 1.4 times as long.
pub(super) fn pairs_sweeps(Size { rows, columns, pass_cost, threads, may_halve }: Size) -> bool {
    threads > 1 && may_halve && columns >= 100_000 && pass_cost >= 100 * rows
}

/// The work of a sweep, which visits the rows at random. Once their 100 bytes of state leave the
/// cache, a visit costs as much again as 150 entries: on one-hot rows a sweep took 2.6 iterations.
pub(super) fn sweep_cost(size: Size) -> f64 {
    let (pass, rows) = (size.pass_cost as f64, size.rows as f64);
    let misses = 150.0 * (rows - 30_000.0).max(0.0) / iteration_cost(pass, rows, 1.0).max(1.0);
    // An iteration gains about the root of the threads.
    let threads = size.threads.min(size.pass_cost / 100_000).max(1) as f64;
    (1.0 + misses) * (threads / if pairs_sweeps(size) { 2.0 } else { 1.0 }).sqrt()
}

/// On tall data, the primal method iterates about as often as the dual sweeps.
pub(super) fn is_tall(size: Size) -> bool {
    size.rows >= TALL * size.columns
}

/// The methods that `auto` runs over data, in the order in which it moves through them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stage {
    Dual,
    /// Common directions, preconditioned by the diagonal.
    Diagonal,
    /// Common directions, preconditioned by the formed Hessian.
    Formed,
    /// Newton's method, which forms the Hessian at every point if that fits.
    Newton,
    /// The interior-point method, which does so too.
    Interior,
}

/// What is known of the data. What differs between ranks matters only to the dual, which
/// does not run on several.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) has_dual: bool,
    pub(super) has_ridge: bool,
    /// Whether every entry is stored.
    pub(super) is_dense: bool,
    pub(super) smoothness: Smoothness,
    /// The work of forming and factoring the Hessian; infinite if it does not fit in memory.
    pub(super) build_cost: f64,
    /// The work of one sweep of the dual.
    pub(super) sweep_cost: f64,
    /// Whether the rows far outnumber the columns.
    pub(super) is_tall: bool,
}

/// How a solve has gone.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    pub(super) work: f64,
    /// The work of the stretch that is being judged, and the digits that ‖∇f‖ lost in it.
    pub(super) stretch: f64,
    pub(super) digits: f64,
    /// The digits for each unit of work that the dual's rival, or else the dual, gained in its last
    /// turn; `None` until it has had one.
    pub(super) rival_rate: Option<f64>,
}

// The ratios below are of times on one thread, over 28 fits: 9 real data sets and 5 cuts of them to
// their 300 to 2000 most frequent columns, under the logistic loss and the squared hinge.

/// A Hessian that costs at most this much work is formed from the start. Against 5, the worst fit
/// takes 2.3 times as long at 1.5, and 1.7 times at 15.
const CHEAP_BUILD: f64 = 8.0;
/// The same for dense rows, which are seldom so nearly orthogonal that the dual is quick. At 8, a raw
/// table and a wide one took twice as long.
const CHEAP_DENSE_BUILD: f64 = 60.0;
/// The Hessian is formed once the work done without it would have paid for this many builds. At 6
/// the mean time is 3% longer, and at 18 the worst fit takes 3 times as long.
const BUILDS: f64 = 2.0;
/// The fewest steps that the interior-point method takes, and the work of each beside its build.
const INTERIOR: (f64, f64) = (10.0, 5.0);

/// The work after which the primal method hands back to the dual, if it has done worse.
const TRIAL: f64 = 25.0;

pub(super) fn first_stage(shape: Shape) -> Stage {
    match shape {
        Shape { smoothness: Smoothness::Kinked, has_dual: false, .. } => Stage::Interior,
        Shape { smoothness: Smoothness::Kinked, .. } => Stage::Dual,
        _ if shape.build_cost <= if shape.is_dense { CHEAP_DENSE_BUILD } else { CHEAP_BUILD } => {
            Stage::Formed
        }
        Shape { has_dual: true, is_tall: false, .. } => Stage::Dual,
        _ => Stage::Diagonal,
    }
}

/// The work in which a stage must gain a digit. The primal method is slow where rows enter and
/// leave the loss. With 25 for the smooth losses, ridge regression on text takes up to 2.3 times as
/// long; with 75 and 600, the worst fit takes 1.9 times.
fn patience(stage: Stage, shape: Shape) -> f64 {
    let for_dual = match shape.smoothness {
        Smoothness::Twice => 50.0,
        Smoothness::Once | Smoothness::Kinked => 200.0,
    };
    match stage {
        Stage::Dual => for_dual,
        Stage::Diagonal => 200.0,
        Stage::Formed => 20.0,
        Stage::Newton | Stage::Interior if shape.build_cost.is_finite() => f64::INFINITY,
        Stage::Newton | Stage::Interior => 1000.0,
    }
}

/// Whether a stretch of this much work is long enough to be judged.
pub(super) fn is_stretch_over(stage: Stage, shape: Shape, stretch: f64) -> bool {
    stretch >= 0.5 * patience(stage, shape)
}

pub(super) fn next_stage(stage: Stage, shape: Shape, counts: Counts) -> Stage {
    let Counts { work, stretch, digits, rival_rate } = counts;
    let is_outrun = |rate: f64| digits < rate * stretch;
    let is_slow = is_stretch_over(stage, shape, stretch)
        && (digits.is_nan() || digits * patience(stage, shape) < stretch);
    let is_kinked = shape.smoothness == Smoothness::Kinked;
    let has_paid = work >= BUILDS * shape.build_cost;
    match stage {
        Stage::Dual if is_kinked && work >= INTERIOR.0 * (shape.build_cost + INTERIOR.1) => {
            Stage::Interior
        }
        Stage::Dual | Stage::Diagonal if has_paid && !is_kinked => Stage::Formed,
        Stage::Dual if is_kinked && is_slow && has_paid => Stage::Interior,
        Stage::Dual if !rival_rate.is_none_or(is_outrun) => Stage::Dual,
        // A dual that has had no turn is taken to be just quick enough.
        Stage::Diagonal
            if shape.has_dual
                && stretch >= TRIAL
                && is_outrun(rival_rate.unwrap_or(1.0 / patience(Stage::Dual, shape))) =>
        {
            Stage::Dual
        }
        Stage::Diagonal if is_slow && work >= 0.5 * shape.build_cost => Stage::Formed,
        _ if is_slow => after(stage, shape),
        _ => stage,
    }
}

/// The stage that is left to try when one stalls.
pub(super) fn after_stall(stage: Stage, shape: Shape) -> Option<Stage> {
    match (stage, shape.smoothness) {
        (Stage::Newton, _) | (_, Smoothness::Kinked) => None,
        (Stage::Formed, _) => Some(after(stage, shape)),
        (Stage::Dual | Stage::Diagonal | Stage::Interior, _) => Some(Stage::Newton),
    }
}

/// The stage to try when one is slow. A factor is waited for, since it ends any solve.
/// Without one, the stages take turns.
fn after(stage: Stage, shape: Shape) -> Stage {
    let has_factor = shape.build_cost.is_finite();
    match (stage, shape.smoothness) {
        (Stage::Dual, Smoothness::Kinked) if has_factor => Stage::Dual,
        (Stage::Dual, Smoothness::Kinked) => Stage::Interior,
        (Stage::Dual, _) => Stage::Diagonal,
        (Stage::Diagonal, _) if has_factor => Stage::Diagonal,
        (Stage::Formed, Smoothness::Once) if shape.has_ridge => Stage::Interior,
        (Stage::Diagonal | Stage::Formed, _) => Stage::Newton,
        (Stage::Newton | Stage::Interior, _) if shape.has_dual && !has_factor => Stage::Dual,
        (Stage::Newton | Stage::Interior, _) => stage,
    }
}

#[cfg(test)]
mod tests;
