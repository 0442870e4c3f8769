//! Exact steps for a few variables, in the region ‖D·s‖ ≤ Δ.
//!
//! D follows the largest scale that the Hessian has shown for each variable, as in Moré, "The
//! Levenberg-Marquardt algorithm: implementation and theory" (1978). n products a point, and none
//! after a rejected step.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::search::scaled_model::ScaledModel;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::Run;
use crate::step::{Measures, Secular, Tridiagonal};

/// The share of its last scale that a variable keeps. Moré's 1 freezes a variable that starts near a
/// pole, and 0 loses 3 of NIST's 54 runs to steps that run off where the curvature dies away.
const MEMORY: f64 = 0.9;

#[derive(Default)]
pub(super) struct ScaledExact {
    model: ScaledModel,
    secular: Secular,
    is_loaded: bool,
}

impl ScaledExact {
    /// Takes in the model, unless it is held already, and returns a first radius: ‖D·x‖, with 1 for
    /// an entry that is 0.
    pub(super) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        if !self.is_loaded {
            self.model.fit(at, MEMORY, run)?;
            run.space.agree(self.secular.make_room(self.model.c.len()))?;
            self.is_loaded = true;
        }
        let sizes = at.iterate.x().iter().map(|&x| if x == 0.0 { 1.0 } else { x });
        Ok(sizes.zip(&self.model.scale).fold(0.0, |norm: f64, (x, d)| norm.hypot(x * d)))
    }

    pub(super) fn unload(&mut self) {
        self.is_loaded = false;
    }

    pub(super) fn solve(&mut self, delta: f64, s: &mut Direction) -> Result<Measures> {
        let Self { model, secular, .. } = self;
        let t = Tridiagonal { diagonal: &model.eigen.values, beside: &[] };
        secular.multiplier = 0.0;
        secular.solve(t, &model.c, delta.max(1e-100 * vector::norm(&model.c)), 0.0)?;
        model.step(|k| secular.y[k], s.edit());
        let (norm, multiplier) = (secular.norm, secular.multiplier);
        let (on_boundary, hard_case) = (secular.is_bound, secular.is_hard);
        Ok(Measures {
            value: secular.value(&model.c),
            norm,
            multiplier,
            residual: 0.0,
            on_boundary,
            hard_case,
        })
    }
}
