//! How the point gets its Jacobian: by evaluation, by a secant update, by more accurate
//! differences, or by new weights.

use super::descent::{Descent, Parts};
use super::history::History;
use super::region::Trial;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Domain, Evaluation};
use crate::run::Run;

/// The least θ. Outliers keep some weight, since they may be all that determines a variable.
const LEAST_WEIGHT_FLOOR: f64 = 1e-3;

impl Descent<'_, '_> {
    /// Moves a robust loss's weights towards Newton's after a good step, and back after a poor one.
    /// Says whether there is such a loss.
    pub(super) fn reweigh(&mut self, trial: Trial, is_accepted: bool) -> Result<bool> {
        let Some(residuals) = self.f.residuals().filter(|it| !it.robust.is_plain()) else {
            return Ok(false);
        };
        let factor = match trial.ratio {
            0.9.. if is_accepted => 0.3,
            0.5.. if is_accepted => 1.0,
            _ => 10.0,
        };
        self.weight_floor = (factor * self.weight_floor).clamp(LEAST_WEIGHT_FLOOR, 1.0);
        residuals.reweigh(&mut self.parts.at.here, self.weight_floor);
        self.parts.at.measure().map(|()| true)
    }

    /// Moves to the trial, with a secant update if it `updates` and otherwise with a new J, unless
    /// that is not finite.
    pub(super) fn accept(&mut self, updates: bool, run: &mut Run) -> Result<Domain> {
        if updates {
            return self.update_jacobian(true).map(|()| Domain::Inside);
        }
        let Parts { at, trial, differences, .. } = &mut *self.parts;
        let domain = self.f.differentiate(trial, differences, run)?;
        if domain == Domain::Inside {
            std::mem::swap(&mut at.here, trial);
            at.is_updated = false;
            at.measure()?;
        }
        Ok(domain)
    }

    /// Takes the Jacobian at the point afresh.
    pub(super) fn differentiate_again(&mut self, run: &mut Run) -> Result<Domain> {
        self.parts.trial.assign_values(&self.parts.at.here, run)?;
        self.accept(false, run)
    }

    /// The secant update, which makes J·s = r(x + s) − r for the step s to the trial. If it
    /// `moves`, the trial becomes the point.
    pub(super) fn update_jacobian(&mut self, moves: bool) -> Result<()> {
        let Parts { at, trial, region, correction: s, error, image, .. } = &mut *self.parts;
        vector::combine(s, 0.0, &[(1.0, &trial.x), (-1.0, &at.here.x)]);
        at.here.jacobian.multiply(s, image);
        at.here.change_to(trial, error);
        vector::add_kernel(error, -1.0, image);
        at.here.jacobian.update((s, &region.scales), error, image);
        if moves {
            std::mem::swap(&mut at.here.jacobian, &mut trial.jacobian);
            std::mem::swap(&mut at.here, trial);
        }
        let Evaluation { jacobian, residuals, gradient, has_gradient, resolution, .. } =
            &mut at.here;
        jacobian.multiply_transposed(residuals, gradient);
        (at.is_updated, *has_gradient, *resolution) = (true, true, 0.0);
        at.measure()
    }

    /// After rejected steps, takes a more accurate J if there is one, and says whether there was.
    pub(super) fn improve_jacobian(&mut self, history: &History, run: &mut Run) -> Result<bool> {
        if self.parts.at.is_updated {
            return Ok(self.differentiate_again(run)? == Domain::Inside);
        }
        self.parts.region.radius *= 5f64.powi(history.failures.min(5) as i32);
        if history.is_noisy(&self.parts.at) { Ok(false) } else { self.refine_differences(run) }
    }

    /// Whether J comes from forward differences, which three-point ones would improve.
    pub(super) fn has_forward_differences(&self) -> bool {
        self.f.differences_residuals() && !self.parts.differences.is_careful
    }

    /// Takes three-point differences from here on. Says whether J has changed.
    pub(super) fn refine_differences(&mut self, run: &mut Run) -> Result<bool> {
        let was_forward = self.has_forward_differences();
        self.parts.differences.is_careful |= was_forward;
        Ok(was_forward && self.differentiate_again(run)? == Domain::Inside)
    }
}
