//! A vector together with its product with the preconditioner M, which is never applied itself.

use crate::error::Result;
use crate::linalg::vector;
use crate::sys::memory;

/// v and M·v. Without a preconditioner they are one vector, and cost as one.
#[derive(Default)]
pub(crate) struct MetricVector {
    pub(crate) v: Vec<f64>,
    mv: Vec<f64>,
    has_metric: bool,
}

/// The length of a rank's vectors, and whether there is a preconditioner.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape {
    pub(crate) n: usize,
    pub(crate) has_metric: bool,
}

impl Shape {
    /// Sizes work vectors, which are left unspecified.
    pub(crate) fn resize<const P: usize, const V: usize>(
        self,
        metric_vectors: [&mut MetricVector; P],
        vectors: [&mut Vec<f64>; V],
    ) -> Result<()> {
        for vector in metric_vectors {
            vector.has_metric = self.has_metric;
            memory::resize(&mut vector.v, self.n)?;
            memory::resize(&mut vector.mv, if self.has_metric { self.n } else { 0 })?;
        }
        vectors.into_iter().try_for_each(|vector| memory::resize(vector, self.n))
    }
}

impl MetricVector {
    /// M·v: the side on which gradients and products with H live.
    pub(crate) fn dual(&self) -> &[f64] {
        if self.has_metric { &self.mv } else { &self.v }
    }

    /// M·v for writing; v must then be brought up to date by the preconditioner.
    pub(crate) fn dual_mut(&mut self) -> &mut [f64] {
        if self.has_metric { &mut self.mv } else { &mut self.v }
    }

    pub(crate) fn dual_and_primal(&mut self) -> (&[f64], &mut [f64]) {
        (&self.mv, &mut self.v)
    }

    /// The factors of ‖v‖² in the norm of M.
    pub(crate) fn squared(&self) -> (&[f64], &[f64]) {
        (&self.v, self.dual())
    }

    /// self ← keep·self + Σ a·x.
    pub(crate) fn combine(&mut self, keep: f64, terms: &[(f64, &Self)]) {
        vector::combine_with(&mut self.v, keep, terms.len(), |k| (terms[k].0, &terms[k].1.v));
        if self.has_metric {
            vector::combine_with(&mut self.mv, keep, terms.len(), |k| (terms[k].0, &terms[k].1.mv));
        }
    }

    pub(crate) fn scale(&mut self, a: f64) {
        self.combine(a, &[]);
    }

    pub(crate) fn clear(&mut self) {
        self.scale(0.0);
    }
}
