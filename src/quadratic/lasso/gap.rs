//! The duality gap of the elastic net, from the slopes g of its loss.
//!
//! The dual point is s times the residual r. With p the penalty and p* its conjugate, the gap is
//!   ½(1 − s)²·‖r‖² + p(w) + s·gᵀw + p*(−s·g).
//! With a ridge, s = 1 is feasible. The ridge can also be taken as further rows of the loss, which leaves
//! a plain lasso, whose p* is 0 once s·‖g‖∞ ≤ l1. The smaller of the two gaps is taken.

use super::entered::Entered;
use crate::quadratic::verdict::{ROUNDING, Terms};
use crate::sys::simd::vectorized;

/// What the gap needs of the columns that have not entered.
#[derive(Clone, Copy, Default)]
pub(super) struct Outside {
    /// The largest `descent` among them, if that exceeds l1.
    pub(super) steepest: f64,
    /// Σ max(descent − l1, 0)².
    excess: f64,
}

impl Outside {
    pub(super) fn of(slopes: &[f64], terms: Terms) -> Self {
        let mut outside = Self::default();
        vectorized!(for descent in slopes.iter().map(|&slope| terms.descent(slope)) {
            if descent > terms.l1 || descent.is_nan() {
                outside.steepest = outside.steepest.max(descent);
                outside.excess += (descent - terms.l1).powi(2);
            }
        });
        outside
    }
}

/// q, its gap, and the norm of its shortest subgradient.
pub(super) fn measure(at: &Entered, outside: Outside, terms: Terms) -> [f64; 3] {
    let Terms { l1, l2, .. } = terms;
    // The products are exact for data that differs by rounding, and on which q differs by ε·size².
    let size = at.y_norm + at.w.iter().zip(&at.norms).map(|(w, norm)| w.abs() * norm).sum::<f64>();
    let Outside { mut steepest, mut excess } = outside;
    let [mut l1_norm, mut square, mut along, mut explained, mut subgradient] =
        [0.0, 0.0, 0.0, 0.0, excess];
    for (a, (&w, &slope)) in at.w.iter().zip(&at.slopes).enumerate() {
        let (whole, error) = (slope + l2 * w, ROUNDING * size * at.norms[a]);
        (l1_norm, square) = (l1_norm + w.abs(), square + w * w);
        (along, explained) = (along + w * slope, explained + w * at.xy[a]);
        steepest = steepest.max(terms.descent(whole) - error);
        excess += (terms.descent(slope) - error - l1).max(0.0).powi(2);
        let shortest =
            if w == 0.0 { (terms.descent(whole) - l1).max(0.0) } else { whole + l1.copysign(w) };
        subgradient += shortest * shortest;
    }
    let residual = (along - explained + at.yy).max(0.0);
    let s = if steepest > l1 { l1 / steepest } else { 1.0 };
    let as_lasso = 0.5 * (1.0 - s).powi(2) * (residual + l2 * square)
        + l1 * l1_norm
        + s * (along + l2 * square);
    let penalty = l1 * l1_norm + 0.5 * l2 * square;
    let with_ridge = if l2 > 0.0 { penalty + along + 0.5 * excess / l2 } else { f64::INFINITY };
    // At w = 0, q is exactly yᵀy/2, and the rounding of XᵀX plays no part.
    let rounding = if l1_norm > 0.0 { ROUNDING * size * size } else { 0.0 };
    [0.5 * residual + penalty, as_lasso.min(with_ridge).max(0.0) + rounding, subgradient.sqrt()]
}
