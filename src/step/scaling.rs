//! Taking a step: scaling the problem, running a method on it, and scaling the answer back.

use super::dispatch::{Methods, resolve};
use super::ending::conclude;
use super::subproblem::candidate::Candidate;
use super::subproblem::faults::indefinite_preconditioner;
use super::subproblem::measures::Measures;
use super::subproblem::metric_vector::{MetricVector, Shape};
use super::subproblem::model::{Operators, Subproblem, Terms, metric_norm};
use super::subproblem::rounding::Rounding;
use super::subproblem::user_output::UserOutput;
use crate::error::{Error, Result, Status};
use crate::linalg::vector;
use crate::run::{Method, Run};

#[derive(Default)]
pub(crate) struct Stepper {
    /// M⁻¹g and g, times `scale`.
    g: MetricVector,
    g_norm: f64,
    scale: f64,
    shape: Shape,
    at: Candidate,
    methods: Methods,
}

impl Stepper {
    /// Takes in a new g, and forgets what was built for the last. `finish_loading` must follow.
    pub(crate) fn load(&mut self, g: &[f64], has_metric: bool, run: &mut Run) -> Result<()> {
        self.shape = Shape { n: g.len(), has_metric };
        run.space.agree(self.shape.resize([&mut self.g], []))?;
        let norm = run.space.norm(g)?;
        if !norm.is_finite() {
            return Err(Error::not_finite(
                "the norm of the gradient is not finite; scale the problem down",
            ));
        }
        self.scale = if norm > 0.0 {
            libm::exp2(-libm::log2(norm).round().clamp(-1000.0, 1000.0))
        } else {
            1.0
        };
        self.g_norm = self.scale * norm;
        vector::assign(self.g.dual_mut(), self.scale, g);
        Ok(())
    }

    /// Starts afresh on the loaded g with these operators, and returns ‖g‖ in the norm of M⁻¹.
    pub(crate) fn finish_loading(
        &mut self,
        operators: &mut Operators,
        run: &mut Run,
    ) -> Result<f64> {
        self.methods.forget();
        if self.shape.has_metric {
            operators.precondition(&mut self.g, run)?;
            let [square] = run.space.dots([self.g.squared()])?;
            let norm = metric_norm(square, &self.g, run)?;
            if norm == 0.0 && self.g_norm > 0.0 {
                return Err(indefinite_preconditioner());
            }
            self.g_norm = norm;
        }
        Ok(self.gradient_norm())
    }

    pub(super) fn gradient_norm(&self) -> f64 {
        self.g_norm / self.scale
    }

    /// A step inside a minimiser, which judges it by f: so it is not verified, and running out of
    /// iterations is no failure.
    pub(crate) fn solve_inner(
        &mut self,
        method: Method,
        terms: Terms,
        operators: Operators,
        d: &mut [f64],
        run: &mut Run,
    ) -> Result<Measures> {
        let (methods, at, mut problem) = self.problem(terms, operators, None, run)?;
        at.reset(&mut problem)?;
        match methods.run(resolve(method, &problem), at, &mut problem) {
            Err(stop)
                if stop.status() == Status::LimitReached && problem.is_out_of_iterations() => {}
            outcome => drop(outcome?),
        }
        vector::assign(d, 1.0 / problem.scale, &at.d.v);
        Ok(at.measures.unscaled(problem.scale))
    }

    /// A user's step, left in `output.d`.
    pub(super) fn solve_outer(
        &mut self,
        method: Method,
        terms: Terms,
        operators: Operators,
        output: UserOutput,
        is_warm: bool,
        run: &mut Run,
    ) -> Result<()> {
        let (methods, at, mut problem) = self.problem(terms, operators, Some(output), run)?;
        let method = resolve(method, &problem);
        problem.run.monitor.report.method = Some(method);
        at.reset(&mut problem)?;
        let started = if is_warm { start_warm(at, &mut problem) } else { Ok(()) };
        let outcome = started
            .and_then(|()| problem.announce(&at.measures, Some(&at.d.v)))
            .and_then(|()| methods.run_verified(method, at, &mut problem));
        conclude(outcome, terms.radius, at, &mut problem)
    }

    fn problem<'a, 'r, 'o: 'a>(
        &'a mut self,
        terms: Terms,
        operators: Operators<'o>,
        output: Option<UserOutput<'a>>,
        run: &'a mut Run<'r>,
    ) -> Result<(&'a mut Methods, &'a mut Candidate, Subproblem<'a, 'r>)> {
        let Self { g_norm, scale, shape, .. } = *self;
        let terms = Terms {
            radius: scale * terms.radius,
            absolute_tolerance: scale * terms.absolute_tolerance,
            ..terms
        };
        if terms.radius < 1e-300 {
            // A minimiser's radius has shrunk this far; a user's was given so.
            return Err(if output.is_some() {
                Error::invalid(
                    "the radius is too small beside the gradient for double precision; use one \
                     above 1e-300·‖g‖",
                )
            } else {
                Error::stalled(
                    "the radius is too small beside the gradient for double precision, as no step \
                     lowered f; check the gradient",
                )
            });
        }
        let operators = Operators {
            matrix: operators.matrix,
            ..Operators::new(operators.h, operators.inverse)
        };
        let problem = Subproblem {
            earlier_products: run.monitor.report.products,
            run,
            operators,
            output,
            g: &self.g,
            g_norm,
            shape,
            scale,
            terms,
            aim: 1.0,
            iterations: 0,
            projections: 0,
            rounding: Rounding::default(),
            floor: 0.0,
        };
        Ok((&mut self.methods, &mut self.at, problem))
    }
}

fn start_warm(at: &mut Candidate, problem: &mut Subproblem) -> Result<()> {
    problem.output.iter().for_each(|output| vector::assign(&mut at.d.v, problem.scale, output.d));
    // A start whose value is not known may be worse than none.
    at.verify(problem).inspect_err(|_| at.d.clear())?;
    // With g = 0 the test is relative to nothing, and only d = 0 can pass it inside the region.
    if problem.g_norm == 0.0 && at.measures.value >= 0.0 { at.reset(problem) } else { Ok(()) }
}
