//! What a method must provide.

use super::state::State;
use crate::error::Result;
use crate::run::{Method, Run};

/// One method, which improves a point an iteration at a time.
pub(super) trait Minimizer {
    /// The name under which its iterations are reported.
    fn method(&self) -> Method;

    /// Takes one outer iteration, which may leave the point where it is.
    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()>;

    /// Forgets what was learnt on the way.
    fn restart(&mut self) {}

    /// Forgets what it holds of the point, which the certificate has measured or a step has moved.
    fn follow(&mut self) {
        self.restart();
    }

    /// Whether it is Newton's method on callbacks, with nothing left to try after it.
    fn is_final(&self) -> bool {
        false
    }

    /// The work so far, in iterations of two passes. Only `auto`'s stages over data count it.
    fn work(&self) -> f64 {
        0.0
    }
}
