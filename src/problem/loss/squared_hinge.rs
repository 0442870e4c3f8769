//! max(0, 1 − yz)².

use super::row_loss::{
    Properties, RowLoss, Smoothness, Target, heaviside, positive, slopes_of_margin,
};

#[derive(Clone, Copy)]
pub(super) struct SquaredHinge;

impl RowLoss for SquaredHinge {
    const PROPERTIES: Properties = Properties {
        target: Target::Sign,
        smoothness: Smoothness::Once,
        is_bounded_below: true,
        has_flat_tail: false,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let shortfall = positive(1.0 - y * z);
        [shortfall * shortfall, -2.0 * y * shortfall, 2.0 * heaviside(shortfall)]
    }

    #[inline(always)]
    fn slopes(self, y: f64) -> [f64; 2] {
        slopes_of_margin(y, f64::INFINITY)
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        u * y + 0.25 * u * u
    }
}
