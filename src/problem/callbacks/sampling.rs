//! f and its gradient at a point, from the callbacks or from differences of them.

use super::differences::Differences;
use super::evaluation::Evaluation;
use super::function::{Callbacks, Form};
use super::jacobian::Jacobian;
use super::residuals::{Residuals, Source};
use crate::error::{Error, Result, Status, check_finite};
use crate::problem::iterate::Domain;
use crate::run::{Run, Settings};
use crate::sys::memory;

impl Callbacks<'_> {
    /// Projects the sample's point onto the bounds, and evaluates f there. Where f or its gradient
    /// is not finite, the value is NaN.
    pub(crate) fn evaluate(
        &self,
        sample: &mut Evaluation,
        with_gradient: bool,
        differences: &mut Differences,
        run: &mut Run,
    ) -> Result<Domain> {
        self.bounds.iter().for_each(|bounds| bounds.project(&mut sample.x));
        (sample.value, sample.has_gradient, sample.matrix) = (f64::NAN, false, None);
        match &self.form {
            Form::Value { value, .. } => {
                self.call_value(&**value, sample, with_gradient && !self.lacks_gradient, run)?;
            }
            Form::Residuals(residuals) => residuals.evaluate(sample, run)?,
        }
        if with_gradient && !sample.has_gradient && sample.value.is_finite() {
            return self.differentiate(sample, differences, run);
        }
        Ok(Domain::of(&[sample.value]))
    }

    /// Adds the gradient to the sample of the latest call.
    pub(crate) fn differentiate(
        &self,
        sample: &mut Evaluation,
        differences: &mut Differences,
        run: &mut Run,
    ) -> Result<Domain> {
        if self.residuals().is_none() && !self.lacks_gradient {
            return self.evaluate(sample, true, differences, run);
        }
        run.monitor.report.gradients += 1;
        let domain = match self.residuals() {
            None => differences.gradient(self, sample, run)?,
            Some(residuals) => run.sparing(residuals.spares_differences, |run| {
                self.find_jacobian(residuals, sample, differences, run)
            })?,
        };
        sample.has_gradient = true;
        if domain == Domain::Outside {
            sample.value = f64::NAN;
        }
        Ok(domain)
    }

    /// Finds J, and from it the gradient.
    fn find_jacobian(
        &self,
        residuals: &Residuals,
        sample: &mut Evaluation,
        differences: &mut Differences,
        run: &mut Run,
    ) -> Result<Domain> {
        let domain = match &residuals.source {
            Source::Differences => differences.jacobian(self, sample, run)?,
            Source::Coloured(it) => differences.coloured_jacobian(self, it, sample, run)?,
            _ => match residuals.fill_jacobian(sample, &mut differences.staging) {
                Err(error) if error.status() == Status::NotFinite => Domain::Outside,
                outcome => outcome.map(|()| Domain::Inside)?,
            },
        };
        if domain == Domain::Outside {
            return Ok(domain);
        }
        if self.differences_residuals() {
            sample.resolution = differences.is_careful.into();
            memory::hold(&mut sample.jacobian.errors, self.n)?;
            sample.jacobian.errors.extend(differences.errors());
        } else if !residuals.row_scales.is_empty() {
            sample.jacobian.scale_rows(|i| residuals.row_scales[i]);
        }
        if residuals.has_matrix() && !sample.weights.is_empty() {
            sample.jacobian.scale_rows(|i| sample.weights[i]);
        }
        residuals.find_gradient(sample, run)
    }

    /// The Jacobian of the user's own residuals at x, from n products.
    pub(crate) fn form_jacobian(
        &self,
        x: &[f64],
        settings: &Settings,
        run: &mut Run,
    ) -> Result<Jacobian> {
        let (residuals, mut at) =
            (self.residuals().expect("it has residuals"), self.sample(x, false, run)?);
        if 8.0 * residuals.m as f64 * self.n as f64 > settings.max_memory as f64 {
            return Err(Error::invalid(
                "the covariance needs the Jacobian as a matrix, which does not fit; raise max_memory, or give it as a sparse matrix",
            ));
        }
        let (mut j, mut unit) = (Jacobian::default(), run.zeros(self.n)?);
        j.reshape((residuals.m, self.n), None)?;
        at.weights.clear();
        for (k, column) in j.values.chunks_mut(residuals.m.max(1)).enumerate() {
            unit[k] = 1.0;
            residuals.multiply(&at, false, &unit, column, run)?;
            unit[k] = 0.0;
        }
        check_finite("the product with the Jacobian: out", &j.values).map(|()| j)
    }

    /// A sample at `x`, which must be inside the domain.
    pub(crate) fn sample(
        &self,
        x: &[f64],
        with_gradient: bool,
        run: &mut Run,
    ) -> Result<Evaluation> {
        let mut sample = Evaluation::new(self.n, run)?;
        sample.x.copy_from_slice(x);
        let domain = self.evaluate(&mut sample, with_gradient, &mut Differences::default(), run)?;
        self.check_start(domain, &sample).map(|()| sample)
    }
}
