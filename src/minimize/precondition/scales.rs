//! The diagonal preconditioner for callbacks: that of a Hessian matrix, or of JᵀJ.

use crate::error::Result;
use crate::problem::CallbackIterate;
use crate::run::Run;
use crate::step::Diagonal;

/// The share of its last scale that a variable keeps, after Moré, "The Levenberg-Marquardt
/// algorithm: implementation and theory" (1978). His 1 freezes a variable that starts near a pole,
/// and 0 loses 3 of NIST's 54 runs to steps that run off where the curvature dies away.
pub(crate) const MEMORY: f64 = 0.9;

#[derive(Default)]
pub(crate) struct Scales {
    pub(super) diagonal: Diagonal,
    squares: Vec<f64>,
}

impl Scales {
    pub(super) fn update(
        &mut self,
        at: &mut CallbackIterate,
        n: usize,
        run: &mut Run,
    ) -> Result<()> {
        run.fit(n, [&mut self.squares])?;
        let fill = |out: &mut [f64], run: &mut Run| {
            at.diagonal(out, run)?;
            for (entry, last) in out.iter_mut().zip(&mut self.squares) {
                *last = entry.abs().max(MEMORY * MEMORY * *last);
                *entry = *last;
            }
            Ok(())
        };
        self.diagonal.set(n, fill, run)
    }
}
