//! max(0, 1 − yz).

use super::row_loss::{Properties, RowLoss, Smoothness, heaviside, positive};

#[derive(Clone, Copy)]
pub(super) struct Hinge;

impl RowLoss for Hinge {
    const PROPERTIES: Properties = Properties {
        classifies: true,
        smoothness: Smoothness::Kinked,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        [positive(1.0 - y * z), -y * heaviside(1.0 - y * z), 0.0]
    }
}
