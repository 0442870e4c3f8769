//! Anything that can multiply a vector.

use crate::error::Result;
use crate::run::Run;

/// All that a step method sees of H, or of M⁻¹.
pub(crate) trait Product {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()>;

    /// Whether the operator is known to be positive semidefinite.
    fn is_convex(&self) -> bool {
        false
    }
}
