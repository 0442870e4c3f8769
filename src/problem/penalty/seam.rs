//! All that a minimiser, its stopping test and packing know of a penalty.

use crate::error::Result;
use crate::problem::bounds::Bounds;
use crate::problem::direction::{Direction, trial_point};
use crate::run::Run;

/// With split variables, x is this rank's slice, and sums go through `run.space`.
pub(crate) trait Penalty: Send + Sync {
    /// r(x), at a point within any bounds.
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
    fn is_rotation_invariant(&self) -> bool {
        false
    }

    /// A box that holds the domain of r.
    fn bounds(&self) -> Option<&Bounds> {
        None
    }

    /// Its nonsmooth structure, unless r is 0 throughout its box.
    fn kinks(&self) -> Option<&dyn Kinks> {
        None
    }
}

/// A piecewise smooth penalty. The piece at x is the points with the same zeros and signs as x.
pub(crate) trait Kinks: Penalty {
    /// Sets `free` to 1 for the variables that move within the piece at x, and 0 for the rest.
    fn mark_free(&self, x: &[f64], free: &mut [f64], run: &mut Run) -> Result<()>;

    /// The normal to the piece at x, if that lies on a constraint. Given the shortest subgradient
    /// and ∇f, it is that of the piece which they lead into.
    fn normal(
        &self,
        _x: &[f64],
        _slopes: Option<[&[f64]; 2]>,
        _run: &mut Run,
    ) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// out += ∇²r·v, on the piece at x.
    fn add_curvature(&self, _x: &[f64], _v: &[f64], _out: &mut [f64]) {}

    /// out += the diagonal of that ∇²r.
    fn add_diagonal(&self, _x: &[f64], _out: &mut [f64]) {}

    /// Brings a point that has left the piece at x back to its edge, and says whether it had.
    fn retract(&self, x: &[f64], point: &mut [f64], run: &mut Run) -> Result<bool>;

    /// A scale s ≤ 1, and the least s·uᵀw + r(w) over all w, which is −r*(−s·u). s is about the
    /// largest for which that is finite. None if only s = 0 is.
    fn least_with_slope(&self, u: &[f64], run: &mut Run) -> Result<Option<(f64, f64)>>;

    fn separable(&self) -> Option<&dyn Separable> {
        None
    }
}

/// A penalty that is a sum over blocks, which partition the variables. A method that takes a
/// `block` takes slices of that block's variables alone.
pub(crate) trait Separable {
    fn blocks(&self) -> usize;

    fn members(&self, block: usize) -> &[u32];

    /// For each block, the violation of its optimality condition: negative if it will stay at its
    /// kink or bound, and infinite if it is at neither.
    fn excess(&self, x: &[f64], gradient: &[f64], out: &mut [f64]);

    /// r(to) − r(from).
    fn rise(&self, block: usize, from: &[f64], to: &[f64]) -> f64;

    /// x ← argmin over u of r(u) + ½·Σ curvatureⱼ·(uⱼ − xⱼ)².
    fn scaled_prox(&self, block: usize, curvature: &[f64], x: &mut [f64]);

    /// As [`Kinks::retract`].
    fn retract_block(&self, block: usize, x: &[f64], point: &mut [f64]) -> bool;
}

/// x + Σ tᵢ·spanᵢ, in `work`.
pub(super) fn trial<'a>(
    x: &[f64],
    span: &[Direction],
    t: &[f64],
    work: &'a mut Vec<f64>,
    run: &mut Run,
) -> Result<&'a [f64]> {
    run.resize(x.len(), [&mut *work])?;
    trial_point(x, span, t, work);
    Ok(work)
}

/// Completes a sum over this rank's variables.
pub(super) fn total(mine: f64, run: &mut Run) -> Result<f64> {
    let mut sum = [mine];
    run.space.sum_variables(&mut sum).map(|()| sum[0])
}
