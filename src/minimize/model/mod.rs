//! Newton's quadratic model of f + r at the point, on the active set. Every Newton method, and the
//! certificate, solves this one model: formed, or by a Krylov method that a factor may precondition.

mod dense;
mod krylov;

pub(super) use dense::Dense;
pub(super) use krylov::{Forcing, Krylov, inner_terms, safe_radius};

use super::state::State;
use crate::error::Result;
use crate::run::Run;
use crate::step::Measures;

#[allow(clippy::large_enum_variant, reason = "a method has one, so a box would save nothing")]
pub(super) enum Model<'a> {
    Dense(Dense),
    Krylov(Krylov<'a>),
}

impl Model<'_> {
    /// Builds the model, unless it is current. Returns ‖∇f‖ in the dual of the region's norm.
    pub(super) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        match self {
            Self::Dense(dense) => dense.load(at, run),
            Self::Krylov(krylov) => krylov.load(at, run),
        }
    }

    /// Drops what depends on the active set, and if the point `has_moved` all else too.
    pub(super) fn unload(&mut self, has_moved: bool) {
        match self {
            Self::Dense(dense) => dense.unload(has_moved),
            Self::Krylov(krylov) => krylov.unload(has_moved),
        }
    }

    /// Sets s to the minimum in a radius, to the relative residual ξ. A second solve reuses what
    /// the first built.
    pub(super) fn solve(
        &mut self,
        (radius, xi): (f64, f64),
        at: &mut State,
        s: &mut [f64],
        run: &mut Run,
    ) -> Result<Measures> {
        match self {
            Self::Dense(dense) => dense.solve(radius, at, s, run),
            Self::Krylov(krylov) => krylov.solve((radius, xi), at, s, run),
        }
    }

    /// out ← ∇²f·v, over all variables.
    pub(super) fn multiply(
        &self,
        v: &[f64],
        out: &mut [f64],
        at: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        match self {
            Self::Dense(_) => at.hessian.multiply(v, out),
            Self::Krylov(_) => run.product(|run| at.iterate.apply(v, out, run))?,
        }
        Ok(())
    }

    /// D, if the region is ‖D·s‖ ≤ Δ. Lengths then go as √f.
    pub(super) fn scales(&self) -> Option<&[f64]> {
        match self {
            Self::Dense(dense) => Some(&dense.scales.roots),
            Self::Krylov(krylov) => krylov.metric.scales(),
        }
    }

    /// The roots of the diagonal of the region's matrix, if they are known.
    pub(super) fn roots(&self) -> Option<&[f64]> {
        match self {
            Self::Krylov(krylov) if !krylov.roots.is_empty() => Some(&krylov.roots),
            _ => self.scales(),
        }
    }

    /// Entry j of `roots`, or without them a scale for all variables alike.
    pub(super) fn scale(&self, j: usize) -> f64 {
        let unit = if let Self::Krylov(krylov) = self { krylov.unit } else { 1.0 };
        self.roots().map_or(unit, |roots| roots[j])
    }
}
