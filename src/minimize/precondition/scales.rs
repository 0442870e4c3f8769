//! D, the variables' scales: the roots of the Hessian's diagonal, so that no choice of units matters.

use crate::error::Result;
use crate::minimize::state::State;
use crate::problem::{AnyIterate, Product};
use crate::run::{Measured, Run};

/// In a trust region, Dⱼ keeps at least this ratio to its last value, after Moré, "The
/// Levenberg-Marquardt algorithm: implementation and theory" (1978). At his ratio of 1, a variable
/// that starts near a pole is frozen; at 0, one leaps away as soon as its curvature vanishes.
const MEMORY: f64 = 0.9;
/// A step of length ‖D⁻¹∇f‖ in D's norm moves no variable by more than this many times its size.
const FURTHEST: f64 = 100.0;
/// No Dⱼ is below this ratio to |∇fⱼ| / √height, since the step would only overflow.
const VANISHED: f64 = 1e-20;
/// Variables are badly scaled if some curvature is this factor above or below their geometric mean.
const FAR: f64 = 1e3;

/// As a [`Product`], D⁻².
#[derive(Default)]
pub(crate) struct Scales {
    pub(crate) roots: Vec<f64>,
    /// √|Hⱼⱼ| before any floor is applied, which may be 0.
    pub(crate) own: Vec<f64>,
    /// |f| where they were taken.
    value: f64,
    /// Whether they shape a trust region, rather than measure one point.
    is_region: bool,
}

impl Scales {
    pub(crate) fn of_region() -> Self {
        Self { is_region: true, ..Self::default() }
    }

    /// Those of the same kind, with none taken yet.
    pub(super) fn fresh(&self) -> Self {
        Self { is_region: self.is_region, ..Self::default() }
    }

    /// Takes them from the diagonal of the iterate and of any penalty.
    pub(crate) fn update(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let mut own = run.zeros(at.iterate.x().len())?;
        at.iterate.diagonal(&mut own, run)?;
        at.penalty.kinks().inspect(|kinks| kinks.add_diagonal(at.iterate.x(), &mut own));
        own.iter_mut().for_each(|entry| *entry = entry.abs().sqrt());
        self.set(own, at, run)
    }

    /// Sets D from `own`, the roots of the curvatures. Where f is nearly linear, those would allow
    /// a move that changes f by many times its height, 4·|f|. So Dⱼ ≥ |∇fⱼ| / √height in a region,
    /// for a convex f, and wherever Hⱼⱼ = 0.
    pub(crate) fn set(&mut self, mut own: Vec<f64>, at: &State, run: &mut Run) -> Result<()> {
        // Where f has decreased by decades, its curvature may have too.
        let before = std::mem::replace(&mut self.value, at.value().abs());
        let kept = MEMORY * (self.value / before).sqrt().min(1.0);
        let last = self.own.iter().filter(|_| self.is_region);
        own.iter_mut().zip(last).for_each(|(own, last)| *own = own.max(kept * last));
        run.resize(own.len(), [&mut self.roots])?;
        // f may pass through 0, so its last value counts too.
        let height = 4.0 * self.value.max(before.min(1e3 * self.value));
        let usual = Some(run.space.geometric_mean(&own)?).filter(|&it| it > 0.0);
        let smallest = (1e-60 * usual.unwrap_or(0.0)).min(1.0);
        for (j, (root, &own)) in self.roots.iter_mut().zip(&own).enumerate() {
            let slope = at.active_gradient()[j];
            let is_raised =
                own == 0.0 || (height > 0.0 && (self.is_region || at.iterate.is_convex()));
            let least = slope.abs() / if height > 0.0 { height } else { slope.abs() }.sqrt();
            let least = if is_raised { least } else { VANISHED * least };
            *root = if own.max(least) > 0.0 { own.max(least) } else { usual.unwrap_or(1.0) }
                .clamp(1e-150_f64.max(smallest), 1e150);
        }
        if let (AnyIterate::Callbacks(iterate), true) = (&at.iterate, self.is_region) {
            // Rounding in the other variables would otherwise move one of tiny curvature very far.
            let scaled = at.active_gradient().iter().zip(&self.roots).map(|(g, d)| g / d);
            let norm = run.space.sum_over_variables(scaled.map(|it| it.powi(2)).sum())?.sqrt();
            for (j, root) in self.roots.iter_mut().enumerate() {
                *root = root.max(norm / (FURTHEST * iterate.size(j).max(1.0))).min(1e150);
            }
        }
        self.own = own;
        Ok(())
    }

    /// Whether the variables' curvatures lie so far apart that a method must know of it.
    pub(crate) fn are_uneven(&self, run: &mut Run) -> Result<bool> {
        let usual = run.space.geometric_mean(&self.own)?;
        let is_far = |&own: &f64| own > 0.0 && (own / usual).max(usual / own).powi(2) > FAR;
        run.space.any(self.own.iter().any(is_far))
    }
}

impl Product for Scales {
    fn apply(&mut self, v: &[f64], out: &mut [f64], _: &mut Run) -> Result<()> {
        out.iter_mut().zip(v.iter().zip(&self.roots)).for_each(|(out, (v, d))| *out = v / (d * d));
        Ok(())
    }
}
