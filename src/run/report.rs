//! The results of a solve.

use std::borrow::Cow;

use super::method::Method;
use crate::error::{Error, Status, Subject};

/// What a solve found and what it cost. Counts are per call.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// `Ok`, or the kind of early stop.
    pub status: Status,
    /// Why the solve stopped early; empty if it did not.
    pub reason: &'static str,
    /// The variable of which `reason` speaks, if it speaks of one.
    pub variable: Option<usize>,
    /// The same for a constraint.
    pub constraint: Option<usize>,
    /// The method that ran last, which is never `Auto`; `None` if the solve failed before any did.
    pub method: Option<Method>,
    /// f(x), or for a step ½dᵀHd + gᵀd.
    pub value: f64,
    /// The left side of the stopping test.
    pub residual: f64,
    /// f(x) less the minimum nearby: a bound where duality gives one, and otherwise the decrease that
    /// a Newton model predicts. It is infinite until a minimiser has found out, and 0 for a step.
    pub gap: f64,
    /// The largest `gap` that is OK at this point.
    pub allowed_gap: f64,
    /// The most by which a constraint is violated.
    pub violation: f64,
    /// The variables on which f was found not to depend.
    pub undetermined: u64,
    /// The gradient norm to which `tolerance` is relative.
    pub initial_gradient_norm: f64,
    /// Outer iterations.
    pub iterations: u64,
    /// Products with the Hessian.
    pub products: u64,
    /// Evaluations of f, with or without its gradient.
    pub evaluations: u64,
    /// Those of them that `max_evaluations` did not count.
    pub(crate) spared: u64,
    /// Evaluations of the gradient, or of the Jacobian of residuals.
    pub gradients: u64,
    /// Evaluations of a Hessian matrix.
    pub hessians: u64,
    /// Multiplications by a matrix or its transpose.
    pub passes: u64,
    /// Wall time, less that spent in progress callbacks.
    pub seconds: f64,
    /// The length of the last step, in the norm of the preconditioner.
    pub step_norm: f64,
    /// The radius of a step, or TRON's next one.
    pub radius: f64,
    /// The step's Lagrange multiplier μ.
    pub multiplier: f64,
    /// Whether the step lies on the boundary.
    pub on_boundary: bool,
    /// Whether the step needed an eigenvector that the gradient does not see.
    pub hard_case: bool,
    /// CGSO's blocks of correction steps.
    pub corrections: u64,
    /// The largest ρ that CGSO's block check measured.
    pub rho_max: f64,
}

impl Report {
    /// Takes its reason from an early stop.
    pub(super) fn explain(&mut self, stop: &Error) {
        self.reason = stop.reason();
        match stop.subject() {
            Some(Subject::Variable(j)) => self.variable = Some(j),
            Some(Subject::Constraint(i)) => self.constraint = Some(i),
            None => {}
        }
    }

    /// `reason`, with the index of the variable or the constraint of which it speaks.
    pub fn message(&self) -> Cow<'static, str> {
        let (words, name) = match (self.variable, self.constraint) {
            (_, Some(i)) => ("a constraint", format!("constraint {i}")),
            (Some(j), None) => ("a variable", format!("x[{j}]")),
            (None, None) => return self.reason.into(),
        };
        self.reason.replacen(words, &format!("{name}, counted from 0,"), 1).into()
    }
}
