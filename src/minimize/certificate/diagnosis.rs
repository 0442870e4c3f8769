//! The likely cause of a final stall, and what the user can do about it.

use super::Finding;
use crate::error::{Error, Subject};
use crate::minimize::state::State;
use crate::problem::{AnyIterate, Iterate};
use crate::run::Run;

/// A variable has run off once it is this many times as large as it began.
const RUNAWAY: f64 = 100.0;

pub(crate) fn diagnose(finding: &Finding, at: &State, run: &Run) -> Error {
    let offset = run.space.slice(at.iterate.x().len()).0;
    let has_residuals = matches!(&at.iterate, AnyIterate::Callbacks(it) if it.has_residuals());
    let not_smooth = match &at.iterate {
        AnyIterate::Callbacks(it) if it.are_equations() => NO_ROOT_OR_NOT_SMOOTH,
        _ => NOT_SMOOTH,
    };
    Error::stalled(match &at.iterate {
        _ if finding.is_close
            && (finding.is_noise_limited || matches!(at.iterate, AnyIterate::Data(_))) =>
        {
            "x is the minimum to the accuracy asked for, but noise keeps the gradient above the tolerance; loosen it, or leave it unset"
        }
        AnyIterate::Data(_) => {
            "rounding prevents progress, most likely since some column's scale or mean is extreme; standardise the columns, fit an intercept, lower c, or loosen the tolerance and accuracy"
        }
        _ if finding.is_plateau => {
            let variable = at.level.first().map(|j| Subject::Variable(offset + j));
            return Error::stalled(PLATEAU).about(variable);
        }
        _ if at.has_met_edge => {
            "f falls towards the edge of its domain, where the value callback is not finite; the minimum may lie on that edge, so set bounds, add a barrier or change the variables"
        }
        _ if at.moves > 0 => match runaway(at, RUNAWAY) {
            Some(j) => return Error::runaway(offset + j),
            None if at.iterate.is_differenced() => not_smooth,
            None if has_residuals => WRONG_JACOBIAN,
            None => {
                "f no longer falls along its gradient, short of a minimum: the gradient may be wrong, or f not smooth here; check the derivatives at this point, or if f is noisy, set noise to its error"
            }
        },
        _ if at.iterate.is_differenced() => not_smooth,
        _ if has_residuals => WRONG_JACOBIAN,
        _ => {
            "f does not fall along its gradient even at the start, so the gradient is probably wrong; check the derivatives"
        }
    })
}

const PLATEAU: &str = "x is on a plateau, where f depends neither on a variable nor on any other; start nearer the answer, or set bounds or max_step";
const NO_ROOT_OR_NOT_SMOOTH: &str = "the residuals fall no further, short of a root: there may be none near x, or they may have a kink or a jump here; check the equations, start elsewhere, or if they are noisy, set noise to the error in f";
const WRONG_JACOBIAN: &str = "the residuals do not fall as their Jacobian predicts: it may be wrong or transposed, or they may not be smooth; check the derivatives, or if they are noisy, set noise to the error in f";
pub(crate) const NOT_SMOOTH: &str = "f no longer falls as its differences predict, short of a minimum: it may have a kink or a jump here, or be nearly flat; smooth it, start elsewhere, or if f is noisy, set noise to its error";

/// The variable that has grown most since the start, if by more than this factor.
pub(super) fn runaway(at: &State, factor: f64) -> Option<usize> {
    let AnyIterate::Callbacks(iterate) = &at.iterate else { return None };
    let (x, start) = (iterate.x(), &iterate.start);
    let growth = |j: usize| x[j].abs() / if start[j] == 0.0 { 1.0 } else { start[j].abs() };
    (0..x.len()).filter(|&j| growth(j) > factor).max_by(|&i, &j| growth(i).total_cmp(&growth(j)))
}
