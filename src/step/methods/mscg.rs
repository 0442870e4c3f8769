//! Multi-stage conjugate gradients: CG inside the region, and a gradient step back into it from
//! the boundary.
//!
//! Gong and Zhang, "Efficient multi-stage conjugate gradient for trust region step" (2012),
//! Algorithm 1. One product an iteration, in five vectors. With r = Hd + g, the paper's residual is
//! q = r + (‖r‖/radius)·d.

use super::cg::{ConjugateGradients, Landing};
use crate::error::Result;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::model::Subproblem;

pub(crate) fn mscg(
    cg: &mut ConjugateGradients,
    at: &mut Candidate,
    problem: &mut Subproblem,
) -> Result<()> {
    cg.prepare(problem)?;
    let starts_on_boundary = at.measures.norm >= (1.0 - 8.0 * f64::EPSILON) * problem.terms.radius;
    let mut landing = if starts_on_boundary { Landing::Boundary } else { Landing::Inside };
    // The paper's test alone can pass just inside the region, where μ must be zero.
    while !(problem.is_done(&at.measures) && q_norm(at, problem) <= problem.target(&at.measures)) {
        problem.begin_iteration()?;
        landing = match landing {
            Landing::Inside => cg.step(at, problem)?,
            Landing::Boundary => gradient_step(cg, at, problem)?,
        };
        at.end_iteration(problem)?;
    }
    Ok(())
}

/// ‖q‖, from the residual r + μd and the difference of the two multipliers.
fn q_norm(at: &Candidate, problem: &Subproblem) -> f64 {
    let step = &at.measures;
    let extra = (at.r_norm / problem.terms.radius - step.multiplier) * step.norm;
    // A least-squares μ leaves the residual orthogonal to d.
    let along = if step.multiplier > 0.0 { 0.0 } else { at.outward };
    // In units of ‖r‖ no square overflows.
    let unit = at.r_norm.max(f64::MIN_POSITIVE);
    let [residual, extra, along] = [step.residual, extra, along].map(|it| it / unit);
    unit * (residual.powi(2) + extra * (2.0 * along + extra)).max(0.0).sqrt()
}

/// Moves along −q to the minimum, or to where the line leaves the region again. The two lengths
/// equal the paper's qᵀr / qᵀHq and 2qᵀd / ‖q‖², which cancel as q nears zero.
fn gradient_step(
    cg: &mut ConjugateGradients,
    at: &mut Candidate,
    problem: &mut Subproblem,
) -> Result<Landing> {
    let ConjugateGradients { p: q, hp: hq, .. } = cg;
    let across = problem.terms.radius / at.r_norm;
    q.combine(0.0, &[(1.0, &at.r), (1.0 / across, &at.d)]);
    problem.product(&q.v, hq)?;
    let [curvature, q_square] = problem.dots([(&q.v, hq), q.squared()])?;
    problem.rounding.observe(curvature / q_square);
    let to_minimum = if curvature > 0.0 { q_square / (2.0 * curvature) } else { f64::INFINITY };
    at.move_along(-to_minimum.min(across), q, hq, problem)?;
    Ok(if to_minimum < across { Landing::Inside } else { Landing::Boundary })
}
