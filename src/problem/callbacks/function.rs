//! An objective given by callbacks: its values, gradients and Hessian matrices.

use std::sync::Arc;

use super::differences;
use super::entries::Derivative;
use super::evaluation::Evaluation;
use super::residuals::Residuals;
use crate::error::{Error, Result};
use crate::problem::bounds::Bounds;
use crate::problem::iterate::Domain;
use crate::run::Run;

pub(crate) type ValueFn<'a> = dyn Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a;
pub(crate) type HessianFn<'a> = dyn Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;

#[derive(Clone)]
pub(crate) struct Callbacks<'a> {
    pub(crate) n: usize,
    pub(crate) form: Form<'a>,
    pub(crate) bounds: Option<Bounds>,
    /// Whether the value callback gives f alone, so that the gradient comes from differences.
    pub(crate) lacks_gradient: bool,
}

#[derive(Clone)]
pub(crate) enum Form<'a> {
    Value { value: Arc<ValueFn<'a>>, hessian: Derivative<'a, Arc<HessianFn<'a>>> },
    Residuals(Residuals<'a>),
}

/// Where an objective's second derivatives come from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Curvature {
    Differences,
    Products,
    Matrix,
    GaussNewton,
}

impl<'a> Callbacks<'a> {
    pub(crate) fn curvature(&self) -> Curvature {
        match self.form {
            Form::Value { hessian: Derivative::Differences, .. } => Curvature::Differences,
            Form::Value { hessian: Derivative::Product(_), .. } => Curvature::Products,
            Form::Value { hessian: Derivative::Matrix(_), .. } => Curvature::Matrix,
            Form::Residuals(_) => Curvature::GaussNewton,
        }
    }

    pub(crate) fn residuals(&self) -> Option<&Residuals<'a>> {
        match &self.form {
            Form::Value { .. } => None,
            Form::Residuals(residuals) => Some(residuals),
        }
    }

    /// Projects the sample's point onto the bounds, and evaluates f there. Where f or its gradient
    /// is not finite, the value is NaN.
    pub(crate) fn evaluate(
        &self,
        sample: &mut Evaluation,
        with_gradient: bool,
        run: &mut Run,
    ) -> Result<Domain> {
        self.bounds.iter().for_each(|bounds| bounds.project(&mut sample.x));
        (sample.value, sample.has_gradient, sample.matrix) = (f64::NAN, false, None);
        match &self.form {
            Form::Value { value, .. } => {
                call_value(&**value, sample, with_gradient && !self.lacks_gradient, run)?;
                if with_gradient && self.lacks_gradient && sample.value.is_finite() {
                    return self.differentiate(sample, run);
                }
            }
            Form::Residuals(residuals) => {
                residuals.evaluate(sample, run)?;
                if with_gradient && sample.value.is_finite() {
                    return self.differentiate(sample, run);
                }
            }
        }
        Ok(Domain::of(&[sample.value]))
    }

    /// Adds the gradient to the sample of the latest call.
    pub(super) fn differentiate(&self, sample: &mut Evaluation, run: &mut Run) -> Result<Domain> {
        let bounds = self.bounds.as_ref();
        let domain = match &self.form {
            Form::Residuals(residuals) => residuals.differentiate(sample, bounds, run)?,
            Form::Value { .. } if !self.lacks_gradient => return self.evaluate(sample, true, run),
            Form::Value { value, .. } => {
                run.monitor.report.gradients += 1;
                differences::gradient(sample, bounds, |x| {
                    run.check_clock()?;
                    run.evaluation(|run| {
                        run.monitor.report.evaluations += 1;
                        value(x, None)
                    })
                })?
            }
        };
        sample.has_gradient = true;
        if domain == Domain::Outside {
            sample.value = f64::NAN;
        }
        Ok(domain)
    }

    /// Whether a product with the Hessian at the sample would need a callback at its point.
    pub(super) fn product_calls_back(&self, sample: &Evaluation) -> bool {
        self.curvature() != Curvature::Differences && sample.matrix.is_none()
    }

    /// Fills the Hessian at the sample of the latest call, if it is a matrix and is not there yet.
    pub(crate) fn fill_hessian(&self, sample: &mut Evaluation, run: &mut Run) -> Result<()> {
        let (Form::Value { hessian: Derivative::Matrix(entries), .. }, None) =
            (&self.form, &sample.matrix)
        else {
            return Ok(());
        };
        run.monitor.report.hessians += 1;
        let is_on_bound = (0..self.n).any(|i| self.touches_bound(sample, i));
        let matrix = entries.at("Hessian", &sample.x, is_on_bound, run)?;
        matrix.check_symmetric()?;
        sample.matrix = Some(matrix);
        Ok(())
    }

    /// On a bound the curvature may be infinite, as that of x^1.5 is at 0, and then counts as none.
    pub(super) fn touches_bound(&self, sample: &Evaluation, i: usize) -> bool {
        self.bounds.as_ref().is_some_and(|bounds| bounds.touches(&sample.x, i))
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
        match (self.evaluate(&mut sample, with_gradient, run)?, &self.form) {
            (Domain::Inside, _) => Ok(sample),
            (Domain::Outside, Form::Value { .. }) => Err(Error::not_finite(
                "x is outside the domain: the value callback says so, or f or its gradient is not finite there",
            )),
            (Domain::Outside, Form::Residuals(_)) => Err(Error::not_finite(
                "x is outside the domain: the residual callback says so, or the residuals, their squares or their Jacobian are not finite there",
            )),
        }
    }
}

fn call_value(
    call: &ValueFn,
    sample: &mut Evaluation,
    with_gradient: bool,
    run: &mut Run,
) -> Result<()> {
    let Evaluation { x, value, gradient, has_gradient, .. } = sample;
    run.check_clock()?;
    *has_gradient = with_gradient;
    run.evaluation(|run| {
        let report = &mut run.monitor.report;
        run.space.call_back(|| {
            report.evaluations += 1;
            report.gradients += u64::from(with_gradient);
            let found = call(x, with_gradient.then_some(&mut gradient[..]))?;
            if found.is_finite() && (!with_gradient || Domain::of(gradient) == Domain::Inside) {
                *value = found;
            }
            Ok(())
        })
    })?;
    if run.space.splits_variables() {
        *value = common_value(*value, x.len(), run)?;
    }
    Ok(())
}

/// The f of the rank that holds the first variable, so that all ranks go on from the same bits.
fn common_value(mine: f64, n: usize, run: &mut Run) -> Result<f64> {
    let is_first = run.space.slice(n).0 == 0 && n > 0;
    let mut sums = [if is_first { mine } else { 0.0 }, mine];
    run.space.sum_variables(&mut sums)?;
    let (first, mean) = (sums[0], sums[1] / run.space.rank_count() as f64);
    if (first - mean).abs() > 1e-6 * first.abs().max(mean.abs()) {
        return Err(Error::invalid(
            "the value callback must give the whole f on every rank, not the rank's share",
        ));
    }
    Ok(if mean.is_finite() { first } else { f64::NAN })
}
