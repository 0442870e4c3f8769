//! The inner solve of the Newton methods: a step on the quadratic model at the accepted point.

use super::projected::FaceModel;
use crate::error::Result;
use crate::minimize::face::OnFace;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Method, Run, Settings};
use crate::step::{Measures, Operators, Stepper, Submatrix, Terms, may_factor};

/// ξ in the test ‖∇²f·s + ∇f‖ ≤ ξ‖∇f‖, which ends an inner solve.
#[derive(Clone, Copy)]
pub(crate) enum Forcing {
    /// The paper's 0.1.
    Constant,
    /// Falling with √‖∇f‖, for superlinear convergence, but no lower than the last step needs.
    Superlinear,
}

impl Forcing {
    pub(crate) fn at(self, at: &State) -> f64 {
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
    /// Whether the preconditioner has been built at this point.
    is_updated: bool,
    /// The c for which M was like c²·I along the last gradient.
    pub(super) unit: f64,
    /// For H and M⁻¹ on a face.
    work: [Vec<f64>; 2],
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
            is_updated: false,
            unit: 1.0,
            work: Default::default(),
        }
    }

    /// Takes in the model, unless it is held already, and returns ‖∇f‖ in the preconditioner's norm.
    pub(crate) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        if let Some(norm) = self.loaded {
            return Ok(norm);
        }
        if !std::mem::replace(&mut self.is_updated, true) {
            self.metric.update(at, run)?;
        }
        self.metric.restrict(at, run)?;
        self.stepper.load(at.face_gradient(), self.metric.inverse().is_some(), run)?;
        if let Some(face) = &at.face {
            run.fit(face.free.len(), &mut self.work)?;
        }
        let norm = self.with_operators(at, run, |stepper, mut operators, run| {
            stepper.finish_loading(&mut operators, run)
        })?;
        if let Some(face) = at.face.as_ref().filter(|_| norm > 0.0) {
            self.unit = run.space.norm(&face.gradient)? / norm;
        }
        Ok(*self.loaded.insert(norm))
    }

    /// Does `work` with H and M⁻¹, on the face if there is one.
    fn with_operators<T>(
        &mut self,
        at: &mut State,
        run: &mut Run,
        work: impl FnOnce(&mut Stepper, Operators, &mut Run) -> Result<T>,
    ) -> Result<T> {
        let (face, [h_work, inverse_work]) = (at.face.as_ref(), &mut self.work);
        let mut inverse =
            self.metric.inverse().map(|whole| OnFace { whole, face, work: inverse_work });
        let matrix = at.iterate.callbacks().map_or(Ok(None), |it| it.hessian_matrix(run))?;
        let matrix = matrix.filter(|h| {
            inverse.is_none() && may_factor(self.method, h.rows(), h.nonzeros(), self.max_memory)
        });
        let operators = Operators {
            h: &mut OnFace { whole: &mut *at.iterate, face, work: h_work },
            inverse: inverse.as_mut().map(|inverse| inverse as _),
            matrix: matrix
                .as_ref()
                .map(|whole| Submatrix { whole, free: face.map(|it| &it.free[..]) }),
        };
        work(&mut self.stepper, operators, run)
    }

    /// Drops the model, after the point has moved.
    pub(crate) fn unload(&mut self) {
        (self.loaded, self.is_updated) = (None, false);
    }

    /// Drops the model, after the face has changed.
    pub(crate) fn leave_face(&mut self) {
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
        let (method, d) = (self.method, d.edit());
        let q = self.with_operators(at, run, |stepper, operators, run| {
            stepper.solve_inner(method, terms, operators, d, run)
        })?;
        at.face.iter().for_each(|face| face.restrict(d));
        Ok(q)
    }
}

impl FaceModel for InnerSolver<'_> {
    fn scale(&self, _: usize) -> f64 {
        self.unit
    }

    fn multiply(&self, v: &[f64], out: &mut [f64], at: &mut State, run: &mut Run) -> Result<()> {
        run.product(|run| at.iterate.apply(v, out, run))
    }

    fn solve_on_face(
        &mut self,
        radius: f64,
        tolerance: f64,
        at: &mut State,
        w: &mut Direction,
        run: &mut Run,
    ) -> Result<Measures> {
        self.leave_face();
        self.load(at, run)?;
        self.solve(radius, tolerance, at, w, run)
    }
}
