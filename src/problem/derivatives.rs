//! The derivative checker: callbacks against central differences, one index at a time.

use super::callbacks::function::{Callbacks, Evaluation};
use super::callbacks::hessian::Hessian;
use super::iterate::Domain;
use super::objective::{Kind, Objective};
use crate::error::{Error, Result, check_range};
use crate::linalg::vector;
use crate::run::{Run, Space};

/// The steps tried, relative to max(1, |xⱼ|). An entry passes if it matches at any of them, since
/// the best step depends on a scale that only the user knows.
const STEPS: [f64; 5] = [1e-5, 1e-7, 1e-3, 1e-9, 1e-11];

impl Objective<'_> {
    /// Compares the gradient at `x` with differences of f, then the Hessian callback with
    /// differences of the gradient, to a relative `tolerance` such as 1e-5. The error names the
    /// callback that is wrong and the first wrong index. It costs about 4n evaluations.
    pub fn check_derivatives(&self, x: &[f64], tolerance: f64) -> Result<()> {
        check_range("tolerance", tolerance, tolerance > 0.0 && tolerance < 1.0, "between 0 and 1")?;
        let Kind::Callbacks(f) = &self.kind else {
            return Err(Error::invalid("an objective over data has no callbacks to check"));
        };
        Run::once(Space::default(), x.len(), self.check_point(x), |run| {
            let sides = [Evaluation::new(f.n, run)?, Evaluation::new(f.n, run)?];
            let mut checker = Checker { f, tolerance, center: f.sample(x, true, run)?, sides };
            (0..f.n).try_for_each(|j| checker.check_gradient(j, run))?;
            if f.hessian.is_some() {
                let (mut unit, mut column) = (run.zeros(f.n)?, run.zeros(f.n)?);
                (0..f.n).try_for_each(|j| checker.check_hessian(j, &mut unit, &mut column, run))?;
            }
            Ok(())
        })
    }
}

struct Checker<'a> {
    f: &'a Callbacks<'a>,
    tolerance: f64,
    center: Evaluation,
    sides: [Evaluation; 2],
}

/// An entry that did not match: its index, the callback's value and the difference quotient.
type Mismatch = (usize, f64, f64);

impl Checker<'_> {
    fn check_gradient(&mut self, j: usize, run: &mut Run) -> Result<()> {
        let claimed = [self.center.gradient[j]];
        let size = vector::largest_magnitude(&self.center.gradient);
        let wrong =
            self.compare(j, &claimed, size, |side| std::slice::from_ref(&side.value), run)?;
        wrong.map_or(Ok(()), |(_, claimed, found)| {
            Err(Error::invalid(format!(
                "the value callback's gradient is wrong at index {j}: it gives {claimed:e}, but differences of f give {found:e}"
            )))
        })
    }

    fn check_hessian(
        &mut self,
        j: usize,
        unit: &mut [f64],
        column: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        // As in a minimisation, the Hessian callback follows a value call at its own point.
        let _ = self.f.evaluate(&mut self.center, true, run)?;
        unit[j] = 1.0;
        Hessian::new(self.f, run)?.apply(&self.center, unit, None, column, run)?;
        unit[j] = 0.0;
        let wrong =
            self.compare(j, column, vector::largest_magnitude(column), |side| &side.gradient, run)?;
        wrong.map_or(Ok(()), |(i, claimed, found)| {
            Err(Error::invalid(format!(
                "the Hessian callback is wrong at index {i} of its product with unit vector {j}: \
                 it gives {claimed:e}, but differences of the gradient give {found:e}"
            )))
        })
    }

    /// Compares `claimed` with the derivative in xⱼ of `measured`; entries far below `size` are
    /// held to less.
    fn compare(
        &mut self,
        j: usize,
        claimed: &[f64],
        size: f64,
        measured: fn(&Evaluation) -> &[f64],
        run: &mut Run,
    ) -> Result<Option<Mismatch>> {
        let mut first = None;
        let mut noise_width = None;
        // Where every claimed entry is zero there is no scale but that of the first quotient: a
        // true zero shows as quotients that fall far below it as the step shrinks.
        for step in STEPS {
            let Some(width) = self.straddle(j, step, run)? else { continue };
            // The allowance for rounding is that of the first step: at a tiny step it would cover
            // any error.
            let noise_width = *noise_width.get_or_insert(width);
            let flat = first
                .filter(|_| size == 0.0)
                .map_or(0.0, |(_, _, found): Mismatch| 1e-3 * found.abs());
            let (above, below) = (measured(&self.sides[0]), measured(&self.sides[1]));
            let mismatch = (0..claimed.len())
                .map(|i| (i, claimed[i], (above[i] - below[i]) / width))
                .find(|&(i, claimed, found)| {
                    let rounding =
                        8.0 * f64::EPSILON * (above[i].abs() + below[i].abs()) / noise_width;
                    (claimed - found).abs()
                        > self.tolerance * (claimed.abs() + 1e-3 * size) + rounding + flat
                });
            if mismatch.is_none() {
                return Ok(None);
            }
            first = first.or(mismatch);
        }
        let at_edge = || {
            Error::not_finite(format!("x[{j}] is too near the edge of the domain for differences"))
        };
        first.map(Some).ok_or_else(at_edge)
    }

    /// Evaluates both sides of xⱼ and returns their distance, if both are inside the domain.
    fn straddle(&mut self, j: usize, step: f64, run: &mut Run) -> Result<Option<f64>> {
        let h = step * self.center.x[j].abs().max(1.0);
        for (side, h) in self.sides.iter_mut().zip([h, -h]) {
            side.x.copy_from_slice(&self.center.x);
            side.x[j] += h;
            if self.f.evaluate(side, true, run)? == Domain::Outside {
                return Ok(None);
            }
        }
        Ok(Some(self.sides[0].x[j] - self.sides[1].x[j]))
    }
}
