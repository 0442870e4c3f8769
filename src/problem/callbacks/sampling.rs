//! f and its gradient at a point, from the callbacks or from differences of them.

use super::differences::Differences;
use super::evaluation::Evaluation;
use super::function::{Callbacks, Form};
use crate::error::Result;
use crate::matrix::{Layout, Matrix};
use crate::problem::iterate::Domain;
use crate::run::Run;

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
    pub(super) fn differentiate(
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
            Some(residuals) if !self.differences_residuals() => {
                residuals.differentiate(sample, run)?
            }
            Some(residuals) => match differences.jacobian(self, sample, run)? {
                Some(columns) if Domain::of(&columns) == Domain::Inside => {
                    let layout = Layout { by_column: true, ..Layout::default() };
                    sample.matrix = Some(Matrix::dense(residuals.m, self.n, &columns, layout)?);
                    residuals.differentiate(sample, run)?
                }
                _ => Domain::Outside,
            },
        };
        sample.has_gradient = true;
        if domain == Domain::Outside {
            sample.value = f64::NAN;
        }
        Ok(domain)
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
        self.check_start(domain).map(|()| sample)
    }
}
