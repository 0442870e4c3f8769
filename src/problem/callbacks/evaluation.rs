//! The values of the callbacks at one point.

use super::jacobian::Jacobian;
use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::Matrix;
use crate::run::Run;
use crate::sys::memory;

/// A point, with f there and possibly its derivatives.
#[derive(Default)]
pub(crate) struct Evaluation {
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    pub(crate) gradient: Vec<f64>,
    pub(crate) has_gradient: bool,
    /// The residuals, if f has any. Under a robust loss they are weighted.
    pub(crate) residuals: Vec<f64>,
    /// Under a robust loss, the user's own residuals, and the weights of the rows of J.
    pub(super) own_residuals: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// The Jacobian of the residuals. It comes with the gradient, unless it is given by products.
    pub(crate) jacobian: Jacobian,
    /// The Hessian, once it has been filled.
    pub(crate) matrix: Option<Matrix>,
    /// The accuracy of its differences: the target second difference of f, or for a Jacobian 1 if
    /// they were careful and 0 if not.
    pub(crate) resolution: f64,
    /// With a gradient from values, the change in f from rounding x.
    pub(super) rounding: f64,
}

impl Evaluation {
    pub(crate) fn new(n: usize, run: &mut Run) -> Result<Self> {
        let mut sample = Self::default();
        run.resize(n, [&mut sample.x, &mut sample.gradient])?;
        Ok(sample)
    }

    /// The residuals as the callback gave them.
    pub(crate) fn own_residuals(&self) -> &[f64] {
        if self.weights.is_empty() { &self.residuals } else { &self.own_residuals }
    }

    /// out ← the change in the residuals from here to `other`, which J·s predicts.
    pub(crate) fn change_to(&self, other: &Self, out: &mut [f64]) {
        let pairs = other.own_residuals().iter().zip(self.own_residuals());
        out.iter_mut().zip(pairs).for_each(|(out, (to, from))| *out = to - from);
        out.iter_mut().zip(&self.weights).for_each(|(out, weight)| *out *= weight);
    }

    /// Multiplies each residual and its row of J by a factor.
    pub(crate) fn scale_rows(&mut self, factor: impl Fn(usize) -> f64) {
        self.residuals.iter_mut().enumerate().for_each(|(i, r)| *r *= factor(i));
        self.value = 0.5 * vector::dot(&self.residuals, &self.residuals);
        if self.has_gradient {
            self.jacobian.scale_rows(factor);
            self.jacobian.multiply_transposed(&self.residuals, &mut self.gradient);
        }
    }

    /// x, the user's own residuals, and the Jacobian to be filled.
    pub(super) fn for_differences(&mut self) -> (&mut [f64], &[f64], &mut Jacobian) {
        let own = if self.weights.is_empty() { &self.residuals } else { &self.own_residuals };
        (&mut self.x, own, &mut self.jacobian)
    }

    /// Takes x, f and the residuals from another, with no derivatives.
    pub(crate) fn assign_values(&mut self, other: &Self, run: &mut Run) -> Result<()> {
        (self.value, self.has_gradient, self.matrix) = (other.value, false, None);
        run.resize(other.x.len(), [&mut self.gradient])?;
        run.space.agree(
            [
                (&mut self.x, &other.x),
                (&mut self.residuals, &other.residuals),
                (&mut self.own_residuals, &other.own_residuals),
                (&mut self.weights, &other.weights),
            ]
            .into_iter()
            .try_for_each(|(to, from)| memory::assign(to, from)),
        )
    }
}
