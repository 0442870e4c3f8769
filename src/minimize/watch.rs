//! The watch for problems that have no minimum, and for solves that make no progress.

use super::state::State;
use crate::error::{Error, Result, Status};

/// What the solve looked like at its start and at its last real progress.
pub(super) struct Watch {
    first_length: f64,
    first_norm: f64,
    value: f64,
    residual: f64,
    iteration: u64,
}

impl Watch {
    pub(super) fn new(at: &State) -> Self {
        Self {
            first_length: at.natural_length(),
            first_norm: at.gradient_norm,
            value: f64::INFINITY,
            residual: f64::INFINITY,
            iteration: 0,
        }
    }

    pub(super) fn observe(&mut self, at: &State, residual: f64, iteration: u64) -> Result<()> {
        let value = at.value();
        let fall = at.first_value - value;
        // f has fallen as if without end: over a vast distance, or by a vast factor.
        let (distance, first_fall) =
            (at.x_norm / self.first_length, self.first_norm * self.first_length);
        let is_endless = (distance > 1e20 && fall > 1e10 * first_fall)
            || fall > 1e100 * first_fall.max(at.first_value.abs()).max(1.0);
        if is_endless && value < 0.0 {
            return Err(Error::new(Status::Unbounded, "f falls without bound"));
        }
        let least_fall = at.noise().max(1e-9 * fall.min(value.abs()));
        if value < self.value - least_fall || residual < 0.9 * self.residual {
            (self.value, self.residual, self.iteration) =
                (value.min(self.value), residual.min(self.residual), iteration);
        }
        if iteration > 2 * self.iteration + 200 {
            return Err(Error::stalled(
                "neither f nor its gradient has fallen for many iterations",
            ));
        }
        Ok(())
    }
}
