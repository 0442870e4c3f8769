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
    /// The iterations since then.
    idle: u64,
}

impl Watch {
    pub(super) fn new(at: &State) -> Self {
        Self {
            first_length: at.natural_length(),
            first_norm: at.gradient_norm,
            value: f64::INFINITY,
            residual: f64::INFINITY,
            iteration: 0,
            idle: 0,
        }
    }

    pub(super) fn observe(&mut self, at: &State, iteration: u64) {
        let (value, residual) = (at.value(), at.residual().0);
        let least_fall = at.noise().max(1e-9 * (at.first_value - value).min(value.abs()));
        if value < self.value - least_fall || residual < 0.9 * self.residual {
            (self.value, self.residual) = (value.min(self.value), residual.min(self.residual));
            self.iteration = iteration;
        }
        self.idle = iteration - self.iteration;
    }

    /// Whether it is time to ask if rounding has ended the progress: after a few idle iterations, and
    /// then ever more seldom.
    pub(super) fn is_idle(&self) -> bool {
        self.idle.is_power_of_two() && self.idle >= 4.max(self.iteration / 16)
    }

    pub(super) fn check_progress(&self) -> Result<()> {
        if self.idle <= self.iteration + 200 {
            return Ok(());
        }
        Err(Error::stalled(
            "neither f nor its gradient has fallen for many iterations; the variables may be badly scaled, or f noisy: rescale them, give a preconditioner, or loosen the tolerance and accuracy",
        ))
    }

    /// Fails if f has fallen as if without end: over a vast distance, or by a vast factor.
    pub(super) fn check_bounded(&self, at: &State) -> Result<()> {
        let fall = at.first_value - at.value();
        let (distance, first_fall) =
            (at.x_norm / self.first_length, self.first_norm * self.first_length);
        let is_endless = (distance > 1e20 && fall > 1e10 * first_fall)
            || fall > 1e100 * first_fall.max(at.first_value.abs()).max(1.0);
        if is_endless && at.value() < 0.0 { Err(endless()) } else { Ok(()) }
    }

    /// Fails if a point is stationary only because it is too far out for a step to register: the slope
    /// still accounts for the fall.
    pub(super) fn check_settled(&self, at: &State) -> Result<()> {
        let is_falling = at.gradient_norm * at.x_norm > 0.1 * (at.first_value - at.value());
        if is_falling && at.x_norm > 1e14 * self.first_length && at.value() < 0.0 {
            Err(endless())
        } else {
            Ok(())
        }
    }
}

fn endless() -> Error {
    Error::new(
        Status::Unbounded,
        "f falls without bound, so it has no minimum; check its sign, or add a penalty",
    )
}
