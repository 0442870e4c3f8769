//! An objective given by callbacks: its values, gradients and Hessian matrices.

use std::sync::Arc;

use super::entries::{Curvature, Derivative};
use super::evaluation::Evaluation;
use super::residuals::{Residuals, Source};
use crate::error::{Error, Result};
use crate::problem::bounds::{Bounds, UNBOUNDED, is_held};
use crate::problem::iterate::Domain;
use crate::run::Run;
use crate::sys::memory;

pub(crate) type ValueFn<'a> = dyn Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a;

/// Replaces an infinite slope at an active bound, such as that of √x at 0.
const STEEPEST: f64 = 1e100;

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
    Value { value: Arc<ValueFn<'a>>, hessian: Derivative<'a> },
    Residuals(Residuals<'a>),
}

impl<'a> Callbacks<'a> {
    pub(crate) fn curvature(&self) -> Curvature {
        match &self.form {
            Form::Value { hessian, .. } => hessian.form(),
            Form::Residuals(_) => Curvature::GaussNewton,
        }
    }

    pub(crate) fn residuals(&self) -> Option<&Residuals<'a>> {
        match &self.form {
            Form::Value { .. } => None,
            Form::Residuals(residuals) => Some(residuals),
        }
    }

    /// The same with each residual times its scale. J must be a matrix.
    pub(crate) fn with_row_scales(&self, scales: &[f64]) -> Result<Self> {
        let mut scaled = self.clone();
        if let Form::Residuals(residuals) = &mut scaled.form {
            residuals.row_scales = memory::copy(scales)?;
        }
        Ok(scaled)
    }

    /// The bounds on variable j.
    pub(crate) fn interval(&self, j: usize) -> [f64; 2] {
        self.bounds.as_ref().map_or(UNBOUNDED, |bounds| bounds.intervals()[j])
    }

    /// Whether f has residuals, and their Jacobian comes from differences.
    pub(crate) fn differences_residuals(&self) -> bool {
        self.residuals()
            .is_some_and(|it| matches!(it.source, Source::Differences | Source::Coloured(_)))
    }

    /// Whether the user gave no derivative at all.
    pub(crate) fn is_differenced(&self) -> bool {
        self.lacks_gradient || self.differences_residuals()
    }

    /// f at x, from a callback that gives nothing else.
    pub(super) fn value_alone(&self, x: &[f64], run: &mut Run) -> Result<f64> {
        let Form::Value { value, .. } = &self.form else { unreachable!("it has residuals") };
        run.check_clock()?;
        run.evaluation(|run| {
            run.monitor.report.evaluations += 1;
            value(x, None)
        })
    }

    pub(crate) fn residuals_alone(
        &self,
        x: &[f64],
        r: &mut [f64],
        run: &mut Run,
    ) -> Result<Domain> {
        self.residuals().expect("it has residuals").call(x, r, run).map(|()| Domain::of(r))
    }

    /// Whether a product with the Hessian at the sample would need a callback at its point.
    pub(crate) fn product_calls_back(&self, sample: &Evaluation) -> bool {
        match self.residuals() {
            Some(residuals) => !residuals.has_matrix(),
            None => self.curvature() != Curvature::Differences && sample.matrix.is_none(),
        }
    }

    /// Fills the Hessian at the sample of the latest call, if it is a matrix and is not there yet.
    pub(crate) fn fill_hessian(&self, sample: &mut Evaluation, run: &mut Run) -> Result<()> {
        let (Form::Value { hessian: Derivative::Matrix(entries), .. }, None) =
            (&self.form, &sample.matrix)
        else {
            return Ok(());
        };
        run.monitor.report.hessians += 1;
        let is_on_bound = (0..self.n).any(|i| self.touches_bound(&sample.x, i));
        let matrix = entries.at(&sample.x, is_on_bound, run)?;
        sample.matrix = Some(matrix.symmetric_part()?);
        Ok(())
    }

    /// Whether variable i lies on a bound. There the curvature may be infinite, as that of x^1.5 is
    /// at 0, and is then taken as 0.
    pub(super) fn touches_bound(&self, x: &[f64], i: usize) -> bool {
        self.bounds.as_ref().is_some_and(|bounds| bounds.touches(x, i))
    }

    /// Fails if the start is outside the domain, and names the residual at fault if only some are
    /// not finite.
    pub(crate) fn check_start(&self, domain: Domain, at: &Evaluation) -> Result<()> {
        let r = at.own_residuals();
        if domain == Domain::Outside
            && r.iter().any(|r| r.is_finite())
            && let Some(i) = r.iter().position(|r| !r.is_finite())
        {
            return Err(Error::not_finite(format!(
                "x is outside the domain: at the x that was given, residual {i}, counted from 0, is {}",
                r[i]
            )));
        }
        match (domain, &self.form) {
            (Domain::Inside, _) => Ok(()),
            (Domain::Outside, Form::Value { .. }) => Err(Error::not_finite(
                "x is outside the domain: the value callback says so, or f or its gradient is not finite there",
            )),
            (Domain::Outside, Form::Residuals(_)) => Err(Error::not_finite(
                "x is outside the domain: the residual callback says so, or the residuals, their squares or their Jacobian are not finite there",
            )),
        }
    }

    pub(super) fn call_value(
        &self,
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
                if found.is_finite() && (!with_gradient || self.is_usable(x, gradient)) {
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

    /// Whether a gradient is finite, once its entries in the active set are clamped to ±STEEPEST.
    fn is_usable(&self, x: &[f64], gradient: &mut [f64]) -> bool {
        if Domain::of(gradient) == Domain::Inside {
            return true;
        }
        let ends = self.bounds.iter().flat_map(Bounds::intervals);
        for ((g, &x), &ends) in gradient.iter_mut().zip(x).zip(ends) {
            *g = if is_held(x, *g, ends) { g.clamp(-STEEPEST, STEEPEST) } else { *g };
        }
        Domain::of(gradient) == Domain::Inside
    }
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
