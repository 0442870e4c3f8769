//! Iterative refinement of a step that came from a reduced problem.
//!
//! On an ill-conditioned H, rounding in the basis leaves a residual that the reduced problem does
//! not see. Most of it lies in the basis, where a Newton step on the optimality conditions, with
//! the factors already at hand, removes it. Each round costs the product that verifies it.

use super::secular::Secular;
use crate::error::Result;
use crate::linalg::vector;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::model::Subproblem;

const MAX_ROUNDS: usize = 4;

/// Verifies the candidate, and corrects it while it misses the tolerance and that helps.
/// `basis(i)` is M·qᵢ, and `secular` holds the solution on that basis.
pub(crate) fn refine<'b>(
    secular: &mut Secular,
    basis: impl Fn(usize) -> &'b [f64] + Sync,
    at: &mut Candidate,
    problem: &mut Subproblem,
) -> Result<()> {
    at.verify(problem)?;
    for _ in 0..MAX_ROUNDS {
        let before = at.measures;
        if problem.meets_tolerance(&before) || before.hard_case {
            break;
        }
        let y = &secular.y;
        let mut correction = problem.run.zeros(y.len())?;
        at.kkt.combine(0.0, &[(1.0, &at.r), (before.multiplier, &at.d)]);
        problem.run.space.dots_with(&mut correction, |i| (&at.kkt.v, basis(i)))?;
        secular.factors.solve(&mut correction);
        if secular.is_bound {
            // The multiplier moves too, so that the step stays on the boundary.
            let mut along = problem.run.zeros(y.len())?;
            along.copy_from_slice(y);
            secular.factors.solve(&mut along);
            let ratio = vector::dot(y, &correction) / vector::dot(y, &along);
            vector::add(&mut correction, -ratio, &along);
        }
        // A long correction comes from a nearly singular matrix, not from rounding.
        if !(0.0..=1e-3 * secular.norm).contains(&vector::norm(&correction)) {
            break;
        }
        vector::combine_with(at.kkt.dual_mut(), 0.0, y.len(), |i| (correction[i], basis(i)));
        problem.precondition(&mut at.kkt)?;
        at.d.combine(1.0, &[(-1.0, &at.kkt)]);
        at.verify(problem)?;
        if at.measures.residual > 0.5 * before.residual {
            break;
        }
    }
    Ok(())
}
