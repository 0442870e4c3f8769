//! What OK means: a gap within the allowed one, and a small gradient.

use crate::minimize::state::State;
use crate::run::Settings;

/// The default tolerance and accuracy.
const FOR_CALLBACKS: [f64; 2] = [1e-8, 1e-10];
const OVER_DATA: [f64; 2] = [1e-4, 1e-5];
/// A gap of this many times the noise cannot be told from none.
pub(super) const NOISE_MULTIPLE: f64 = 8.0;

#[derive(Clone, Copy)]
pub(super) struct Rule {
    tolerance: f64,
    absolute_tolerance: f64,
    accuracy: f64,
    /// Whether the user left the tolerance unset, so that noise may waive it.
    may_waive: bool,
    /// The relative rounding of f: of one number, or of a sum over rows.
    rounding: f64,
}

impl Rule {
    pub(super) fn new(settings: &Settings, is_over_data: bool) -> Self {
        let [tolerance, accuracy] = if is_over_data { OVER_DATA } else { FOR_CALLBACKS };
        Self {
            tolerance: settings.tolerance.unwrap_or(tolerance),
            absolute_tolerance: settings.absolute_tolerance,
            accuracy: settings.accuracy.unwrap_or(accuracy.max(settings.tolerance.unwrap_or(0.0))),
            may_waive: settings.tolerance.is_none(),
            rounding: if is_over_data { 16.0 } else { 0.5 } * f64::EPSILON,
        }
    }

    /// Whether the point is the answer. `is_spent` says that the gradient can get no smaller.
    pub(super) fn is_ok(&self, gap: f64, is_spent: bool, at: &State) -> bool {
        let is_waived = self.may_waive && is_spent;
        let suffices = self.absolute_tolerance > 0.0 && at.residual().0 <= self.absolute_tolerance;
        suffices || (gap <= self.allowed_gap(at) && (self.is_small_gradient(at) || is_waived))
    }

    pub(super) fn allowed_gap(&self, at: &State) -> f64 {
        if self.accuracy.is_infinite() {
            return f64::INFINITY;
        }
        (self.accuracy * at.size()).max(self.noise(at)).max(self.zero(at))
    }

    pub(super) fn is_lost_in_noise(&self, gap: f64, at: &State) -> bool {
        gap <= self.noise(at).max(self.zero(at))
    }

    /// The gap that the noise in f hides, with what rounding f and x does.
    pub(super) fn noise(&self, at: &State) -> f64 {
        let measured = at.iterate.noise().known(at.iterate.value()).unwrap_or(0.0);
        NOISE_MULTIPLE * measured.max(self.rounding * at.magnitude() + at.rounding)
    }

    /// The gap of a minimum of 0 at x = 0, which has no scale; or 0 unless |f| is as small.
    pub(super) fn zero(&self, at: &State) -> f64 {
        let zero = 1e-4 * self.accuracy.powi(2) * at.first_value.abs().min(1.0);
        if at.value().abs() <= zero && zero.is_finite() { zero } else { 0.0 }
    }

    /// The residual that passes the test of the gradient.
    pub(super) fn goal(&self, reference: f64) -> f64 {
        (self.tolerance * reference).max(self.absolute_tolerance)
    }

    pub(super) fn is_small_gradient(&self, at: &State) -> bool {
        let (residual, reference) = at.residual();
        residual <= self.goal(reference)
    }
}
