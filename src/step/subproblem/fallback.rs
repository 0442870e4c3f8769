//! The best step whose value rounding does not hide, for a solve that ends without the answer.

use super::measures::Measures;
use super::metric_vector::MetricVector;
use super::model::Subproblem;
use crate::error::Result;
use crate::linalg::vector;

/// A step is copied only if it decreases the value by this ratio.
const GAIN: f64 = 1e-3;

#[derive(Default)]
pub(crate) struct Fallback {
    d: Vec<f64>,
    held: Option<Measures>,
}

impl Fallback {
    pub(crate) fn forget(&mut self) {
        self.held = None;
    }

    /// Keeps a user's step if it is the best so far, and rounding could hide the value of a longer one.
    /// Without a radius, the methods stop before they move along a null vector.
    pub(crate) fn offer(
        &mut self,
        d: &[f64],
        step: &Measures,
        problem: &mut Subproblem,
    ) -> Result<()> {
        let rounding = &problem.rounding;
        if problem.output.is_some()
            && problem.terms.radius.is_finite()
            && rounding.could_hide(step, problem.terms.radius)
            && !rounding.hides_value(step)
            && step.value.is_finite()
            && self.held.is_none_or(|held| {
                step.value < (1.0 + GAIN) * held.value || rounding.hides_value(&held)
            })
        {
            if self.held.is_none() {
                problem.resize([], [&mut self.d])?;
            }
            self.d.copy_from_slice(d);
            self.held = Some(*step);
        }
        Ok(())
    }

    /// Replaces a step whose value is hidden, or above 0, by the best reliable one. M·d is left stale.
    pub(crate) fn retreat(
        &self,
        d: &mut MetricVector,
        step: &mut Measures,
        problem: &mut Subproblem,
    ) -> Result<()> {
        if !problem.rounding.hides_value(step) {
            return Ok(());
        }
        let (t, own) = shorten(&d.v, step, problem)?;
        let other = self.held.map(|held| shorten(&self.d, &held, problem)).transpose()?;
        if let Some((t, other)) = other.filter(|(_, other)| other.value < own.value) {
            vector::assign(&mut d.v, t, &self.d);
            *step = other;
        } else {
            if t > 0.0 {
                vector::scale(&mut d.v, t)
            } else {
                d.clear()
            }
            *step = own;
        }
        Ok(())
    }
}

/// The t ≤ 1 that minimises the model along d, with `safe_shift` added to its curvature, and the
/// measures of t·d. For the residual t·r + (1 − t)·g they hold only a bound.
fn shorten(d: &[f64], step: &Measures, problem: &mut Subproblem) -> Result<(f64, Measures)> {
    if !problem.rounding.hides_value(step) {
        return Ok((1.0, *step));
    }
    let slope = problem.run.space.dot(d, problem.g.dual())? / step.norm;
    let curvature = -2.0 * (step.scaled_decrease() + slope / step.norm);
    if !(slope < 0.0 && curvature.is_finite()) {
        return Ok((0.0, Measures { residual: problem.g_norm, ..Measures::default() }));
    }
    let curvature = curvature.max(0.0);
    let norm = step.norm.min(-slope / (curvature + problem.rounding.safe_shift()));
    let t = norm / step.norm;
    let r_norm = step.residual + step.multiplier * step.norm;
    let residual = t * r_norm + (1.0 - t) * problem.g_norm;
    let value = norm * (slope + 0.5 * curvature * norm);
    Ok((t, Measures { value, norm, residual, ..Measures::default() }))
}
