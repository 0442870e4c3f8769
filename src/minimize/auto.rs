//! Every choice that a minimisation makes for its user, as pure functions of shape and counts.
//!
//! Work is counted in iterations of two passes over the data; a sweep of the dual counts as one.

use super::methods::newton::{FirstRadius, Forcing, TronOptions};
use crate::problem::{Criterion, Smoothness};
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
}

pub(super) struct Plan {
    /// Still `Auto` only over data, where [`first_stage`] and [`next_stage`] choose as it runs.
    pub(super) method: Method,
    pub(super) uses_diagonal: bool,
    pub(super) tron: TronOptions,
    /// The moves in CGSO's span.
    pub(super) cgso_moves: usize,
    /// Whether the start may lose the part that no row sees, which the ridge would remove anyway.
    /// A method that is named for its paper's iterates keeps it.
    pub(super) may_move_start: bool,
}

pub(super) fn plan(facts: Facts) -> Plan {
    let Facts { method, settings, criterion, has_operator } = facts;
    let names_metric = has_operator || settings.preconditioner != Preconditioner::Auto;
    let chosen = match (method, criterion) {
        (Method::Auto, None) => Method::Tron,
        (Method::Auto, Some(criterion)) if !criterion.loss.is_smooth() => Method::Dual,
        (Method::Auto, Some(_)) if names_metric => Method::CommonDirections,
        (method, _) => method,
    };
    let (is_over_data, step) = (criterion.is_some(), settings.step);
    let tron = TronOptions {
        // Over data, the paper's own steps. They are also the cheapest in vectors.
        step: if step == Method::Auto && is_over_data { Method::Steihaug } else { step },
        // Left to choose, TRON needs descent, not the model's global minimum, whose check takes
        // 2.1 to 2.7 times the products.
        is_global: step != Method::Auto && !settings.convex && !is_over_data,
        first_radius: if is_over_data { FirstRadius::Gradient } else { FirstRadius::Point },
        forcing: if step == Method::Auto && !is_over_data {
            Forcing::Superlinear
        } else {
            Forcing::Constant
        },
    };
    Plan {
        method: chosen,
        uses_diagonal: is_over_data
            && settings.preconditioner != Preconditioner::None
            && (chosen != Method::Tron || step.can(Ability::Precondition)),
        tron,
        // The paper keeps one. Over data a second costs no pass, and on the paper's functions it
        // cuts the passes from 0.526 of CG_DESCENT's to 0.497.
        cgso_moves: if is_over_data { 2 } else { 1 },
        may_move_start: criterion.is_some_and(|criterion| criterion.l2 > 0.0)
            && matches!(method, Method::Auto | Method::CommonDirections | Method::Dual),
    }
}

/// The methods that `auto` runs over data, in the order in which it moves through them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stage {
    Dual,
    /// Common directions, preconditioned by the diagonal.
    Diagonal,
    /// Common directions, preconditioned by the formed Hessian.
    Formed,
}

/// What is known of the data. It is the same on every rank, but for `threads`, which only matters
/// where there is one.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) has_dual: bool,
    pub(super) smoothness: Smoothness,
    /// The work of forming and factoring the Hessian; infinite if it does not fit in memory.
    pub(super) build_cost: f64,
    /// The threads that a pass can use.
    pub(super) threads: usize,
}

/// How a solve has gone.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    pub(super) work: f64,
    /// The work of the stretch that is being judged, and the digits that ‖∇f‖ lost in it.
    pub(super) stretch: f64,
    pub(super) digits: f64,
}

// The ratios below are of times on one thread, over 28 fits: 9 real data sets and 5 cuts of them to
// their 300 to 2000 most frequent columns, under the logistic loss and the squared hinge.

/// A Hessian that costs at most this much work is formed from the start. At 1.5 the worst fit took
/// 2.3 times as long, and at 15, 1.7 times.
const CHEAP_BUILD: f64 = 5.0;
/// The Hessian is formed once the work done without it would have paid for this many builds. At 2
/// the mean is level and the worst fit takes 1.25 times as long; at 18, 3.2 times.
const BUILDS: f64 = 6.0;

pub(super) fn first_stage(shape: Shape) -> Stage {
    match shape {
        Shape { build_cost: ..=CHEAP_BUILD, .. } => Stage::Formed,
        Shape { has_dual: true, .. } => Stage::Dual,
        Shape { has_dual: false, .. } => Stage::Diagonal,
    }
}

/// The sweeps in which the dual must gain a digit. The primal method is slow where rows enter and
/// leave the loss, but it alone can use threads. A third of these figures is level in the mean;
/// with three times them, the worst fit takes 1.9 times as long.
fn patience(shape: Shape) -> f64 {
    let sweeps = match shape.smoothness {
        Smoothness::Twice => 25.0,
        Smoothness::Once | Smoothness::Kinked => 200.0,
    };
    sweeps / (shape.threads as f64).sqrt()
}

/// Whether a stretch of this much work is long enough to be judged.
pub(super) fn is_stretch_over(shape: Shape, stretch: f64) -> bool {
    stretch >= 0.5 * patience(shape)
}

pub(super) fn next_stage(stage: Stage, shape: Shape, counts: Counts) -> Stage {
    let Counts { work, stretch, digits } = counts;
    let is_slow =
        is_stretch_over(shape, stretch) && (digits.is_nan() || digits * patience(shape) < stretch);
    match stage {
        _ if work >= BUILDS * shape.build_cost => Stage::Formed,
        Stage::Dual if is_slow => Stage::Diagonal,
        stage => stage,
    }
}

#[cfg(test)]
mod tests;
