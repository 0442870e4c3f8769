//! What a problem's fits predict on some rows, and their loss there.

use super::fits::Fit;
use super::loss_sums::LossSums;
use super::problem::Problem;
use super::training_set::TrainingSet;
use crate::error::{Error, Result};
use crate::matrix::{Design, Scratch};
use crate::sys::memory;

/// The most weights, and the most predictions, of the fits that share one pass.
const SHARED_ENTRIES: usize = 1 << 19;

impl TrainingSet<'_> {
    /// Passes each fit's number to `visit`, with its z on these rows.
    pub(super) fn predict(
        &self,
        rows: &[u32],
        fits: &[Fit],
        mut visit: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let (one, mut scratch) = (self.design(), Scratch::default());
        let (width, length) = (one.outputs, one.columns());
        let at_once = (SHARED_ENTRIES / length.max(rows.len() * width).max(1)).max(1);
        let [mut v, mut all, mut z] = Default::default();
        memory::resize(&mut z, rows.len() * width)?;
        for (first, fits) in (0..).step_by(at_once).zip(fits.chunks(at_once)) {
            let design = Design { outputs: width * fits.len(), ..one.clone() };
            memory::resize(&mut v, design.columns())?;
            memory::resize(&mut all, rows.len() * design.outputs)?;
            v.fill(0.0);
            fits.iter().enumerate().for_each(|(k, fit)| fit.weights.write(&mut v[k * length..]));
            design.multiply_rows(rows, &v, &mut all, &mut scratch)?;
            if let Some(at) = all.iter().position(|z| !z.is_finite()) {
                return Err(overflow(rows[at / design.outputs]));
            }
            for k in 0..fits.len() {
                for (z, all) in z.chunks_mut(width).zip(all.chunks(design.outputs)) {
                    z.iter_mut().zip(&all[k * width..]).for_each(|(z, &own)| *z = own);
                }
                if let Some(offset) = self.offset {
                    z.iter_mut().zip(rows).for_each(|(z, &row)| *z += offset[row as usize]);
                }
                visit(first + k, &z)?;
            }
        }
        Ok(())
    }
}

fn overflow(row: u32) -> Error {
    Error::not_finite(format!(
        "the prediction for row {row} overflowed when it was held out; its features are far larger \
         than the other rows', so correct or rescale them"
    ))
}

impl Problem<'_> {
    /// The sums over these rows at their z, with the weights divided by `total`.
    pub(super) fn sums(&self, rows: &[u32], z: &[f64], total: f64) -> Result<LossSums> {
        let (criterion, width) = (&self.set.criterion, self.set.design().outputs);
        let given =
            rows.iter().map(|&row| [self.target(row as usize), self.weight(row as usize) / total]);
        match width {
            1 => Ok(LossSums::of(
                criterion,
                z.iter().zip(given).map(|(&z, [y, weight])| [z, y, weight]),
            )),
            _ => LossSums::of_classes(criterion, z.chunks(width).zip(given), width),
        }
    }
}
