//! Newton's step by a Krylov method, solved so tightly that its predicted reduction is the gap.
//!
//! A truncated solve sees only the large eigenvalues: a residual r hides a gap of up to
//! ‖r‖² / (2λ), where λ is the least eigenvalue of M⁻¹H. The step ignores the bounds of the free
//! variables, and the edges of a penalty's smooth piece. That relaxes the problem, and can only
//! enlarge the gap.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::model::Krylov;
use crate::minimize::state::State;
use crate::problem::is_held;
use crate::run::Run;
use crate::step::Measures;

/// The λ that a tight solve assumes.
pub(super) const SOFTEST: f64 = 1e-10;
/// The radius over √allowed. Along a direction with no curvature, a slope at the level of rounding
/// decreases f by less than the allowed gap in that distance.
const REACH: f64 = 1e8;
/// The least relative residual that is asked for, since rounding may keep CG from any less.
const TIGHTEST: f64 = 1e-7;

pub(super) struct Tight {
    /// The gap that matters, in the units of the preconditioner's norm squared.
    pub(super) allowed: f64,
    /// λ. The solve ends at ‖r‖² ≤ λ·allowed.
    pub(super) softest: f64,
    /// The loosest relative residual.
    pub(super) loosest: f64,
}

impl Tight {
    /// Sets s, and says whether the solve met its tolerance.
    pub(super) fn solve(
        &self,
        model: &mut Krylov,
        at: &mut State,
        s: &mut [f64],
        run: &mut Run,
    ) -> Result<(Measures, bool)> {
        let norm = model.load(at, run)?;
        let xi = ((self.softest * self.allowed).sqrt() / norm).max(TIGHTEST).min(self.loosest);
        let radius = (REACH * self.allowed.sqrt()).max(1e4 * norm);
        model.solve_above_rounding((radius, xi), at, s, run)
    }
}

/// Frees each held variable whose multiplier has the wrong sign in the model's gradient ∇f + H·s,
/// and says whether there were any. One product, if any is held.
pub(super) fn release(s: &[f64], at: &mut State, run: &mut Run) -> Result<bool> {
    let (Some(active), Some(bounds), None) = (&mut at.active, at.bounds, at.penalty.kinks()) else {
        return Ok(false);
    };
    if !run.space.any(active.free.contains(&0.0))? {
        return Ok(false);
    }
    let mut r = run.zeros(s.len())?;
    if at.hessian.is_formed {
        at.hessian.multiply(s, &mut r);
    } else {
        run.product(|run| at.iterate.apply(s, &mut r, run))?;
    }
    let (x, g) = (at.iterate.x(), at.iterate.gradient());
    vector::add(&mut r, 1.0, g);
    let mut is_any = false;
    for j in 0..s.len() {
        if active.free[j] == 0.0 && !is_held(x[j], r[j], bounds.intervals()[j]) {
            (active.free[j], active.gradient[j], is_any) = (1.0, g[j], true);
        }
    }
    run.space.any(is_any)
}
