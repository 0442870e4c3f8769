//! What a method must provide.

use super::state::State;
use crate::error::Result;
use crate::run::{Method, Run};

/// One method, which improves a point an iteration at a time.
pub(super) trait Minimizer {
    /// The method of the last iteration, or before any of the first.
    fn method(&self) -> Method;

    /// Takes one outer iteration, which may leave the point where it is.
    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()>;

    /// Whether its first trial shows that the start is not the answer, which saves the stopping test
    /// a look. The first iteration must then reuse that trial.
    fn refutes_start(&mut self, _at: &mut State, _run: &mut Run) -> Result<bool> {
        Ok(false)
    }

    /// Forgets what was learnt on the way, after that has proved unreliable.
    fn restart(&mut self);

    /// The work so far, in iterations of two passes; zero for a method that `auto` never leaves.
    fn work(&self) -> f64 {
        0.0
    }

    /// Takes note that the stopping test has moved the point.
    fn follow(&mut self) {
        self.restart();
    }

    /// Whether its steps are already as good as those of the stopping test.
    fn takes_exact_steps(&self) -> bool {
        false
    }
}
