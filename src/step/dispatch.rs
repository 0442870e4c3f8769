//! The work space of all step methods, the call of the one chosen, and the check behind the status OK.

use super::auto;
use super::ending::is_too_long;
use super::handover;
use super::methods::cg::{ConjugateGradients, Landing};
use super::methods::exact::Exact;
use super::methods::factored::Factored;
use super::methods::lanczos::{self, Lanczos};
use super::methods::mscg::mscg;
use super::methods::projected_gradient::ProjectedGradient;
use super::methods::steihaug::steihaug;
use super::methods::subspace::Subspace;
use super::subproblem::candidate::Candidate;
use super::subproblem::faults::{is_fault, residual_stalled, too_long};
use super::subproblem::model::{Begin, Subproblem};
use super::subproblem::submatrix::Submatrix;
use crate::error::Result;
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
        max_products: problem.output.as_ref().map_or(u64::MAX, |output| output.max_products),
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
    factored: Factored,
}

impl Methods {
    /// Drops what was built for the last H and g.
    pub(super) fn forget(&mut self) {
        self.lanczos.forget();
        self.exact.forget();
        self.factored.forget();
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
        let matrix = problem.operators.matrix;
        match method {
            Method::Steihaug => return steihaug(&mut self.cg, at, problem),
            Method::Mscg => mscg(&mut self.cg, at, problem)?,
            Method::Pg => self.projected_gradient.solve(false, at, problem)?,
            Method::Apg => self.projected_gradient.solve(true, at, problem)?,
            Method::Lanczos | Method::Exact if is_settled => {}
            Method::Lanczos | Method::Subspace => self.iterate(method, matrix, at, problem)?,
            Method::Exact => match matrix {
                Some(h) => self.factored.solve(h, at, problem)?,
                None => self.exact.solve(at, problem)?,
            },
            other => unreachable!("{other} is not a step method"),
        }
        Ok(Landing::Inside)
    }

    /// Runs `lanczos` or `subspace`, from which a factorisation of `matrix` may take over.
    fn iterate(
        &mut self,
        method: Method,
        matrix: Option<Submatrix>,
        at: &mut Candidate,
        problem: &mut Subproblem,
    ) -> Result<()> {
        let Self { lanczos, subspace, factored, .. } = self;
        let mut solve = |problem: &mut Subproblem, begin: Begin| match method {
            Method::Lanczos => lanczos.solve(at, problem, begin),
            _ => subspace.solve(at, problem, begin),
        };
        // A step that came from a factor is polished by products alone.
        let Some(h) = matrix.filter(|_| method == Method::Lanczos || !factored.has_factored())
        else {
            return solve(problem, &mut |problem| problem.begin_iteration());
        };
        if handover::race(h, factored, problem, solve)? {
            // The basis makes room for the factor.
            *lanczos = Lanczos::default();
            if problem.output.is_some() {
                problem.run.monitor.report.method = Some(Method::Exact);
            }
            factored.solve(h, at, problem)?;
        }
        Ok(())
    }

    /// Runs a method to a verified answer. If rounding hides the value of a reduced problem's answer,
    /// it is solved again with a floor under the multiplier, which may still meet the tolerance.
    pub(super) fn run_verified(
        &mut self,
        method: Method,
        at: &mut Candidate,
        problem: &mut Subproblem,
    ) -> Result<()> {
        let outcome = self.run_polished(method, at, problem);
        if outcome.as_ref().is_err_and(|error| is_fault(error, residual_stalled)) {
            // The recurrences may have drifted far from the true value.
            if !at.is_verified {
                at.verify(problem)?;
            }
            at.gauge_rounding(problem)?;
        }
        match outcome {
            Err(error) if is_direct(method) && is_too_long(&error, at, problem) => {
                // This is what a limit would return meanwhile, so it must not pass the stopping test.
                at.fallback.retreat(&mut at.d, &mut at.measures, problem)?;
                at.measures.residual = at.measures.residual.max(problem.g_norm);
                problem.floor = problem.rounding.safe_shift();
                problem.rounding.restart_watch();
                self.run(method, at, problem)?;
                at.verify(problem)?;
                if problem.meets_tolerance(&at.measures) { Ok(()) } else { Err(too_long()) }
            }
            outcome => outcome,
        }
    }

    /// Runs a method, and recomputes its residual by a product. If that misses the tolerance, it goes
    /// on from there with half the target, for as long as the residual decreases.
    fn run_polished(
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
                return Ok(());
            }
            if at.measures.residual > 0.7 * last_miss {
                return Err(residual_stalled());
            }
            last_miss = at.measures.residual;
            problem.aim *= 0.5;
            problem.rounding.restart_watch();
            if is_direct(method) {
                method = Method::Subspace;
            }
        }
        // A step that stops at the boundary has no residual to test, but its value must be surely negative.
        at.gauge_rounding(problem)?;
        if problem.rounding.hides_value(&at.measures) { Err(too_long()) } else { Ok(()) }
    }
}

/// Whether the method solves a reduced problem whole. It cannot start from a point, but its answer
/// is near enough to polish.
fn is_direct(method: Method) -> bool {
    matches!(method, Method::Lanczos | Method::Exact)
}
