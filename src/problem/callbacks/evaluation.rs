//! What the callbacks have said of one point.

use super::stencil::Stencil;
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
    /// How a Jacobian is to be taken from differences.
    pub(crate) stencil: Stencil,
}

impl Evaluation {
    pub(crate) fn new(n: usize, run: &mut Run) -> Result<Self> {
        let mut sample = Self::default();
        run.fit(n, [&mut sample.x, &mut sample.gradient])?;
        Ok(sample)
    }
}
