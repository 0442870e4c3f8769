//! The diagonal preconditioner of the centred columns, for data with an intercept.
//!
//! With the means μ = XᵀD·1 / ΣD, the change b′ = b + μᵀw uncouples the intercept from the weights.
//! The data itself is not touched. A build costs one more pass than the plain diagonal, and CG then
//! takes 0.45 to 1 times the iterations.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Gram, Product};
use crate::run::Run;
use crate::step::Diagonal;

/// The least share of a column's square that counts as its variance. The rest may be rounding.
const LEAST_VARIANCE: f64 = 1e-4;

#[derive(Default)]
pub(crate) struct Centred {
    diagonal: Diagonal,
    /// μ, and a zero for the intercept.
    means: Vec<f64>,
    gradient: Vec<f64>,
}

impl Centred {
    /// M = l2 + share·diag(XᵀDX), in the centred variables.
    pub(super) fn build(&mut self, hessian: Gram, share: f64, run: &mut Run) -> Result<()> {
        let (n, unshifted) = (hessian.design.matrix.columns(), Gram { shift: 0.0, ..hessian });
        run.fit(n + 1, [&mut self.means, &mut self.gradient])?;
        unshifted.gradient(&[], hessian.weight, &mut self.means, run)?;
        let total = std::mem::take(&mut self.means[n]);
        vector::scale(&mut self.means, if total.is_normal() { 1.0 / total } else { 0.0 });
        let fill = |out: &mut [f64], run: &mut Run| {
            unshifted.diagonal(share, out, run)?;
            for (square, mean) in out[..n].iter_mut().zip(&self.means) {
                let variance = *square - share * total * mean * mean;
                *square = hessian.shift + variance.max(LEAST_VARIANCE * *square);
            }
            Ok(())
        };
        self.diagonal.set(n + 1, fill, run)
    }
}

impl Product for Centred {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let b = v.len() - 1;
        vector::combine(&mut self.gradient, 0.0, &[(1.0, v), (-v[b], &self.means)]);
        self.diagonal.apply(&self.gradient, out, run)?;
        out[b] -= vector::dot(&self.means, out);
        Ok(())
    }
}
