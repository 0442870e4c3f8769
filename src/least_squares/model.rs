//! The Gauss-Newton model ½‖r + J·s‖², as the trust-region loop sees it.

use super::point::Point;
use crate::error::Result;
use crate::run::Run;

/// The free variables of a step, and the trust region ‖D·s‖ ≤ radius over them.
#[derive(Clone, Copy)]
pub(super) struct Face<'a> {
    pub(super) free: &'a [bool],
    pub(super) scales: &'a [f64],
    pub(super) radius: f64,
    /// Whether the step has added to the point's active set, so that active entries of s may not be
    /// 0.
    pub(super) is_narrowed: bool,
}

pub(super) trait Model {
    /// Takes in the Jacobian of a new point.
    fn load(&mut self, at: &Point) -> Result<()>;

    /// Minimises over the free entries of s, with the others held. Returns the multiplier λ.
    fn solve(&mut self, at: &Point, face: Face, s: &mut [f64], run: &mut Run) -> Result<f64>;

    /// v ← about (JᵀJ + λD²)⁻¹v, on the face of the last solve.
    fn apply_inverse(&mut self, face: Face, v: &mut [f64]);

    /// The predicted reduction with no trust region, or `None` if the model cannot tell. It is
    /// accurate if it is at most `allowed`. Afterwards `apply_inverse` has λ = 0.
    fn gap(&mut self, at: &Point, face: Face, allowed: f64, run: &mut Run) -> Result<Option<f64>>;

    /// After `gap`, sets p to random direction `number`, such that J·p is isotropic in the range of
    /// J.
    fn random_step(&mut self, at: &Point, face: Face, number: usize, p: &mut [f64]) -> Result<()>;

    /// The most faces that one step tries.
    fn max_faces(&self) -> usize;
}

/// ‖D·v‖.
pub(super) fn scaled_norm(scales: &[f64], v: &[f64]) -> f64 {
    scales.iter().zip(v).map(|(d, v)| (d * v).powi(2)).sum::<f64>().sqrt()
}
