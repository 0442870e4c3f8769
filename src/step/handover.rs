//! `auto` on a matrix: products until they have cost as much as a factorisation, and then the factorisation.

use super::auto::{Next, Race, next};
use super::methods::factored::Factored;
use super::subproblem::faults::is_fault;
use super::subproblem::model::{Begin, Subproblem};
use super::subproblem::submatrix::Submatrix;
use crate::error::{Error, Result, Status};

/// An early stop, so the method leaves its best step in the candidate.
fn handed_over() -> Error {
    Error::new(Status::LimitReached, "a factorisation takes over")
}

/// Runs `method` until it ends or a factorisation is due, and says whether one is.
pub(super) fn race(
    h: Submatrix,
    factored: &mut Factored,
    problem: &mut Subproblem,
    method: impl FnOnce(&mut Subproblem, Begin) -> Result<()>,
) -> Result<bool> {
    if decide(h, factored, problem) == Next::Factor {
        return Ok(true);
    }
    let floor = problem.floor;
    let outcome = method(problem, &mut |problem| {
        problem.begin_iteration()?;
        match decide(h, factored, problem) {
            Next::Iterate => Ok(()),
            Next::Order => factored.order(h),
            Next::Factor => Err(handed_over()),
        }
    });
    match outcome {
        Err(stop) if is_fault(&stop, handed_over) => {
            // Salvaging a step may have raised the floor.
            problem.floor = floor;
            Ok(true)
        }
        outcome => outcome.map(|()| false),
    }
}

fn decide(h: Submatrix, factored: &Factored, problem: &Subproblem) -> Next {
    next(Race {
        n: h.whole.rows(),
        nonzeros: h.whole.nonzeros(),
        pass_cost: h.whole.pass_cost(),
        max_memory: problem.terms.max_memory,
        products: problem.run.monitor.report.products - problem.earlier_products,
        projections: problem.projections,
        fill: factored.fill(),
        has_factored: factored.has_factored(),
    })
}
