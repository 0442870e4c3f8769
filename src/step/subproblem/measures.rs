//! What is known of a step.

use crate::run::Report;

/// Lengths are in the norms of M and M⁻¹.
#[derive(Clone, Copy, Default)]
pub(crate) struct Measures {
    pub(crate) value: f64,
    pub(crate) norm: f64,
    pub(crate) multiplier: f64,
    /// ‖Hd + g + μMd‖.
    pub(crate) residual: f64,
    pub(crate) on_boundary: bool,
    pub(crate) hard_case: bool,
}

impl Measures {
    /// Writes the step's length, multiplier and kind into a report.
    pub(crate) fn describe(&self, report: &mut Report) {
        (report.step_norm, report.multiplier) = (self.norm, self.multiplier);
        (report.on_boundary, report.hard_case) = (self.on_boundary, self.hard_case);
    }

    /// −value / ‖d‖². A value that overflowed is −μ‖d‖²/2 to working precision.
    pub(crate) fn scaled_decrease(&self) -> f64 {
        if self.value == f64::NEG_INFINITY {
            0.5 * self.multiplier
        } else if self.norm == 0.0 {
            -self.value
        } else {
            -self.value / self.norm / self.norm
        }
    }

    /// The measures of the caller's problem, given these of the problem with g and d multiplied by `scale`.
    pub(crate) fn unscaled(self, scale: f64) -> Self {
        let norm = self.norm / scale;
        let value = if self.value == f64::NEG_INFINITY && self.multiplier > 0.0 {
            -self.scaled_decrease() * norm * norm
        } else {
            self.value / scale / scale
        };
        Self { value, norm, residual: self.residual / scale, ..self }
    }
}
