//! Lengthens a step that a shift has kept short, by the primal active-set method on the unshifted model.
//!
//! Nocedal and Wright, "Numerical optimization", section 16.5. A round costs one factorisation: it moves within
//! the active set to the model's minimum along a line, or to the first blocking constraint, which it then adds.

use super::{Activity, Step, Subproblem};
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

const MAX_ROUNDS: usize = 8;

impl Subproblem {
    pub(in crate::constrained) fn descend(&mut self, step: &mut Step, run: &mut Run) -> Result<()> {
        let (n, no_multipliers) = (self.n, run.zeros(self.ends.len())?);
        for round in 1..=MAX_ROUNDS {
            if self.factor_face(&step.active, 0.0, run)?.is_none() {
                break;
            }
            let gradient = self.gradient(&step.s, &no_multipliers, 0.0)?;
            let solution = self.solve_kkt(memory::collect(gradient.iter().map(|g| -g))?)?;
            let d = &solution[..n];
            let (slope, curvature) = (vector::dot(&gradient, d), self.curvature(d)?);
            let length = vector::largest_magnitude(d);
            if round == MAX_ROUNDS
                || !(slope < 0.0 && length > 1e-9 * vector::largest_magnitude(&step.s))
            {
                break;
            }
            let best = if curvature > 0.0 { -slope / curvature } else { f64::INFINITY };
            let (from, along) = (self.image(&step.s)?, self.image(d)?);
            let moving = (0..from.len())
                .filter(|&k| step.active[k] == Activity::Free && along[k].abs() > 1e-10 * length);
            let room = |k: usize| {
                ((self.ends_of(k)[usize::from(along[k] > 0.0)] - from[k]) / along[k]).max(0.0)
            };
            let first = moving.map(|k| (room(k), k)).min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((t, k)) = first else { break };
            vector::add(&mut step.s, t.min(best), d);
            if t > best || self.is_at_radius(k, Activity::towards(along[k])) {
                break;
            }
            step.active[k] = Activity::towards(along[k]);
        }
        self.clip(step);
        Ok(())
    }
}
