//! Sweeps over the columns that have entered, and Newton's steps on their support.

use super::entered::{Entered, JITTER};
use super::support::Support;
use crate::error::Result;
use crate::linalg::vector;
use crate::quadratic::verdict::Terms;
use crate::run::Run;
use crate::sys::simd::vectorized;

/// A descent gives up after so many Newton steps.
const MAX_STEPS: usize = 60;
/// Work that takes a negligible time, and the work between two checks of the clock.
const NEGLIGIBLE: f64 = 2e4;
const BETWEEN_CHECKS: f64 = 1e7;

/// Descends until `is_done`, and says whether it got there.
pub(super) fn descend(
    (at, support): (&mut Entered, &mut Support),
    terms: Terms,
    is_done: impl Fn(&Entered) -> bool,
    run: &mut Run,
) -> Result<bool> {
    // Work is counted in entries of XᵀX that a sweep reads.
    let (mut since_step, mut since_check, mut steps) = (0.0, 0.0, 0);
    while steps < MAX_STEPS {
        let work = (sweep(at, terms) + 20.0) * at.w.len() as f64 + 1.0;
        (since_step, since_check) = (since_step + work, since_check + work);

        // Newton's step is taken once the sweeps have cost as much, which at most doubles the work.
        if since_step + NEGLIGIBLE >= support.cost(at, terms).0 {
            support.step(at, terms)?;
            (since_step, steps) = (0.0, steps + 1);
        }
        if is_done(at) {
            at.refresh();
            if is_done(at) {
                return Ok(true);
            }
        }
        if since_check > BETWEEN_CHECKS {
            since_check = 0.0;
            run.check_clock()?;
        }
    }
    Ok(false)
}

/// Minimises over each weight in turn, and returns how many moved.
fn sweep(at: &mut Entered, terms: Terms) -> f64 {
    let (Entered { w, slopes, xx, norms, .. }, mut moves) = (at, 0.0);
    vectorized!(for (a, (w, line)) in w.iter_mut().zip(&*xx).enumerate() {
        let own = line[a].max(JITTER * norms[a] * norms[a]);
        let correlation = own * *w - slopes[a];
        let excess = terms.descent(-correlation) - terms.l1;
        let new = if excess > 0.0 { excess.copysign(correlation) / (own + terms.l2) } else { 0.0 };
        if new != *w && new.is_finite() {
            vector::add_kernel(slopes, new - *w, line);
            (*w, moves) = (new, moves + 1.0);
        }
    });
    moves
}
