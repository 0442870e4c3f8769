//! How a user's step ends: with a finite d whose value can be trusted, or with an error.

use super::subproblem::candidate::Candidate;
use super::subproblem::faults::{self, is_fault};
use super::subproblem::model::Subproblem;
use crate::error::{Error, Result, Status};

/// Whether the failure comes from a step too long for double precision.
pub(super) fn is_too_long(error: &Error, at: &Candidate, problem: &Subproblem) -> bool {
    let (rounding, radius) = (&problem.rounding, problem.terms.radius);
    match error.status() {
        Status::NotFinite if is_fault(error, faults::overflow) && radius.is_finite() => {
            rounding.could_hide(&at.measures, radius) || at.measures.value.is_nan()
        }
        Status::Stalled if is_fault(error, faults::too_long) => true,
        Status::NotFinite | Status::Stalled => rounding.hides_value(&at.measures),
        _ => false,
    }
}

/// Writes the step and its report. `radius` is the user's, which may have overflowed when scaled.
pub(super) fn conclude(
    outcome: Result<()>,
    radius: f64,
    at: &mut Candidate,
    problem: &mut Subproblem,
) -> Result<()> {
    let mut outcome = outcome.map_err(|error| {
        if error.status() != Status::Unbounded && !is_too_long(&error, at, problem) {
            error
        } else if radius.is_finite() {
            faults::too_long()
        } else {
            faults::unbounded()
        }
    });
    // A rank must not keep a point that it reached while another was failing.
    if outcome.as_ref().err().is_none_or(|error| error.status().is_early_stop()) {
        outcome = deliver(&outcome, at, problem).and(outcome);
    }
    problem.record(&at.measures);
    outcome
}

fn deliver(outcome: &Result<()>, at: &mut Candidate, problem: &mut Subproblem) -> Result<()> {
    if outcome.is_err() {
        at.fallback.retreat(&mut at.d, &mut at.measures, problem)?;
    }
    // Shown before the next sum, which may bring a stop from another rank.
    problem.show(&at.d.v);
    if is_representable(at, problem)? {
        return Ok(());
    }
    at.reset(problem)?;
    problem.show(&at.d.v);
    let is_unbounded = outcome.as_ref().is_err_and(|stop| stop.status() == Status::Unbounded);
    if is_unbounded { Ok(()) } else { Err(faults::answer_overflow()) }
}

/// Whether the step and its value stay finite as they are scaled back.
fn is_representable(at: &Candidate, problem: &mut Subproblem) -> Result<bool> {
    let step = at.measures.unscaled(problem.scale);
    // In the norm of M a step can be short though its entries overflow.
    let length = if problem.shape.has_metric {
        problem.run.space.norm(&at.d.v)? / problem.scale
    } else {
        step.norm
    };
    Ok(length.is_finite() && step.value.is_finite())
}
