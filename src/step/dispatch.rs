//! The work space of all step methods, the call of the one chosen, and the check behind the status OK.

use super::auto;
use super::methods::cg::{ConjugateGradients, Landing};
use super::methods::exact::Exact;
use super::methods::lanczos::{self, Lanczos};
use super::methods::mscg::mscg;
use super::methods::projected_gradient::ProjectedGradient;
use super::methods::steihaug::steihaug;
use super::methods::subspace::Subspace;
use super::subproblem::candidate::Candidate;
use super::subproblem::model::Subproblem;
use crate::error::{Error, Result};
use crate::run::Method;

/// The method, with `auto` replaced by its choice.
pub(super) fn resolve(method: Method, problem: &Subproblem) -> Method {
    if method != Method::Auto {
        return method;
    }
    auto::choose(auto::Facts {
        n: problem.size(),
        is_global: problem.terms.is_global,
        is_preconditioned: problem.shape.has_metric,
        is_split: problem.run.space.is_split(),
        max_memory: problem.terms.max_memory,
        capacity: lanczos::capacity(problem),
    })
}

#[derive(Default)]
pub(super) struct Methods {
    cg: ConjugateGradients,
    lanczos: Lanczos,
    subspace: Subspace,
    projected_gradient: ProjectedGradient,
    exact: Exact,
}

impl Methods {
    /// Drops what was built for the last H and g.
    pub(super) fn forget(&mut self) {
        self.lanczos.forget();
        self.exact.forget();
    }

    /// Runs a method until its own recurrences say that it is done. `Boundary` means that it is
    /// done by reaching the boundary, whatever the residual.
    pub(super) fn run(
        &mut self,
        method: Method,
        at: &mut Candidate,
        problem: &mut Subproblem,
    ) -> Result<Landing> {
        let is_settled =
            problem.is_done(&at.measures) && (!problem.terms.is_global || problem.size() == 0);
        match method {
            Method::Steihaug => return steihaug(&mut self.cg, at, problem),
            Method::Mscg => mscg(&mut self.cg, at, problem)?,
            Method::Subspace => self.subspace.solve(at, problem)?,
            Method::Pg => self.projected_gradient.solve(false, at, problem)?,
            Method::Apg => self.projected_gradient.solve(true, at, problem)?,
            Method::Lanczos | Method::Exact if is_settled => {}
            Method::Lanczos => self.lanczos.solve(at, problem)?,
            Method::Exact => self.exact.solve(at, problem)?,
            other => unreachable!("{other} is not a step method"),
        }
        Ok(Landing::Inside)
    }

    /// Runs a method, and recomputes its residual from scratch. After a miss it goes on from
    /// there, aiming lower, for as long as that helps.
    pub(super) fn run_verified(
        &mut self,
        mut method: Method,
        at: &mut Candidate,
        problem: &mut Subproblem,
    ) -> Result<()> {
        let mut last_miss = f64::INFINITY;
        while self.run(method, at, problem)? == Landing::Inside {
            if !at.is_verified {
                at.verify(problem)?;
            }
            if problem.meets_tolerance(&at.measures) {
                break;
            }
            if at.measures.residual > 0.7 * last_miss {
                return Err(Error::stalled(
                    "rounding in the products keeps the residual above the tolerance",
                ));
            }
            last_miss = at.measures.residual;
            problem.aim *= 0.5;
            // These two cannot start from a point, but their answer is near enough to polish.
            if matches!(method, Method::Lanczos | Method::Exact) {
                method = Method::Subspace;
            }
        }
        Ok(())
    }
}
