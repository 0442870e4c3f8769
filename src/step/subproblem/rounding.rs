//! What rounding hides. A product H·d is off by about ε‖H‖‖d‖, and so the value by ε‖H‖‖d‖².
//!
//! A long step along a null vector of H then has a residual, and even a value, that is only noise.
//! Products with a diagonal or graded H are more exact than that, so the bound alone ends no solve.

use super::measures::Measures;

/// The iterations without progress that are always allowed. A hundred times as many are allowed
/// if the residual sought is not far below the bound on rounding, since it may yet be reached.
const PATIENCE: u64 = 100;

#[derive(Default)]
pub(crate) struct Rounding {
    /// The largest curvature met, which stands in for ‖H‖.
    h_norm: f64,
    /// The last iteration that made progress, and its step.
    mark: Option<(u64, Measures)>,
}

impl Rounding {
    pub(crate) fn observe(&mut self, curvature: f64) {
        if curvature.is_finite() {
            self.h_norm = self.h_norm.max(curvature.abs());
        }
    }

    /// Replaces ‖H‖ by `size`, that of H's entries where the step lies, if the value is then clear of rounding.
    pub(crate) fn relax(&mut self, size: f64, step: &Measures) {
        if step.scaled_decrease() > (Self { h_norm: size, mark: None }).safe_shift() {
            self.h_norm = self.h_norm.min(size);
        }
    }

    /// A curvature smaller than this in magnitude may be a rounded zero.
    pub(crate) fn noise(&self) -> f64 {
        4.0 * f64::EPSILON * self.h_norm
    }

    /// With this added to the curvature, the minimiser's value is right to about a percent.
    pub(crate) fn safe_shift(&self) -> f64 {
        64.0 * self.noise()
    }

    /// Whether rounding could have given the step's value its sign.
    pub(crate) fn hides_value(&self, step: &Measures) -> bool {
        let scaled_decrease = step.scaled_decrease();
        scaled_decrease.is_nan() || (step.norm > 0.0 && scaled_decrease < self.noise())
    }

    /// Whether rounding could hide a value of this size in a step as long as `radius`.
    pub(crate) fn could_hide(&self, step: &Measures, radius: f64) -> bool {
        self.noise() * radius * radius >= step.value.abs()
    }

    /// Whether the residual sought is below rounding, and the last two thirds of the iterations
    /// have neither halved the residual nor lowered the value by more than rounding.
    pub(crate) fn is_stuck(&mut self, step: &Measures, sought: f64, iteration: u64) -> bool {
        let error = self.noise() * step.norm;
        match self.mark {
            Some((since, last))
                if (error > sought || self.hides_value(step))
                    && !(step.residual < 0.5 * last.residual
                        || last.value - step.value > error * step.norm) =>
            {
                iteration > 3 * since + if error > 1e3 * sought { PATIENCE } else { 100 * PATIENCE }
            }
            _ => {
                self.mark = Some((iteration, *step));
                false
            }
        }
    }

    /// Forgets the progress so far, when a method starts from a recomputed residual.
    pub(crate) fn restart_watch(&mut self) {
        self.mark = None;
    }
}
