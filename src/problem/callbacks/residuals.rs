//! f = ½‖r(x)‖², whose gradient is Jᵀr, and whose Hessian Gauss and Newton take to be JᵀJ.

use std::sync::Arc;

use super::entries::{Derivative, EntriesFn};
use super::evaluation::Evaluation;
use crate::error::{Result, Status, check_finite};
use crate::linalg::vector;
use crate::matrix::Design;
use crate::problem::iterate::Domain;
use crate::run::Run;
use crate::sys::random::Random;

/// `product(x, transpose, v, out)`.
pub(crate) type JacobianFn<'a> =
    dyn Fn(&[f64], bool, &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;

/// The products by which the norms of a Jacobian's columns are estimated, each to about a fifth.
const PROBES: usize = 12;

#[derive(Clone)]
pub(crate) struct Residuals<'a> {
    pub(crate) m: usize,
    pub(crate) residual: Arc<EntriesFn<'a>>,
    pub(crate) jacobian: Derivative<'a, Arc<JacobianFn<'a>>>,
}

impl Residuals<'_> {
    pub(super) fn call(&self, x: &[f64], r: &mut [f64], run: &mut Run) -> Result<Domain> {
        run.check_clock()?;
        run.evaluation(|run| {
            run.monitor.report.evaluations += 1;
            (self.residual)(x, r)
        })?;
        Ok(Domain::of(r))
    }

    pub(super) fn evaluate(&self, sample: &mut Evaluation, run: &mut Run) -> Result<()> {
        let Evaluation { x, residuals: r, value, .. } = sample;
        run.fit(self.m, [&mut *r])?;
        if self.call(x, r, run)? == Domain::Inside {
            *value = Some(0.5 * vector::dot(r, r)).filter(|f| f.is_finite()).unwrap_or(f64::NAN);
        }
        Ok(())
    }

    /// Finds Jᵀr at the point of the latest call for residuals, and first J if that is given as a matrix.
    pub(super) fn differentiate(&self, sample: &mut Evaluation, run: &mut Run) -> Result<Domain> {
        if let Derivative::Matrix(entries) = &self.jacobian {
            match entries.at("Jacobian", &sample.x, false, run) {
                Err(error) if error.status() == Status::NotFinite => return Ok(Domain::Outside),
                matrix => sample.matrix = Some(matrix?),
            }
        }
        let mut gradient = std::mem::take(&mut sample.gradient);
        let outcome = self.multiply(sample, true, &sample.residuals, &mut gradient, run);
        sample.gradient = gradient;
        outcome.map(|()| Domain::of(&sample.gradient))
    }

    /// out ← J·v, or Jᵀv.
    pub(crate) fn multiply(
        &self,
        at: &Evaluation,
        transpose: bool,
        v: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        if let Derivative::Product(product) = &self.jacobian {
            return product(&at.x, transpose, v, out);
        }
        let j =
            Design::new(at.matrix.as_ref().expect("the Jacobian came with the gradient"), false);
        run.passes(1, |scratch| match transpose {
            true => j.multiply_transposed((0.0, &[]), v, out, scratch),
            false => j.multiply(v, out, scratch),
        })
    }

    /// out ← JᵀJ·v.
    pub(super) fn gauss_newton(
        &self,
        at: &Evaluation,
        v: &[f64],
        out: &mut [f64],
        image: &mut Vec<f64>,
        run: &mut Run,
    ) -> Result<()> {
        run.fit(self.m, [&mut *image])?;
        self.multiply(at, false, v, image, run)?;
        check_finite("the product with the Jacobian: out", image)?;
        self.multiply(at, true, image, out, run)?;
        check_finite("the product with the transposed Jacobian: out", out)
    }

    /// out ← the diagonal of JᵀJ. From products it is the mean of (Jᵀu)² over random signs u.
    pub(super) fn column_squares(
        &self,
        at: &Evaluation,
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        let mut u = run.zeros(self.m)?;
        if let Some(j) = &at.matrix {
            u.fill(1.0);
            return run.passes(1, |scratch| Design::new(j, false).gram_diagonal(&u, out, scratch));
        }
        let (mut random, mut image) = (Random::new(1), run.zeros(out.len())?);
        out.fill(0.0);
        for _ in 0..PROBES {
            u.fill_with(|| (random.uniform() - 0.5).signum());
            self.multiply(at, true, &u, &mut image, run)?;
            out.iter_mut().zip(&image).for_each(|(out, x)| *out += x * x / PROBES as f64);
        }
        Ok(())
    }
}
