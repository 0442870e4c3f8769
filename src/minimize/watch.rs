//! The watch for problems that have no minimum, and for solves that make no progress.

use super::state::State;
use crate::error::{Error, Result, Status};
use crate::problem::AnyIterate;
use crate::run::Measured;

/// An iteration is progress if it decreases f by the first ratio to f's size, or cuts the residual
/// to the second ratio.
const PROGRESS: (f64, f64) = (1e-9, 0.9);
/// The same for the last stage, Newton's method, which is slower only if there is no minimum to find.
const FINAL_PROGRESS: (f64, f64) = (1e-5, 0.1);
/// For equations f must go to 0, so a smaller ratio than this is no progress in any stage.
const ROOT_PROGRESS: f64 = 0.01;

/// f is unbounded if ‖x‖ has grown by the first factor, and the decrease is the second times
/// ‖∇f(x₀)‖·‖x₀‖.
const ENDLESS_TRAVEL: (f64, f64) = (1e20, 1e10);
/// Or, wherever x is, if the decrease is this many times the scale of f at the start.
const ENDLESS_DECREASE: f64 = 1e100;
/// Once ‖x‖ has grown by this factor, a step of the start's size is nearly lost in rounding.
const FAR_OUT: f64 = 1e14;
/// The idle iterations after which the last stage has stalled.
const FINAL_PATIENCE: u64 = 50;
/// The same for an earlier one, which also gets as many as it took to make its last progress.
const PATIENCE: u64 = 200;

/// The last point that was progress.
struct Mark {
    value: f64,
    residual: f64,
    iteration: u64,
    moves: u64,
}

pub(super) struct Watch {
    /// max(‖x₀‖, 1), and ‖∇f(x₀)‖.
    first_length: f64,
    first_norm: f64,
    are_equations: bool,
    mark: Mark,
    /// The iterations since the mark, and whether x has moved in them.
    idle: u64,
    has_moved: bool,
    /// The least f, gap and ‖∇f‖ at any measurement.
    records: [f64; 3],
    /// Whether the last stage is running.
    pub(super) is_final: bool,
}

impl Watch {
    pub(super) fn new(at: &State) -> Self {
        Self {
            are_equations: matches!(&at.iterate, AnyIterate::Callbacks(it) if it.are_equations()),
            first_length: at.x_norm.max(1.0),
            first_norm: at.gradient_norm,
            mark: Mark { value: f64::INFINITY, residual: f64::INFINITY, iteration: 0, moves: 0 },
            idle: 0,
            has_moved: false,
            records: [f64::INFINITY; 3],
            is_final: false,
        }
    }

    pub(super) fn observe(&mut self, at: &State, iteration: u64) {
        let (value, residual) = (at.value(), at.residual().0);
        let (progress, ratio) = if self.is_final { FINAL_PROGRESS } else { PROGRESS };
        let least = if self.are_equations { ROOT_PROGRESS * value } else { progress * at.size() };
        let least = least.max(at.noise());
        if value < self.mark.value - least || residual < ratio * self.mark.residual {
            let (value, residual) = (value.min(self.mark.value), residual.min(self.mark.residual));
            self.mark = Mark { value, residual, iteration, moves: at.moves };
        }
        self.idle = iteration - self.mark.iteration;
        self.has_moved = at.moves != self.mark.moves;
    }

    /// Whether it is time to ask if noise has ended the progress: after 4, 8, 16… idle iterations.
    /// If x has not moved, as while a trust region shrinks, it is from 8.
    pub(super) fn is_idle(&self) -> bool {
        let few = if self.has_moved { 4 } else { 8 };
        self.idle.is_power_of_two() && self.idle >= few.max(self.mark.iteration / 16)
    }

    /// Whether the solve has been idle for so long that it counts as stalled. The next stage, if
    /// there is one, gets as long.
    pub(super) fn has_given_up(&mut self) -> bool {
        let patience = if self.is_final { FINAL_PATIENCE } else { PATIENCE + self.mark.iteration };
        let has_given_up = self.idle > patience;
        if has_given_up {
            self.mark.iteration += std::mem::take(&mut self.idle);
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
        let (growth, multiple) = ENDLESS_TRAVEL;
        let is_endless = (at.x_norm > growth * self.first_length && decrease > multiple * usual)
            || decrease > ENDLESS_DECREASE * usual.max(at.first_value.abs()).max(1.0);
        if is_endless && at.value() < 0.0 { Err(endless()) } else { Ok(()) }
    }

    /// Fails if a point seems stationary only because it is too far out for a step to change it:
    /// ‖∇f‖·‖x‖ is still comparable to the whole decrease.
    pub(super) fn check_settled(&self, at: &State) -> Result<()> {
        let is_sloping = at.gradient_norm * at.x_norm > 0.1 * (at.first_value - at.value());
        let is_endless = is_sloping && at.x_norm > FAR_OUT * self.first_length && at.value() < 0.0;
        if is_endless { Err(endless()) } else { Ok(()) }
    }
}

fn endless() -> Error {
    Error::new(
        Status::Unbounded,
        "f falls without bound, so it has no minimum; check its sign, or add a penalty",
    )
}
