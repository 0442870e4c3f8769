//! (z − y)².

use super::row_loss::{Properties, RowLoss, Smoothness};

#[derive(Clone, Copy)]
pub(super) struct Squared;

impl RowLoss for Squared {
    const PROPERTIES: Properties = Properties {
        classifies: false,
        smoothness: Smoothness::Twice,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        [(z - y) * (z - y), 2.0 * (z - y), 2.0]
    }
}
