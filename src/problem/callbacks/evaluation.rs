//! What the callbacks have said of one point.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::run::Run;

/// A point, with f there and possibly its derivatives.
#[derive(Default)]
pub(crate) struct Evaluation {
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) has_gradient: bool,
    /// Empty unless f is a sum of their squares.
    pub(crate) residuals: Vec<f64>,
    /// The Hessian, or the Jacobian of the residuals, once it has been formed.
    pub(crate) matrix: Option<Matrix>,
    /// How fine its differences were: the second difference of f, or for a Jacobian 1 if careful.
    pub(super) resolution: f64,
    /// With a gradient from values, the change in f from rounding x.
    pub(super) rounding: f64,
}

impl Evaluation {
    pub(crate) fn new(n: usize, run: &mut Run) -> Result<Self> {
        let mut sample = Self::default();
        run.fit(n, [&mut sample.x, &mut sample.gradient])?;
        Ok(sample)
    }
}
