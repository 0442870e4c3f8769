//! Bounds as a penalty: r is 0 in the box, and infinite outside.

use super::seam::Penalty;
use crate::error::Result;
use crate::problem::bounds::{Bounds, is_held};
use crate::run::Run;

impl Penalty for Bounds {
    fn prox(&self, _: f64, x: &mut [f64], _: &mut Run) -> Result<()> {
        self.project(x);
        Ok(())
    }

    fn shortest_subgradient<'a>(
        &self,
        x: &[f64],
        gradient: &'a [f64],
        work: &'a mut Vec<f64>,
        run: &mut Run,
    ) -> Result<&'a [f64]> {
        run.resize(x.len(), [&mut *work])?;
        for ((out, &g), (&x, &ends)) in
            work.iter_mut().zip(gradient).zip(x.iter().zip(self.intervals()))
        {
            *out = if is_held(x, g, ends) { 0.0 } else { g };
        }
        Ok(work)
    }

    fn bounds(&self) -> Option<&Bounds> {
        Some(self)
    }
}
