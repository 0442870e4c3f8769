//! The best step whose value rounding does not hide, for a solve that ends without the answer.

use super::measures::Measures;
use super::metric_vector::MetricVector;
use super::model::Subproblem;
use crate::error::Result;
use crate::linalg::vector;

/// A step is copied only if it lowers the value by this share.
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

    /// Keeps a user's step if it is the best so far, and the radius leaves room to lose it.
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
                problem.fit([], [&mut self.d])?;
            }
            self.d.copy_from_slice(d);
            self.held = Some(*step);
        }
        Ok(())
    }

    /// Replaces a step whose value is hidden, or above 0, by the best sure one. M·d is left stale.
    pub(crate) fn retreat(
        &self,
        d: &mut MetricVector,
        step: &mut Measures,
        problem: &mut Subproblem,
    ) -> Result<()> {
        if !problem.rounding.hides_value(step) {
            return Ok(());
        }
        let (share, own) = shorten(&d.v, step, problem)?;
        let other = self.held.map(|held| shorten(&self.d, &held, problem)).transpose()?;
        if let Some((share, other)) = other.filter(|(_, other)| other.value < own.value) {
            vector::assign(&mut d.v, share, &self.d);
            *step = other;
        } else {
            if share > 0.0 {
                vector::scale(&mut d.v, share)
            } else {
                d.clear()
            }
            *step = own;
        }
        Ok(())
    }
}

/// The share t of d that is best if the curvature is a safe shift more than was found, and the
/// measures of t·d. Its residual t·r + (1 − t)·g is only bounded.
fn shorten(d: &[f64], step: &Measures, problem: &mut Subproblem) -> Result<(f64, Measures)> {
    if !problem.rounding.hides_value(step) {
        return Ok((1.0, *step));
    }
    let slope = problem.run.space.dot(d, problem.g.dual())? / step.norm;
    let curvature = -2.0 * (step.fall() + slope / step.norm);
    if !(slope < 0.0 && curvature.is_finite()) {
        return Ok((0.0, Measures { residual: problem.g_norm, ..Measures::default() }));
    }
    let curvature = curvature.max(0.0);
    let norm = step.norm.min(-slope / (curvature + problem.rounding.safe_shift()));
    let share = norm / step.norm;
    let r_norm = step.residual + step.multiplier * step.norm;
    let residual = share * r_norm + (1.0 - share) * problem.g_norm;
    let value = norm * (slope + 0.5 * curvature * norm);
    Ok((share, Measures { value, norm, residual, ..Measures::default() }))
}
