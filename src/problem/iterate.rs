//! A point of an objective, with its caches: all that a minimiser sees of the problem.

use super::direction::Direction;
use super::noise::Noise;
use super::product::Product;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::run::Run;

/// The most directions in one probe.
pub(crate) const MAX_SPAN: usize = 12;

/// The highest derivative that a probe finds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Order {
    Value,
    Slope,
    Curvature,
}

/// Whether f and its derivatives are finite at a point.
#[derive(Clone, Copy, PartialEq)]
#[must_use]
pub(crate) enum Domain {
    Inside,
    Outside,
}

impl Domain {
    pub(crate) fn of(numbers: &[f64]) -> Self {
        if numbers.iter().fold(true, |all, number| all & number.is_finite()) {
            Self::Inside
        } else {
            Self::Outside
        }
    }
}

/// φ(t) = f(x + Σ tᵢ·spanᵢ) − f(x) and its derivatives, at one t.
#[derive(Clone, Copy, Default)]
pub(crate) struct Local {
    pub(crate) change: f64,
    pub(crate) slope: [f64; MAX_SPAN],
    pub(crate) curvature: [[f64; MAX_SPAN]; MAX_SPAN],
}

/// As a [`Product`], an iterate is the Hessian at its point.
pub(crate) trait Iterate: Product {
    fn x(&self) -> &[f64];
    fn value(&self) -> f64;
    fn gradient(&self) -> &[f64];

    /// A zero direction of this problem's size.
    fn new_direction(&self, run: &mut Run) -> Result<Direction>;

    /// Evaluates φ at t. Over data this costs one pass for each direction edited since its last
    /// probe, and otherwise O(rows).
    fn probe(
        &mut self,
        span: &mut [Direction],
        t: &[f64],
        order: Order,
        out: &mut Local,
        run: &mut Run,
    ) -> Result<Domain>;

    /// Moves to x + Σ tᵢ·spanᵢ and finds the gradient there, unless that is outside the domain.
    fn advance(&mut self, span: &mut [Direction], t: &[f64], run: &mut Run) -> Result<Domain>;

    /// Recomputes from x alone whatever was updated step by step; true if there was any.
    fn refresh(&mut self, run: &mut Run) -> Result<bool>;

    /// Whether products are exact, rather than differences of gradients.
    fn has_hessian(&self) -> bool {
        true
    }

    /// Whether the gradient itself comes from differences, and so costs n values or more.
    fn is_differenced(&self) -> bool {
        false
    }

    /// The Hessian here, if it is given as a matrix.
    fn hessian_matrix(&mut self, _run: &mut Run) -> Result<Option<Matrix>> {
        Ok(None)
    }

    /// out ← the Hessian's diagonal, or an estimate of its size.
    fn diagonal(&mut self, out: &mut [f64], run: &mut Run) -> Result<()>;

    fn noise(&self) -> Noise;

    /// Measures the noise in f here. Callbacks are sampled on x + t·d, at first with |t| ≤ 1.
    fn measure_noise(&mut self, d: &mut Direction, run: &mut Run) -> Result<()>;
}
