//! Each variable's own curvature, where the Hessian is known only by its products.
//!
//! After Bradley and Murray, "Matrix-free approximate equilibration" (2011). With units U and a
//! random u of entries near ±1, entry j of UHU·u has about the norm of row j. Each pass divides a
//! unit by the root of that, and so at least halves the decades between rows. It takes one or two
//! products where the units are right already, and a few dozen where they span 24 decades.

use super::entries::Curvature;
use super::iterate::CallbackIterate;
use crate::error::Result;
use crate::problem::iterate::Iterate;
use crate::problem::product::Product;
use crate::run::Run;
use crate::sys::random::Random;

/// Rows within this factor of the usual one are left alone, since a probe is only good to about that.
const TOLERATED: f64 = 1e3;
const MAX_PASSES: usize = 16;
/// The largest unit. A curvature that has all but underflowed would call for a probe that overflows.
const WIDEST: f64 = 1e50;
/// The probes in each of the two passes that end a change of units.
const FINAL_PROBES: usize = 4;
/// The passes in which a variable that no difference has moved is lengthened.
const WIDENINGS: usize = 4;

impl CallbackIterate<'_> {
    /// out ← an estimate of the Hessian's diagonal, which is 0 where its row is.
    pub(super) fn probe_diagonal(&mut self, out: &mut [f64], run: &mut Run) -> Result<()> {
        let is_differenced = self.hessian.curvature() == Curvature::Differences;
        if is_differenced && self.hessian.units.is_empty() {
            self.guess_units(run)?;
        }
        let (mut usual, mut final_passes, mut has_changed) = (0.0, 0, false);
        for pass in 0..MAX_PASSES {
            out.fill(0.0);
            let mut is_level = false;
            for probe in 0..if final_passes > 0 { FINAL_PROBES } else { 2 } {
                self.probe_rows(FINAL_PROBES * pass + probe, out, run)?;
                usual = run.space.geometric_mean(out)?;
                let is_off = |&row: &f64| match row {
                    0.0 => is_differenced && pass < WIDENINGS,
                    _ => row > TOLERATED * usual || row * TOLERATED < usual,
                };
                is_level = !run.space.any(out.iter().any(is_off))?;
                if is_level && final_passes == 0 {
                    break;
                }
            }
            if (is_level && !has_changed) || usual == 0.0 {
                break;
            }
            let units = self.units(run)?;
            for (unit, &row) in units.iter_mut().zip(&*out) {
                let stretch = if is_differenced && pass < WIDENINGS { TOLERATED } else { 1.0 };
                *unit *= if row > 0.0 { (usual / row).sqrt() } else { stretch };
                *unit = unit.clamp(WIDEST.recip(), WIDEST);
            }
            (self.hessian.is_checked, has_changed) = (false, true);
            final_passes += usize::from(is_level || final_passes > 0);
            if final_passes > 2 {
                break;
            }
        }
        for (j, row) in out.iter_mut().enumerate().filter(|(_, row)| **row > 0.0) {
            *row = self.hessian.units.get(j).map_or(usual, |unit| usual / unit / unit);
        }
        Ok(())
    }

    fn units(&mut self, run: &mut Run) -> Result<&mut [f64]> {
        let n = self.x().len();
        if run.space.any(self.hessian.units.len() != n)? {
            run.fit(n, [&mut self.hessian.units])?;
            self.hessian.units.fill(1.0);
        }
        Ok(&mut self.hessian.units)
    }

    /// No one interval can move variables whose sizes differ vastly, so these start as their units.
    fn guess_units(&mut self, run: &mut Run) -> Result<()> {
        let mut sizes = run.zeros(self.x().len())?;
        sizes.iter_mut().enumerate().for_each(|(j, size)| *size = self.size(j));
        let usual = run.space.geometric_mean(&sizes)?;
        if run.space.any(sizes.iter().any(|&size| size > TOLERATED * usual))? {
            sizes.iter_mut().for_each(|size| *size = if *size > 0.0 { *size / usual } else { 1.0 });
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
