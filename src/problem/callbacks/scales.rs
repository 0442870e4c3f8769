//! The scale of each variable, where the Hessian is known only by its products.
//!
//! After Bradley and Murray, "Matrix-free approximate equilibration" (2011). With units U and a
//! random u of entries near ±1, entry j of UHU·u is about the norm of row j. Each pass divides unit
//! j by the square root of that, and so at least halves the orders of magnitude between rows. It
//! takes one or two products where the units are right already, and a few dozen where they span 24
//! orders.

use super::entries::Curvature;
use super::iterate::CallbackIterate;
use crate::error::Result;
use crate::problem::iterate::Iterate;
use crate::problem::product::Product;
use crate::run::Run;
use crate::sys::random::Random;

/// Rows within this factor of their geometric mean count as equilibrated, since a probe is no more
/// accurate than that.
const TOLERATED: f64 = 1e3;
const MAX_PASSES: usize = 16;
/// The largest unit. A curvature that has all but underflowed would call for a probe that overflows.
const WIDEST: f64 = 1e50;
/// The probes in each of the two passes that end a change of units.
const FINAL_PROBES: usize = 4;
/// In the first so many passes, the unit of a variable whose differences are 0 is lengthened.
const WIDENINGS: usize = 4;

impl CallbackIterate<'_> {
    /// out ← an estimate of the Hessian's diagonal, which is 0 where its row is.
    pub(super) fn probe_diagonal(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        let is_differenced = self.hessian.curvature() == Curvature::Differences;
        if is_differenced && self.hessian.units.is_empty() {
            self.guess_units(run)?;
        }
        let (mut mean, mut final_passes, mut has_changed) = (0.0, 0, false);
        for pass in 0..MAX_PASSES {
            out.fill(0.0);
            let mut is_balanced = false;
            for probe in 0..if final_passes > 0 { FINAL_PROBES } else { 2 } {
                self.probe_rows(FINAL_PROBES * pass + probe, out, run)?;
                mean = run.space.geometric_mean(out)?;
                let is_off = |&row: &f64| match row {
                    0.0 => is_differenced && pass < WIDENINGS,
                    _ => row > TOLERATED * mean || row * TOLERATED < mean,
                };
                is_balanced = !run.space.any(out.iter().any(is_off))?;
                if is_balanced && final_passes == 0 {
                    break;
                }
            }
            if (is_balanced && !has_changed) || mean == 0.0 {
                break;
            }
            let units = self.units(run)?;
            for (unit, &row) in units.iter_mut().zip(&*out) {
                let stretch = if is_differenced && pass < WIDENINGS { TOLERATED } else { 1.0 };
                *unit *= if row > 0.0 { (mean / row).sqrt() } else { stretch };
                *unit = unit.clamp(WIDEST.recip(), WIDEST);
            }
            (self.hessian.is_checked, has_changed) = (false, true);
            final_passes += usize::from(is_balanced || final_passes > 0);
            if final_passes > 2 {
                break;
            }
        }
        for (j, row) in out.iter_mut().enumerate().filter(|(_, row)| **row > 0.0) {
            *row = self.hessian.units.get(j).map_or(mean, |unit| mean / unit / unit);
        }
        Ok(())
    }

    fn units(&mut self, run: &mut Run) -> Result<&mut [f64]> {
        let n = self.x().len();
        if run.space.any(self.hessian.units.len() != n)? {
            run.resize(n, [&mut self.hessian.units])?;
            self.hessian.units.fill(1.0);
        }
        Ok(&mut self.hessian.units)
    }

    /// No one interval suits variables of vastly different sizes, so those sizes are the first
    /// units.
    fn guess_units(&mut self, run: &mut Run) -> Result<()> {
        let mut sizes = run.zeros(self.x().len())?;
        sizes.iter_mut().enumerate().for_each(|(j, size)| *size = self.size(j));
        let mean = run.space.geometric_mean(&sizes)?;
        if run.space.any(sizes.iter().any(|&size| size > TOLERATED * mean))? {
            sizes.iter_mut().for_each(|size| *size = if *size > 0.0 { *size / mean } else { 1.0 });
            (self.hessian.units, self.hessian.is_checked) = (sizes, false);
            self.hessian.interval = Default::default();
        }
        Ok(())
    }

    /// Raises each of `rows` to its entry of |UHU·u|, for the random u of this number.
    fn probe_rows(&mut self, number: usize, rows: &mut [f64], run: &mut Run) -> Result<()> {
        let (offset, total) = run.space.slice(rows.len());
        let (mut v, mut product) = (run.zeros(rows.len())?, run.zeros(rows.len())?);
        let unit = |units: &[f64], j: usize| units.get(j).copied().unwrap_or(1.0);
        for (j, v) in v.iter_mut().enumerate() {
            *v = unit(&self.hessian.units, j) * Random::sign_at(number * total + offset + j);
        }
        run.product(|run| self.apply(&v, &mut product, run))?;
        for (j, (row, product)) in rows.iter_mut().zip(product).enumerate() {
            *row = row.max((product * unit(&self.hessian.units, j)).abs().min(1e300));
        }
        Ok(())
    }
}
