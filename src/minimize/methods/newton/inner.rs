//! The inner solve of the Newton methods: a step on the quadratic model at the accepted point.

use crate::error::Result;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Method, Run, Settings};
use crate::step::{Measures, Operators, Stepper, Terms};

pub(crate) struct InnerSolver<'a> {
    stepper: Stepper,
    metric: Metric<'a>,
    method: Method,
    max_memory: u64,
    /// Whether the step must be the model's global minimum even where that takes a search.
    is_global: bool,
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
            is_global,
        }
    }

    /// Takes in the model at a new point, and returns ‖∇f‖ in the preconditioner's norm.
    pub(crate) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        self.metric.update(at, run)?;
        self.stepper.load(at.iterate.gradient(), self.metric.inverse().is_some(), run)?;
        self.stepper
            .finish_loading(&mut Operators::new(&mut *at.iterate, self.metric.inverse()), run)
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
        let max_iterations = 100 + 10 * n;
        let terms = Terms {
            radius,
            tolerance,
            absolute_tolerance: 0.0,
            max_iterations,
            max_memory: self.max_memory,
            is_global: self.is_global,
        };
        let operators = Operators::new(&mut *at.iterate, self.metric.inverse());
        let step = self.stepper.solve_inner(self.method, terms, operators, d.edit(), run)?;
        let report = &mut run.monitor.report;
        (report.step_norm, report.multiplier) = (step.norm, step.multiplier);
        (report.on_boundary, report.hard_case) = (step.on_boundary, step.hard_case);
        Ok(step)
    }
}
