//! The diagonal preconditioner of the centred columns, for data with an intercept.
//!
//! With the means μ = XᵀD·1 / ΣD, the change b′ = b + μᵀw uncouples the intercept from the weights,
//! which saves CG up to half of its iterations. The data itself is not touched. A build costs one
//! more pass than the plain diagonal.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Gram, Product};
use crate::run::Run;
use crate::step::Diagonal;

/// A column's variance counts as at least this ratio to its square. Any less may be rounding.
const LEAST_VARIANCE: f64 = 1e-4;

#[derive(Default)]
pub(crate) struct Centred {
    diagonal: Diagonal,
    /// μ and a zero for the intercept, for each output.
    means: Vec<f64>,
    stride: usize,
    gradient: Vec<f64>,
}

impl Centred {
    /// M = l2 + α·diag(XᵀDX), in the centred variables.
    pub(super) fn build(&mut self, hessian: Gram, alpha: f64, run: &mut Run) -> Result<()> {
        let (design, unshifted) = (hessian.design, Gram { shift: 0.0, ..hessian });
        self.stride = design.stride();
        run.resize(design.columns(), [&mut self.means, &mut self.gradient])?;
        unshifted.gradient(&[], &hessian.curvatures(run)?, &mut self.means, run)?;
        let fill = |out: &mut [f64], run: &mut Run| {
            unshifted.diagonal(alpha, out, run)?;
            for w in design.weights() {
                let total = std::mem::take(&mut self.means[w.end]);
                let per_total = if total.is_normal() { 1.0 / total } else { 0.0 };
                vector::scale(&mut self.means[w.clone()], per_total);
                for (j, (square, mean)) in out[w.clone()].iter_mut().zip(&self.means[w]).enumerate()
                {
                    let variance = *square - alpha * total * mean * mean;
                    *square = hessian.shift_at(j) + variance.max(LEAST_VARIANCE * *square);
                }
            }
            Ok(())
        };
        self.diagonal.set(design.columns(), fill, run)
    }
}

impl Product for Centred {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let (b, means) = (self.stride - 1, self.means.chunks(self.stride));
        for ((gradient, v), means) in
            self.gradient.chunks_mut(self.stride).zip(v.chunks(self.stride)).zip(means.clone())
        {
            vector::combine(gradient, 0.0, &[(1.0, v), (-v[b], means)]);
        }
        self.diagonal.apply(&self.gradient, out, run)?;
        out.chunks_mut(self.stride)
            .zip(means)
            .for_each(|(out, means)| out[b] -= vector::dot(means, out));
        Ok(())
    }
}
