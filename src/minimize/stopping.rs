//! The test that the status OK promises.

use super::minimizer::Minimizer;
use super::state::State;
use crate::run::Settings;

const TOLERANCE_FOR_CALLBACKS: f64 = 1e-8;
const TOLERANCE_OVER_DATA: f64 = 1e-4;

pub(super) struct Stopping {
    tolerance: f64,
    absolute_tolerance: f64,
}

impl Stopping {
    pub(super) fn new(settings: &Settings, is_over_data: bool) -> Self {
        let default = if is_over_data { TOLERANCE_OVER_DATA } else { TOLERANCE_FOR_CALLBACKS };
        Self {
            tolerance: settings.tolerance.unwrap_or(default),
            absolute_tolerance: settings.absolute_tolerance,
        }
    }

    /// The residual that suffices, if the tolerance is relative to `reference`.
    pub(super) fn goal(&self, reference: f64) -> f64 {
        (self.tolerance * reference).max(self.absolute_tolerance)
    }

    /// The residual, and whether it is small enough. It is the length of the shortest subgradient
    /// or, for a loss without a gradient, the duality gap.
    pub(super) fn test(&self, method: &dyn Minimizer, at: &State) -> (f64, bool) {
        let (residual, reference) = match method.lower_bound() {
            None => (at.gradient_norm, at.reference_norm),
            Some(bound) => ((at.value() - bound).max(0.0), at.value()),
        };
        (residual, residual <= self.goal(reference))
    }
}
