//! The design matrix X of a fit, and the form of W in its Gram matrix XᵀWX.

use std::ops::Range;
use std::sync::Arc;

use super::handle::Matrix;
use super::parts::Base;
use crate::error::Result;
use crate::linalg::gemm::{self, by_rows, by_rows_mut};
use crate::linalg::vector;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// Work space for passes, kept between them so that a pass allocates nothing.
#[derive(Default)]
pub(crate) struct Scratch {
    /// The sums of the parts.
    pub(super) sums: Vec<Vec<f64>>,
    pub(super) packed_in: Vec<f64>,
    pub(super) packed_out: Vec<f64>,
    /// With several outputs, the input and the result as tables; see [`Design::to_table`].
    pub(super) tables: [Vec<f64>; 2],
}

/// A matrix X, followed by a column of ones if there is an intercept. With K outputs, v holds K
/// vectors one after another, and X·v holds each row's K results side by side.
#[derive(Clone)]
pub(crate) struct Design {
    pub(crate) matrix: Matrix,
    pub(crate) intercept: bool,
    pub(crate) outputs: usize,
    pub(crate) row_hessian: &'static dyn RowHessian,
    /// The diagonal of D in the shifted Gram matrix XᵀWX + shift·D, unless D = I.
    pub(crate) shift_weights: Option<Arc<Vec<f64>>>,
}

impl Design {
    pub(crate) fn new(matrix: &Matrix, intercept: bool) -> Self {
        Self {
            matrix: matrix.clone(),
            intercept,
            outputs: 1,
            row_hessian: &Diagonal,
            shift_weights: None,
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.outputs * self.stride()
    }

    /// The variables of one output.
    pub(crate) fn stride(&self) -> usize {
        self.matrix.columns() + usize::from(self.intercept)
    }

    /// Where each output's weights are among the variables. Any intercept follows them.
    pub(crate) fn weights(&self) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
        let (n, stride) = (self.matrix.columns(), self.stride());
        (0..self.outputs).map(move |k| k * stride..k * stride + n)
    }

    pub(crate) fn intercepts(&self) -> impl Iterator<Item = usize> + use<> {
        self.weights().map(|weights| weights.end).take(self.outputs * usize::from(self.intercept))
    }

    /// The columns that the blocks use, packed or not, and any intercept.
    pub(super) fn stored_columns(&self) -> usize {
        let packed = self.matrix.map.as_ref().map(|map| map.packed_columns());
        packed.unwrap_or(self.matrix.columns()) + usize::from(self.intercept)
    }
}

/// The form of the block-diagonal W. Row i has a positive semidefinite K × K block Hᵢ, which is
/// represented by K weights. The slices that the methods take hold K entries for each row.
pub(crate) trait RowHessian: Sync {
    /// Whether Hᵢ·1 = 0: the loss is unchanged when one number is added to all of a row's z.
    fn ignores_shift(&self) -> bool;

    /// outᵢ ← Hᵢ·tᵢ.
    fn multiply(&self, outputs: usize, weight: &[f64], t: &[f64], out: &mut [f64]);

    /// outᵢ ← diag(Hᵢ).
    fn diagonal(&self, outputs: usize, weight: &[f64], out: &mut [f64]);

    /// outᵢ ← the r ≥ 0 with Hᵢ[k, l] = −rₖ·rₗ off the diagonal.
    fn couplings(&self, outputs: usize, weight: &[f64], out: &mut [f64]);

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

impl dyn RowHessian {
    /// Σ Hᵢ.
    pub(crate) fn sum(&self, outputs: usize, weight: &[f64]) -> Result<Vec<f64>> {
        /// The rows of one matrix multiplication.
        const PANEL: usize = 256;
        let (mut sum, mut diagonal) = (memory::zeros(outputs * outputs)?, memory::zeros(outputs)?);
        let mut panel = Vec::new();
        for weight in weight.chunks(PANEL * outputs) {
            memory::resize(&mut panel, weight.len())?;
            self.diagonal(outputs, weight, &mut panel);
            panel.chunks(outputs).for_each(|row| vector::add_kernel(&mut diagonal, 1.0, row));
            self.couplings(outputs, weight, &mut panel);
            let r = by_rows(&panel, outputs);
            gemm::add_product(by_rows_mut(&mut sum, outputs), -1.0, r.transpose(), r)?;
        }
        sum.iter_mut().step_by(outputs + 1).zip(diagonal).for_each(|(entry, own)| *entry = own);
        Ok(sum)
    }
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

    fn couplings(&self, _: usize, _: &[f64], out: &mut [f64]) {
        out.fill(0.0);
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
