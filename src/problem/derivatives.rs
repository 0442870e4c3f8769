//! The derivative checker: callbacks against differences, one index at a time.

use super::callbacks::differences::Differences;
use super::callbacks::entries::Curvature;
use super::callbacks::evaluation::Evaluation;
use super::callbacks::function::Callbacks;
use super::callbacks::hessian::Hessian;
use super::callbacks::interval::{Axis, slope};
use super::callbacks::residuals::Residuals;
use super::callbacks::robust::ResidualLoss;
use super::iterate::Domain;
use super::objective::{Kind, Objective};
use crate::error::{Error, Result, check_range};
use crate::linalg::vector;
use crate::run::{Run, Space};
use crate::sys::memory;
use crate::sys::random::Random;

/// The steps tried, relative to max(1, |xⱼ|). An entry passes if it matches at any of them, since
/// the best step depends on a scale that only the user knows.
const STEPS: [f64; 5] = [1e-5, 1e-7, 1e-3, 1e-9, 1e-11];
/// An entry below this ratio to the largest is held to the tolerance of one that is that large.
const SMALL_ENTRY: f64 = 1e-3;

impl Objective<'_> {
    /// Compares the gradient at `x` with differences of f, then the Hessian callback with
    /// differences of the gradient, to a relative `tolerance` such as 1e-5. For residuals it
    /// compares their Jacobian, and for constraints their Jacobian and second derivatives. The
    /// error names the callback that is wrong and the first wrong index. It costs about 4n
    /// evaluations, all within the bounds, onto which `x` is projected.
    pub fn check_derivatives(&self, x: &[f64], tolerance: f64) -> Result<()> {
        check_range("tolerance", tolerance, tolerance > 0.0 && tolerance < 1.0, "between 0 and 1")?;
        self.check_point(x)?;
        let mut plain = self.clone();
        plain.residuals_mut().into_iter().for_each(|it| it.robust.loss = ResidualLoss::Linear);
        let blocks =
            self.constraints.iter().filter_map(|it| Some((it.rows.start, self.confine(it)?)));
        let blocks: Vec<_> = blocks.filter(|(_, c)| !c.is_differenced()).collect();
        match &plain.kind {
            Kind::Callbacks(f) if !f.is_differenced() => check(f, x, tolerance)?,
            _ if !blocks.is_empty() => {}
            Kind::Data(_) => {
                return Err(Error::invalid("an objective over data has no callbacks to check"));
            }
            Kind::Callbacks(f) if f.lacks_gradient => {
                return Err(Error::invalid("the value callback gives no gradient to check"));
            }
            Kind::Callbacks(_) => {
                return Err(Error::invalid("the residuals have no Jacobian callback to check"));
            }
        }
        blocks.iter().try_for_each(|(first, c)| {
            let checked = check(c, x, tolerance).and_then(|()| check_curvature(c, x, tolerance));
            checked.map_err(|error| {
                let cause = format!("in the constraints that begin at row {first}, {error}");
                Error::new(error.status(), cause)
            })
        })
    }
}

fn check(f: &Callbacks, x: &[f64], tolerance: f64) -> Result<()> {
    Run::once(Space::default(), x.len(), Ok(()), |run| {
        let mut checker = Checker::new(f, x, tolerance, run)?;
        if let Some(residuals) = f.residuals() {
            return checker.check_jacobian(residuals, run);
        }
        (0..f.n).try_for_each(|j| checker.check_gradient(j, run))?;
        if f.curvature() == Curvature::Differences {
            Ok(())
        } else {
            checker.check_hessian("Hessian", run)
        }
    })
}

/// Σ yᵢ·∇²cᵢ is the Hessian of yᵀc, which is checked for a random y.
fn check_curvature(c: &Callbacks, x: &[f64], tolerance: f64) -> Result<()> {
    let given = |it: &&Residuals| it.curvature() != Curvature::Differences;
    let Some(residuals) = c.residuals().filter(given) else { return Ok(()) };
    let y = memory::collect((0..residuals.m).map(Random::normal_at))?;
    let value = |x: &[f64], gradient: Option<&mut [f64]>| {
        Run::once(Space::default(), c.n, Ok(()), |run| {
            let mut at = Evaluation::new(c.n, run)?;
            at.x.copy_from_slice(x);
            if c.evaluate(&mut at, true, &mut Differences::default(), run)? == Domain::Outside {
                return Ok(f64::NAN);
            }
            gradient.map(|out| residuals.multiply(&at, true, &y, out, run)).transpose()?;
            Ok(vector::dot(&y, &at.residuals))
        })
    };
    let mut weighted =
        Objective::from_fns(c.n, value, |x, v, out| residuals.curvature_product((x, &y), v, out));
    if residuals.curvature() == Curvature::Matrix {
        weighted.set_hessian_builder(|x| {
            let matrix = Run::once(Space::default(), c.n, Ok(()), |run| {
                residuals.curvature_matrix(x, &y, run)
            })?;
            Ok(matrix.expect("it is given as a matrix"))
        })?;
    }
    weighted.bounds_mut().clone_from(&c.bounds);
    Run::once(Space::default(), c.n, Ok(()), |run| {
        let weighted = weighted.callbacks().expect("it has callbacks");
        Checker::new(weighted, x, tolerance, run)?.check_hessian("curvature", run)
    })
}

struct Checker<'a> {
    f: &'a Callbacks<'a>,
    tolerance: f64,
    center: Evaluation,
    sides: [Evaluation; 2],
}

/// An entry that did not match: its index, the callback's value and the difference quotient.
type Mismatch = (usize, f64, f64);

impl<'a> Checker<'a> {
    fn new(f: &'a Callbacks<'a>, x: &[f64], tolerance: f64, run: &mut Run) -> Result<Self> {
        let sides = [Evaluation::new(f.n, run)?, Evaluation::new(f.n, run)?];
        Ok(Self { f, tolerance, center: f.sample(x, true, run)?, sides })
    }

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

    /// As in a minimisation, a callback for derivatives follows a call for f at its own point.
    fn return_to_center(&mut self, run: &mut Run) -> Result<()> {
        if self.f.product_calls_back(&self.center) {
            let _ = self.f.evaluate(&mut self.center, true, &mut Differences::default(), run)?;
        }
        self.f.fill_hessian(&mut self.center, run)
    }

    fn check_hessian(&mut self, name: &str, run: &mut Run) -> Result<()> {
        let (mut unit, mut column) = (run.zeros(self.f.n)?, run.zeros(self.f.n)?);
        for j in 0..self.f.n {
            self.return_to_center(run)?;
            unit[j] = 1.0;
            Hessian::once(self.f, &self.center, &unit, &mut column, run)?;
            unit[j] = 0.0;
            let size = vector::largest_magnitude(&column);
            if let Some((i, claimed, found)) =
                self.compare(j, &column, size, |it| &it.gradient, run)?
            {
                return Err(Error::invalid(format!(
                    "the {name} callback is wrong at index {i} of its product with unit vector {j}: \
                     it gives {claimed:e}, but differences of the gradient give {found:e}"
                )));
            }
        }
        Ok(())
    }

    /// Each column against differences, and against the transposed product with a random u.
    fn check_jacobian(&mut self, residuals: &Residuals, run: &mut Run) -> Result<()> {
        let (mut unit, mut transposed) = (run.zeros(self.f.n)?, run.zeros(self.f.n)?);
        let (mut u, mut column) = (run.zeros(residuals.m)?, run.zeros(residuals.m)?);
        u.iter_mut().enumerate().for_each(|(i, u)| *u = Random::normal_at(i));
        residuals.multiply(&self.center, true, &u, &mut transposed, run)?;
        for (j, &claimed) in transposed.iter().enumerate() {
            self.return_to_center(run)?;
            unit[j] = 1.0;
            residuals.multiply(&self.center, false, &unit, &mut column, run)?;
            unit[j] = 0.0;
            let size = vector::largest_magnitude(&column);
            if let Some((i, claimed, found)) =
                self.compare(j, &column, size, |it| &it.residuals, run)?
            {
                return Err(Error::invalid(format!(
                    "the Jacobian callback is wrong in row {i} and column {j}, counted from 0: \
                     it gives {claimed:e}, but differences of the residuals give {found:e}"
                )));
            }
            let found = vector::dot(&u, &column);
            if (claimed - found).abs() > self.tolerance * vector::norm(&column) {
                return Err(Error::invalid(format!(
                    "the Jacobian callback's transposed product is wrong at index {j}: \
                     it gives {claimed:e}, but the plain product implies {found:e}"
                )));
            }
        }
        Ok(())
    }

    /// Compares `claimed`, whose largest entry is `size`, with the derivative in xⱼ of `measured`.
    fn compare(
        &mut self,
        j: usize,
        claimed: &[f64],
        size: f64,
        measured: fn(&Evaluation) -> &[f64],
        run: &mut Run,
    ) -> Result<Option<Mismatch>> {
        let interval = self.f.interval(j);
        if interval[0] == interval[1] {
            return Ok(None);
        }
        let (mut first, mut noise_width) = (None, None);
        for step in STEPS {
            let Some([a, b]) = self.straddle(j, step, interval, run)? else { continue };
            // The allowance for rounding is that of the first step: at a tiny step it would cover
            // any error.
            let noise_width = *noise_width.get_or_insert((a - b).abs());
            // If every claimed entry is 0, the first quotient gives the only scale. Those of a true
            // zero become far smaller than it as the step shrinks.
            let flat = first
                .filter(|_| size == 0.0)
                .map_or(0.0, |(_, _, found): Mismatch| 1e-3 * found.abs());
            let [centre, at_a, at_b] = [&self.center, &self.sides[0], &self.sides[1]].map(measured);
            let quotient = |i: usize| slope([a, b], [at_a[i] - centre[i], at_b[i] - centre[i]]);
            let mismatch = (0..claimed.len()).map(|i| (i, claimed[i], quotient(i))).find(
                |&(i, claimed, found)| {
                    let rounding =
                        8.0 * f64::EPSILON * (at_a[i].abs() + at_b[i].abs()) / noise_width;
                    let allowed =
                        self.tolerance * (claimed.abs() + SMALL_ENTRY * size) + rounding + flat;
                    !claimed.is_finite() || (claimed - found).abs() > allowed
                },
            );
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

    /// Evaluates two neighbours of xⱼ and returns their offsets, if both are inside the domain.
    fn straddle(
        &mut self,
        j: usize,
        step: f64,
        interval: [f64; 2],
        run: &mut Run,
    ) -> Result<Option<[f64; 2]>> {
        let x = self.center.x[j];
        let axis = Axis::of_variable(x, interval, f64::INFINITY);
        let Some(near) = axis.points(step * x.abs().max(1.0)) else { return Ok(None) };
        let with_gradient = self.f.residuals().is_none();
        for (side, near) in self.sides.iter_mut().zip(near) {
            side.x.copy_from_slice(&self.center.x);
            side.x[j] = near;
            if self.f.evaluate(side, with_gradient, &mut Differences::default(), run)?
                == Domain::Outside
            {
                return Ok(None);
            }
        }
        Ok(Some(near.map(|near| near - x)))
    }
}
