//! exp(z) − yz.

use super::elementary::exp_of_negative;
use super::row_loss::{Properties, RowLoss, Smoothness, Target};

#[derive(Clone, Copy)]
pub(super) struct Poisson;

impl RowLoss for Poisson {
    const PROPERTIES: Properties = Properties {
        target: Target::Count,
        smoothness: Smoothness::Twice,
        is_bounded_below: false,
        has_flat_tail: true,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let lesser = exp_of_negative(z.abs());
        let mean = if z > 0.0 { 1.0 / lesser } else { lesser };
        [mean - y * z, mean - y, mean]
    }

    #[inline(always)]
    fn slopes(self, y: f64) -> [f64; 2] {
        [-y, f64::INFINITY]
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        let mean = u + y;
        if mean > 0.0 { mean * (mean.ln() - 1.0) } else { 0.0 }
    }
}
