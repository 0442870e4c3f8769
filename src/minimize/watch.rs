//! The watch for problems that have no minimum, and for solves that make no progress.

use super::state::State;
use crate::error::{Error, Result, Status};
use crate::run::Measured;

/// An iteration is progress if it decreases f by the first ratio to f's size, or cuts the residual
/// to the second ratio.
const PROGRESS: (f64, f64) = (1e-9, 0.9);
/// The same for the last stage, Newton's method, which is slower only if there is no minimum to find.
const FINAL_PROGRESS: (f64, f64) = (1e-5, 0.1);

pub(super) struct Watch {
    /// max(‖x₀‖, 1), and ‖∇f(x₀)‖.
    first_length: f64,
    first_norm: f64,
    /// f, the residual and the iteration at the last progress, and the iterations since.
    mark: (f64, f64, u64),
    idle: u64,
    /// The count of moves then, and now.
    moves: (u64, u64),
    /// The least f, gap and ‖∇f‖ at any measurement.
    records: [f64; 3],
    /// Whether the last stage is running.
    pub(super) is_final: bool,
}

impl Watch {
    pub(super) fn new(at: &State) -> Self {
        Self {
            first_length: at.x_norm.max(1.0),
            first_norm: at.gradient_norm,
            mark: (f64::INFINITY, f64::INFINITY, 0),
            idle: 0,
            moves: (0, 0),
            records: [f64::INFINITY; 3],
            is_final: false,
        }
    }

    pub(super) fn observe(&mut self, at: &State, iteration: u64) {
        let (value, residual) = (at.value(), at.residual().0);
        let (progress, ratio) = if self.is_final { FINAL_PROGRESS } else { PROGRESS };
        let least = at.noise().max(progress * at.size());
        if value < self.mark.0 - least || residual < ratio * self.mark.1 {
            self.mark = (value.min(self.mark.0), residual.min(self.mark.1), iteration);
            self.moves.0 = at.moves;
        }
        (self.idle, self.moves.1) = (iteration - self.mark.2, at.moves);
    }

    /// Whether it is time to ask if noise has ended the progress: after 4, 8, 16… idle iterations.
    /// If x has not moved, as while a trust region shrinks, it is from 8.
    pub(super) fn is_idle(&self) -> bool {
        let few = if self.moves.0 == self.moves.1 { 8 } else { 4 };
        self.idle.is_power_of_two() && self.idle >= few.max(self.mark.2 / 16)
    }

    /// Whether the solve has been idle for so long that it counts as stalled. The next stage, if
    /// there is one, gets as long.
    pub(super) fn has_given_up(&mut self) -> bool {
        let patience = if self.is_final { 50 } else { 200 + self.mark.2 };
        let has_given_up = self.idle > patience;
        if has_given_up {
            (self.mark.2, self.idle) = (self.mark.2 + self.idle, 0);
        }
        has_given_up
    }

    /// Whether a measured point is clearly better than all before, so that Newton's step is worth a try.
    pub(super) fn is_record(&mut self, gap: f64, at: &State) -> bool {
        let (now, [value, least_gap, norm]) = ([at.value(), gap, at.gradient_norm], self.records);
        self.records = std::array::from_fn(|k| now[k].min(self.records[k]));
        let least = at.noise().max(1e-3 * gap.min(at.size()));
        now[0] + least < value || gap < 0.5 * least_gap || now[2] < 0.5 * norm
    }

    /// Fails if f has decreased as if without end: over a vast distance, or by a vast factor.
    pub(super) fn check_bounded(&self, at: &State) -> Result<()> {
        let (decrease, usual) = (at.first_value - at.value(), self.first_norm * self.first_length);
        let is_endless = (at.x_norm > 1e20 * self.first_length && decrease > 1e10 * usual)
            || decrease > 1e100 * usual.max(at.first_value.abs()).max(1.0);
        if is_endless && at.value() < 0.0 { Err(endless()) } else { Ok(()) }
    }

    /// Fails if a point seems stationary only because it is too far out for a step to change it:
    /// ‖∇f‖·‖x‖ is still comparable to the whole decrease.
    pub(super) fn check_settled(&self, at: &State) -> Result<()> {
        let is_sloping = at.gradient_norm * at.x_norm > 0.1 * (at.first_value - at.value());
        let is_endless = is_sloping && at.x_norm > 1e14 * self.first_length && at.value() < 0.0;
        if is_endless { Err(endless()) } else { Ok(()) }
    }
}

fn endless() -> Error {
    Error::new(
        Status::Unbounded,
        "f falls without bound, so it has no minimum; check its sign, or add a penalty",
    )
}
