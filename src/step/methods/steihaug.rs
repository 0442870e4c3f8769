//! Conjugate gradients from d = 0, stopped at the first boundary point.
//!
//! Steihaug, "The conjugate gradient method and trust regions in large scale optimization" (1983).
//! One product an iteration, in five vectors.

use super::cg::{ConjugateGradients, Landing};
use crate::error::Result;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::model::Task;

pub(crate) fn steihaug(
    cg: &mut ConjugateGradients,
    at: &mut Candidate,
    task: &mut Task,
) -> Result<Landing> {
    cg.prepare(task)?;
    let mut landing = Landing::Inside;
    while landing == Landing::Inside && !task.is_done(&at.measures) {
        task.begin_iteration()?;
        landing = cg.step(at, task)?;
        at.end_iteration(task)?;
    }
    Ok(landing)
}
