//! Exact steps for a few variables, in the region ‖D·s‖ ≤ Δ.
//!
//! D follows the largest scale that the Hessian has shown for each variable, as in Moré, "The
//! Levenberg-Marquardt algorithm: implementation and theory" (1978). n products a point, and none
//! after a rejected step.

use super::projected::FaceModel;
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::precondition::scales::MEMORY;
use crate::minimize::search::scaled_model::ScaledModel;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::Run;
use crate::step::{Measures, Secular, Tridiagonal};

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
            self.model.rescale(at, MEMORY, run)?;
            run.space.agree(self.secular.make_room(self.model.scale.len()))?;
        }
        if !std::mem::replace(&mut self.is_loaded, true) || at.face.is_some() {
            self.model.fit(at, run)?;
        }
        let sizes = at.iterate.x().iter().map(|&x| if x == 0.0 { 1.0 } else { x });
        Ok(sizes.zip(&self.model.scale).fold(0.0, |norm, (x, d)| libm::hypot(norm, x * d)))
    }

    pub(super) fn unload(&mut self) {
        self.is_loaded = false;
    }

    pub(super) fn solve(&mut self, delta: f64, at: &State, s: &mut Direction) -> Result<Measures> {
        let Self { model, secular, .. } = self;
        let t = Tridiagonal { diagonal: &model.eigen.values, beside: &[] };
        secular.multiplier = 0.0;
        secular.solve(t, &model.c, delta.max(1e-100 * vector::norm(&model.c)), 0.0)?;
        model.step(|k| secular.y[k], at, s.edit());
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

impl FaceModel for ScaledExact {
    fn scale(&self, i: usize) -> f64 {
        self.model.scale[i]
    }

    fn multiply(&self, v: &[f64], out: &mut [f64], at: &mut State, _: &mut Run) -> Result<()> {
        at.hessian.multiply(v, out);
        Ok(())
    }

    fn solve_on_face(
        &mut self,
        radius: f64,
        _: f64,
        at: &mut State,
        w: &mut Direction,
        run: &mut Run,
    ) -> Result<Measures> {
        run.check_clock()?;
        self.model.fit(at, run)?;
        self.solve(radius, at, w)
    }
}
