//! The inner solve of the Newton methods: a step on the quadratic model at the accepted point.

use crate::error::Result;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Method, Run, Settings};
use crate::step::{Measures, Operators, Stepper, Terms};

/// ξ in the test ‖∇²f·s + ∇f‖ ≤ ξ‖∇f‖, which ends an inner solve.
#[derive(Clone, Copy)]
pub(crate) enum Forcing {
    /// The paper's 0.1.
    Constant,
    /// Falling with √‖∇f‖, for superlinear convergence, but no lower than the last step needs.
    Superlinear,
}

impl Forcing {
    pub(super) fn at(self, at: &State) -> f64 {
        const XI: f64 = 0.1;
        match self {
            Self::Constant => XI,
            Self::Superlinear => {
                let wanted = (at.gradient_norm / at.reference_norm).sqrt();
                wanted.max(0.5 * at.goal / at.gradient_norm).clamp(1e-10, XI)
            }
        }
    }
}

pub(crate) struct InnerSolver<'a> {
    stepper: Stepper,
    metric: Metric<'a>,
    method: Method,
    max_memory: u64,
    /// A limit on the iterations of a solve, beside the usual one.
    pub(crate) max_iterations: u64,
    /// Whether the step must be the model's global minimum even where that takes a search.
    is_global: bool,
    /// ‖∇f‖ in the preconditioner's norm, while the stepper holds the model at the point.
    loaded: Option<f64>,
}

impl<'a> InnerSolver<'a> {
    pub(crate) fn new(
        method: Method,
        is_global: bool,
        metric: Metric<'a>,
        settings: &Settings,
    ) -> Self {
        Self {
            stepper: Stepper::default(),
            metric,
            method,
            max_memory: settings.max_memory,
            max_iterations: u64::MAX,
            is_global,
            loaded: None,
        }
    }

    /// Takes in the model, unless it is held already, and returns ‖∇f‖ in the preconditioner's norm.
    pub(crate) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        if let Some(norm) = self.loaded {
            return Ok(norm);
        }
        self.metric.update(at, run)?;
        self.stepper.load(at.iterate.gradient(), self.metric.inverse().is_some(), run)?;
        let mut operators = Operators::new(&mut *at.iterate, self.metric.inverse());
        Ok(*self.loaded.insert(self.stepper.finish_loading(&mut operators, run)?))
    }

    /// Drops the model, after the point has moved.
    pub(crate) fn unload(&mut self) {
        self.loaded = None;
    }

    /// Solves the loaded model into d. A second solve reuses what the first built.
    pub(crate) fn solve(
        &mut self,
        radius: f64,
        tolerance: f64,
        at: &mut State,
        d: &mut Direction,
        run: &mut Run,
    ) -> Result<Measures> {
        let n = run.space.slice(d.v().len()).1 as u64;
        // Rounding delays CG past n iterations, but a better step is then not worth the wait.
        let max_iterations = self.max_iterations.min(100 + 10 * n);
        let terms = Terms {
            radius,
            tolerance,
            absolute_tolerance: 0.0,
            max_iterations,
            max_memory: self.max_memory,
            is_global: self.is_global,
        };
        let operators = Operators::new(&mut *at.iterate, self.metric.inverse());
        self.stepper.solve_inner(self.method, terms, operators, d.edit(), run)
    }
}
