//! All that a minimiser, its stopping test and packing know of a penalty.

use crate::error::Result;
use crate::problem::bounds::Bounds;
use crate::problem::direction::Direction;
use crate::run::Run;

/// With split variables, x is this rank's slice, and sums go through `run.space`.
pub(crate) trait Penalty: Send + Sync {
    /// r(x), at a point that is allowed.
    fn value(&self, _x: &[f64], _run: &mut Run) -> Result<f64> {
        Ok(0.0)
    }

    /// r(x + Σ tᵢ·spanᵢ) − r(x).
    fn change(
        &self,
        _x: &[f64],
        _span: &[Direction],
        _t: &[f64],
        _work: &mut Vec<f64>,
        _run: &mut Run,
    ) -> Result<f64> {
        Ok(0.0)
    }

    /// x ← argmin over u of t·r(u) + ½‖u − x‖². At t = 0 this projects x onto the domain of r.
    fn prox(&self, t: f64, x: &mut [f64], run: &mut Run) -> Result<()>;

    /// The shortest vector in ∇f(x) + ∂r(x), whose length says how far x is from stationary. It is
    /// `gradient` itself, or is written in `work`.
    fn shortest_subgradient<'a>(
        &self,
        x: &[f64],
        gradient: &'a [f64],
        work: &'a mut Vec<f64>,
        run: &mut Run,
    ) -> Result<&'a [f64]>;

    /// Whether r(Q·x) = r(x) for every orthogonal Q, without which columns may not be packed.
    fn is_rotation_invariant(&self) -> bool;

    /// A box that holds the domain of r.
    fn bounds(&self) -> Option<&Bounds> {
        None
    }
}
