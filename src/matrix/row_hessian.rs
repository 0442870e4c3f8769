//! What the weights stand for in XᵀWX.

use super::parts::Base;
use super::products::{Design, Scratch};
use crate::error::Result;
use crate::linalg::vector;
use crate::sys::simd::vectorized;

/// The form of W, which has a block Hᵢ for each row. A block of K outputs is held as K weights. It
/// is positive semidefinite, with no positive entry off its diagonal. Each method takes whole rows.
pub(crate) trait RowHessian: Sync {
    /// Whether Hᵢ·1 = 0: the loss is unchanged when one number is added to all of a row's z.
    fn ignores_shift(&self) -> bool;

    /// outᵢ ← Hᵢ·tᵢ.
    fn multiply(&self, outputs: usize, weight: &[f64], t: &[f64], out: &mut [f64]);

    /// outᵢ ← diag(Hᵢ).
    fn diagonal(&self, outputs: usize, weight: &[f64], out: &mut [f64]);

    /// outᵢ ← |Hᵢ[k, l]|.
    fn entries(&self, outputs: usize, weight: &[f64], at: [usize; 2], out: &mut [f64]);

    /// out += Σ Hᵢ.
    fn add_to(&self, outputs: usize, weight: &[f64], out: &mut [f64]);

    /// out ← base + XᵀWX·v, in one pass.
    fn gram(
        &self,
        of: (&Design, &[f64]),
        base: Base,
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()>;
}

/// W = diag(weight), for one output.
pub(crate) struct Diagonal;

impl RowHessian for Diagonal {
    fn ignores_shift(&self) -> bool {
        false
    }

    fn multiply(&self, _: usize, weight: &[f64], t: &[f64], out: &mut [f64]) {
        vectorized!(out.iter_mut().zip(weight.iter().zip(t)).for_each(|(out, (w, t))| *out = w * t))
    }

    fn diagonal(&self, _: usize, weight: &[f64], out: &mut [f64]) {
        out.copy_from_slice(weight);
    }

    fn entries(&self, _: usize, weight: &[f64], _: [usize; 2], out: &mut [f64]) {
        out.copy_from_slice(weight);
    }

    fn add_to(&self, _: usize, weight: &[f64], out: &mut [f64]) {
        out[0] += vector::sum(weight);
    }

    fn gram(
        &self,
        (design, weight): (&Design, &[f64]),
        base: Base,
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        design.gram(base, weight, v, out, scratch)
    }
}
