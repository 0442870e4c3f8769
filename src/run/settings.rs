//! A solver's settings.

use super::method::{Ability, Method};
use crate::error::{Result, check_range};
use crate::named::named_enum;

named_enum! {
    /// How TRON updates its radius.
    RadiusRule, "radius_rule" {
        /// As `Old`, but a very good step on the boundary quadruples the radius.
        New = "new",
        /// The estimated best step length, kept within bounds that depend on the model's fit.
        Old = "old",
        /// Fixed factors, with no estimate of the best step length.
        Simple = "simple",
    }
}

named_enum! {
    /// How TRON estimates the best length along its last step.
    StepEstimate, "step_estimate" {
        /// The minimum of a parabola.
        Interpolation = "interpolation",
        /// Bisection on the slope.
        Bisection = "bisection",
    }
}

named_enum! {
    /// How far to move along a direction.
    LineSearch, "line_search" {
        /// Halve the length until f decreases enough.
        Backtracking = "backtracking",
        /// To a minimum along the line.
        Exact = "exact",
        /// To a point that meets the strong Wolfe conditions.
        Wolfe = "wolfe",
        /// To the minimum of the quadratic model, backtracking if f does not decrease.
        Hessian = "hessian",
    }
}

named_enum! {
    /// How nonlinear CG weighs its last direction.
    Beta, "beta" {
        /// Fletcher and Reeves.
        FletcherReeves = "fletcher_reeves",
        /// Polak and Ribière.
        PolakRibiere = "polak_ribiere",
        /// Polak and Ribière, but never negative.
        PolakRibierePlus = "polak_ribiere_plus",
        /// Hager and Zhang.
        HagerZhang = "hager_zhang",
        /// Conjugacy under the Hessian at the last point.
        Hessian = "hessian",
    }
}

named_enum! {
    /// The built-in preconditioner.
    Preconditioner, "preconditioner" {
        /// None for a step, whose region it would change; for a minimiser, the best.
        Auto = "auto",
        /// No built-in preconditioner.
        None = "none",
        /// From the diagonal of a matrix, a Gram operator, the Hessian over data, or JᵀJ.
        Diagonal = "diagonal",
        /// An incomplete Cholesky factor, of a Hessian that is given as a matrix.
        Cholesky = "cholesky",
    }
}

impl Preconditioner {
    /// Whether the user has asked for a particular one.
    pub(crate) fn is_named(self) -> bool {
        matches!(self, Self::Diagonal | Self::Cholesky)
    }
}

/// A solver's settings. `None` stands for a default that depends on the problem. A method ignores
/// the settings that it does not use.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Relative tolerance: by default 1e-6 for a step, 1e-8 for callbacks and 1e-4 over data.
    pub tolerance: Option<f64>,
    /// A residual this small always suffices.
    pub absolute_tolerance: f64,
    /// A minimiser's bound on `gap` / min(|f|, f(x₀) − f): by default 1e-10 for callbacks and 1e-5 over
    /// data, or a looser `tolerance` that was set. Infinity leaves only the test of the gradient.
    pub accuracy: Option<f64>,
    /// The error in a value of f. By default it is measured, when progress slows.
    pub noise: Option<f64>,
    /// The most by which a constraint may be violated: by default 1e-8, or less for one of a tiny scale.
    pub feasibility_tolerance: Option<f64>,
    /// The most that any variable moves in one trial.
    pub max_step: f64,
    /// By default 100,000, and for a step 10·n more.
    pub max_iterations: Option<u64>,
    /// The most products with the Hessian.
    pub max_products: u64,
    /// The most evaluations of f.
    pub max_evaluations: u64,
    /// The most wall time.
    pub max_seconds: f64,
    /// The most bytes for a Lanczos basis, a dense matrix or a factor.
    pub max_memory: u64,
    /// Print each iteration to standard error.
    pub verbose: bool,
    /// The caller promises that H is positive semidefinite.
    pub convex: bool,
    /// A step starts from the d that it is given.
    pub warm_start: bool,
    /// TRON's first radius: by default ‖∇f‖ over data, and for callbacks 1, or √(2|f|) in scaled variables.
    pub initial_radius: Option<f64>,
    /// f and its gradient cost the same, so always ask for both.
    pub always_gradient: bool,
    /// A minimisation also finds the covariance of its answer.
    pub covariance: bool,
    /// The bound in CGSO's block check.
    pub rho: f64,
    /// The moves that L-BFGS remembers: by default from 50 down to 6, as the variables grow.
    pub pairs: Option<u64>,
    /// TRON's step method.
    pub step: Method,
    /// TRON's rule for the radius.
    pub radius_rule: RadiusRule,
    /// TRON's estimate of the best step length.
    pub step_estimate: StepEstimate,
    /// By default backtracking for Newton, and Wolfe for nonlinear CG.
    pub line_search: Option<LineSearch>,
    /// Nonlinear CG's formula.
    pub beta: Beta,
    /// The built-in preconditioner.
    pub preconditioner: Preconditioner,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: None,
            absolute_tolerance: 0.0,
            accuracy: None,
            noise: None,
            feasibility_tolerance: None,
            max_step: f64::INFINITY,
            max_iterations: None,
            max_evaluations: u64::MAX,
            max_products: u64::MAX,
            max_seconds: f64::INFINITY,
            max_memory: 1 << 30,
            verbose: false,
            convex: false,
            warm_start: false,
            initial_radius: None,
            always_gradient: false,
            covariance: false,
            rho: 5.0,
            pairs: None,
            step: Method::Auto,
            radius_rule: RadiusRule::New,
            step_estimate: StepEstimate::Interpolation,
            line_search: None,
            beta: Beta::HagerZhang,
            preconditioner: Preconditioner::Auto,
        }
    }
}

impl Settings {
    pub(crate) const DEFAULT_MAX_ITERATIONS: u64 = 100_000;

    /// A minimiser's most iterations.
    pub(crate) fn iteration_limit(&self) -> u64 {
        self.max_iterations.unwrap_or(Self::DEFAULT_MAX_ITERATIONS)
    }

    /// Checks each setting's range. Combinations are checked by the solve.
    pub(crate) fn check(&self) -> Result<()> {
        let tolerances = [
            ("tolerance", self.tolerance.unwrap_or(0.0)),
            ("absolute_tolerance", self.absolute_tolerance),
            ("noise", self.noise.unwrap_or(0.0)),
            ("feasibility_tolerance", self.feasibility_tolerance.unwrap_or(0.0)),
        ];
        for (name, value) in tolerances {
            check_range(name, value, value.is_finite() && value >= 0.0, "finite and at least 0")?;
        }
        let accuracy = self.accuracy.unwrap_or(1.0);
        check_range("accuracy", accuracy, accuracy >= 0.0, "at least 0")?;
        check_range("max_step", self.max_step, self.max_step > 0.0, "positive")?;
        check_range("max_seconds", self.max_seconds, self.max_seconds >= 0.0, "at least 0")?;
        let radius = self.initial_radius.unwrap_or(1.0);
        let is_valid = radius.is_finite() && radius > 0.0;
        check_range("initial_radius", radius, is_valid, "finite and positive")?;
        check_range("rho", self.rho, self.rho >= 1.0, "at least 1")?;
        let pairs = self.pairs.unwrap_or(1) as f64;
        check_range("pairs", pairs, pairs >= 1.0, "at least 1")?;
        self.step.require(&[Ability::Step], "be the step")
    }
}
