//! The accepted point of a fit, and what follows from its residuals and Jacobian alone.

use super::terms::row_sizes;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Bounds, Callbacks, Evaluation, is_held};
use crate::run::{Measured, Settings};
use crate::sys::memory;

#[derive(Default)]
pub(crate) struct Point {
    pub(crate) here: Evaluation,
    /// x₀.
    pub(crate) start: Vec<f64>,
    pub(super) bounds: Option<Bounds>,
    /// The norms ‖Jⱼ‖ of the columns.
    pub(super) norms: Vec<f64>,
    /// Whether each variable is outside the active set.
    pub(super) free: Vec<bool>,
    /// ‖∇f‖ over the free variables.
    pub(super) gradient_norm: f64,
    /// The change in r from rounding x: (ε/4)·√Σ(‖Jⱼ‖·xⱼ)².
    pub(super) residual_rounding: f64,
    /// The change in f from rounding x.
    pub(super) rounding: f64,
    /// ‖r(x) − r(x − s) − J·s‖ / ‖J·s‖, for the step s that led here.
    pub(super) nonlinearity: f64,
    /// Whether J has had a secant update since it was last evaluated.
    pub(super) is_updated: bool,
    /// f and ‖∇f‖ at x₀.
    pub(crate) first_value: f64,
    pub(crate) first_norm: f64,
    /// The noise in f, if it was stated or has been measured.
    pub(super) noise: f64,
    pub(super) are_equations: bool,
}

impl Point {
    /// Makes this point, which has its residuals, the start.
    pub(super) fn begin(&mut self, f: &Callbacks, settings: &Settings) {
        let are_equations = f.residuals().is_some_and(|it| it.are_equations);
        self.bounds = f.bounds.clone();
        (self.first_value, self.first_norm) = (self.here.value, f64::NAN);
        (self.noise, self.are_equations) = (settings.noise.unwrap_or(0.0), are_equations);
        (self.nonlinearity, self.is_updated) = (f64::INFINITY, false);
    }

    /// Takes in a new J and gradient.
    pub(super) fn measure(&mut self) -> Result<()> {
        let Evaluation { x, gradient: g, jacobian, .. } = &self.here;
        memory::resize(&mut self.norms, x.len())?;
        memory::resize(&mut self.free, x.len())?;
        jacobian.column_norms(&mut self.norms);
        let (mut square, mut slopes, mut terms) = (0.0, 0.0, 0.0);
        for (j, free) in self.free.iter_mut().enumerate() {
            *free = self.bounds.as_ref().is_none_or(|it| !is_held(x[j], g[j], it.intervals()[j]));
            if *free {
                square += g[j] * g[j];
                slopes += (g[j] * x[j]).abs();
                terms += (0.25 * f64::EPSILON * self.norms[j] * x[j]).powi(2);
            }
        }
        let free_slopes = g.iter().zip(&self.free).filter(|it| *it.1);
        self.gradient_norm = match vector::is_safe_square(square) {
            true => square.sqrt(),
            false => free_slopes.fold(0.0, |norm, (&g, _)| libm::hypot(norm, g)),
        };
        (self.residual_rounding, self.rounding) =
            (terms.sqrt(), 0.25 * f64::EPSILON * slopes + terms);
        if self.first_norm.is_nan() {
            self.first_norm = self.gradient_norm;
        }
        Ok(())
    }

    /// The sizes of the rows. A variable that is still at a start of 0 counts as 1.
    pub(super) fn row_sizes(&self) -> Result<Vec<f64>> {
        let x = &self.here.x;
        row_sizes(
            &self.here,
            |j| if x[j] == 0.0 && self.start[j] == 0.0 { 1.0 } else { x[j].abs() },
        )
    }

    /// ‖r‖.
    pub(super) fn residual_norm(&self) -> f64 {
        (2.0 * self.here.value).sqrt()
    }

    /// The decrease in ½‖r‖² if r changes by u: −rᵀu − ½‖u‖².
    pub(super) fn reduction(&self, u: &[f64]) -> f64 {
        -vector::dot(&self.here.residuals, u) - 0.5 * vector::dot(u, u)
    }

    /// The largest change in f that may be only rounding or noise.
    pub(super) fn uncertainty(&self) -> f64 {
        4.0 * (self.residual_norm() * self.residual_rounding
            + f64::EPSILON * self.here.value
            + self.noise)
    }
}

impl Measured for Point {
    fn value(&self) -> f64 {
        self.here.value
    }

    fn first_value(&self) -> f64 {
        self.first_value
    }

    fn size(&self) -> f64 {
        self.here.value.min((self.first_value - self.here.value).max(0.0))
    }

    fn residual(&self) -> (f64, f64) {
        match self.are_equations {
            true => (self.residual_norm(), (2.0 * self.first_value).sqrt()),
            false => (self.gradient_norm, self.first_norm),
        }
    }

    fn error(&self, relative_rounding: f64) -> f64 {
        self.noise.max(relative_rounding * self.here.value + self.rounding)
    }
}
