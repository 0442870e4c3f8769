//! Conjugate gradients from d = 0, stopped at the first boundary point.
//!
//! Steihaug, "The conjugate gradient method and trust regions in large scale optimization" (1983).
//! One product an iteration, in five vectors.

use super::cg::{ConjugateGradients, Landing};
use crate::error::Result;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::model::Subproblem;

pub(crate) fn steihaug(
    cg: &mut ConjugateGradients,
    at: &mut Candidate,
    problem: &mut Subproblem,
) -> Result<Landing> {
    cg.prepare(problem)?;
    let mut landing = Landing::Inside;
    while landing == Landing::Inside && !problem.is_done(&at.measures) {
        problem.begin_iteration()?;
        landing = cg.step(at, problem)?;
        at.end_iteration(problem)?;
    }
    Ok(landing)
}
