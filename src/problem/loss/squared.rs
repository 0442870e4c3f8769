//! (z − y)².

use super::row_loss::{ANY_SLOPE, Properties, RowLoss, Smoothness, Target};

#[derive(Clone, Copy)]
pub(super) struct Squared;

impl RowLoss for Squared {
    const PROPERTIES: Properties = Properties {
        target: Target::Number,
        smoothness: Smoothness::Twice,
        is_bounded_below: true,
        has_flat_tail: false,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        [(z - y) * (z - y), 2.0 * (z - y), 2.0]
    }

    #[inline(always)]
    fn slopes(self, _: f64) -> [f64; 2] {
        ANY_SLOPE
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        u * y + 0.25 * u * u
    }
}
