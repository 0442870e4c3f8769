//! r = 0: a smooth problem without constraints.

use super::seam::Penalty;
use crate::error::Result;
use crate::run::Run;

pub(crate) struct Zero;

impl Penalty for Zero {
    fn prox(&self, _: f64, _: &mut [f64], _: &mut Run) -> Result<()> {
        Ok(())
    }

    fn shortest_subgradient<'a>(
        &self,
        _: &[f64],
        gradient: &'a [f64],
        _: &'a mut Vec<f64>,
        _: &mut Run,
    ) -> Result<&'a [f64]> {
        Ok(gradient)
    }

    fn is_rotation_invariant(&self) -> bool {
        true
    }
}
