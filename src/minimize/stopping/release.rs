//! The second test within bounds.
//!
//! Newton's step on a face ignores the bounds of the free variables. If no held variable would
//! leave its bound after that step, it solves a looser problem, so its fall bounds the gap.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::state::State;
use crate::problem::is_held;
use crate::run::Run;

/// Frees the held variables that the model would move after the step s, and says whether there
/// were any. One product, if any is held.
pub(super) fn release(s: &[f64], at: &mut State, run: &mut Run) -> Result<bool> {
    let (Some(face), Some(bounds)) = (&mut at.face, at.bounds) else { return Ok(false) };
    if !run.space.any(face.free.contains(&0.0))? {
        return Ok(false);
    }
    let mut r = run.zeros(s.len())?;
    run.product(|run| at.iterate.apply(s, &mut r, run))?;
    let (x, g) = (at.iterate.x(), at.iterate.gradient());
    vector::add(&mut r, 1.0, g);
    let mut is_any = false;
    for i in 0..s.len() {
        if face.free[i] == 0.0 && !is_held(x[i], r[i], bounds.intervals()[i]) {
            (face.free[i], face.gradient[i], is_any) = (1.0, g[i], true);
        }
    }
    run.space.any(is_any)
}
