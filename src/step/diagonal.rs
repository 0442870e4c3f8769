//! The diagonal preconditioner.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::Product;
use crate::run::Run;

/// As a [`Product`], the inverse of a positive diagonal matrix.
#[derive(Default)]
pub(crate) struct Diagonal {
    pub(crate) inverse: Vec<f64>,
}

impl Diagonal {
    /// Takes the magnitudes of the n entries that `fill` writes. A zero becomes their mean.
    pub(crate) fn set(
        &mut self,
        n: usize,
        fill: impl FnOnce(&mut [f64], &mut Run) -> Result<()>,
        run: &mut Run,
    ) -> Result<()> {
        run.resize(n, [&mut self.inverse])?;
        fill(&mut self.inverse, run)?;
        let mut total = [self.inverse.iter().map(|entry| entry.abs()).sum()];
        run.space.sum_variables(&mut total)?;
        let mean = total[0] / run.space.slice(n).1 as f64;
        let stand_in = if mean.is_normal() { mean } else { 1.0 };
        vector::update(&mut self.inverse, 8, |_, entries| {
            for entry in entries {
                let size = entry.abs();
                *entry = 1.0 / if size >= f64::MIN_POSITIVE { size.min(1e300) } else { stand_in };
            }
        });
        Ok(())
    }
}

impl Product for Diagonal {
    fn apply(&mut self, v: &[f64], out: &mut [f64], _: &mut Run) -> Result<()> {
        vector::multiply(out, 1.0, &self.inverse, v);
        Ok(())
    }
}
