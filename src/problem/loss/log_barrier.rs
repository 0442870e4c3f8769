//! −log(z − y).

use super::row_loss::{Properties, RowLoss, Smoothness};

#[derive(Clone, Copy)]
pub(super) struct LogBarrier;

impl RowLoss for LogBarrier {
    const PROPERTIES: Properties = Properties {
        classifies: false,
        smoothness: Smoothness::Twice,
        has_dual_step: false,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        [-(z - y).ln(), -1.0 / (z - y), (z - y).powi(-2)]
    }
}
