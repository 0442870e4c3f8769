//! What the second test needs from each kind of objective.

use crate::error::Result;
use crate::minimize::state::State;
use crate::run::Run;

/// How a point stands with the second test.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) enum Standing {
    #[default]
    Fails,
    /// Rounding may be all that is left, and is, if a Newton step gains nothing.
    HoldsIfStuck,
    /// H is singular and f is zero to working precision, so a step that gains little is enough.
    HoldsIfSlow,
    Holds,
}

/// What a tight Newton step from the point has shown.
#[derive(Clone, Copy, Default)]
pub(super) struct Finding {
    pub(super) gap: f64,
    pub(super) standing: Standing,
    /// Whether the step is so short that x, too, is the answer.
    pub(super) is_near: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Occasion {
    /// Whether the point passes the first test.
    pub(super) is_small_gradient: bool,
    /// Whether the method can do no more.
    pub(super) is_stalled: bool,
}

pub(super) trait Judge {
    /// A bound on the gap that costs nothing.
    fn free_bound(&self, _at: &mut State) -> f64 {
        f64::INFINITY
    }

    /// Whether to examine the point now, given that it passes the first test. A judge may raise
    /// the point's lower bound here, if that is cheap.
    fn is_ready(&mut self, at: &mut State, run: &mut Run) -> Result<bool>;

    /// Whether the start may be the answer already, although its gradient is the reference.
    fn suspects_answer(&mut self, _at: &mut State, _run: &mut Run) -> Result<bool> {
        Ok(false)
    }

    fn examine(&mut self, occasion: Occasion, at: &mut State, run: &mut Run) -> Result<Finding>;

    /// Moves along the step of the last examination, or stalls.
    fn step(&mut self, at: &mut State, run: &mut Run) -> Result<()>;
}
