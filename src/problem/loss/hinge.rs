//! max(0, 1 − yz).

use super::row_loss::{
    Properties, RowLoss, Smoothness, Target, heaviside, positive, slopes_of_margin,
};

#[derive(Clone, Copy)]
pub(super) struct Hinge;

impl RowLoss for Hinge {
    const PROPERTIES: Properties = Properties {
        target: Target::Sign,
        smoothness: Smoothness::Kinked,
        is_bounded_below: true,
        has_flat_tail: false,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        [positive(1.0 - y * z), -y * heaviside(1.0 - y * z), 0.0]
    }

    #[inline(always)]
    fn slopes(self, y: f64) -> [f64; 2] {
        slopes_of_margin(y, 1.0)
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        u * y
    }
}
