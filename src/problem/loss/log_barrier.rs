//! −log(z − y).

use super::row_loss::{Properties, RowLoss, Smoothness, Target};

#[derive(Clone, Copy)]
pub(super) struct LogBarrier;

impl RowLoss for LogBarrier {
    const PROPERTIES: Properties = Properties {
        target: Target::Number,
        smoothness: Smoothness::Twice,
        is_bounded_below: false,
        has_flat_tail: false,
        has_dual_step: false,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        [-(z - y).ln(), -1.0 / (z - y), (z - y).powi(-2)]
    }

    #[inline(always)]
    fn slopes(self, _: f64) -> [f64; 2] {
        [f64::NEG_INFINITY, 0.0]
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        u * y - 1.0 - (-u).ln()
    }
}
