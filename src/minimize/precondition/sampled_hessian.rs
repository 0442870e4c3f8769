//! The formed and factored Hessian of data with few columns.
//!
//! Where rows are plentiful it is formed from a sample of them, drawn in proportion to their
//! curvature. A sample a few times larger than the columns are many already has nearly the right
//! shape, and the span's own Newton step makes up the rest.

use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::problem::{Gram, Product};
use crate::run::Run;
use crate::sys::random::Random;

/// As a [`Product`], the inverse of the Hessian at the point where it was last built.
#[derive(Default)]
pub(crate) struct SampledHessian {
    cholesky: Cholesky,
    weight: Vec<f64>,
}

impl SampledHessian {
    /// Factors from a `share` of the rows, with the diagonal raised by the factor 1 + `boost`; false
    /// if that fails.
    pub(super) fn build(
        &mut self,
        whole: Gram,
        share: f64,
        boost: f64,
        run: &mut Run,
    ) -> Result<bool> {
        let n = whole.design.columns();
        run.fit(n * n, [&mut self.cholesky.entries])?;
        let hessian = if share < 1.0 {
            run.fit(whole.weight.len(), [&mut self.weight])?;
            sample(whole.weight, share, &mut self.weight);
            Gram { weight: &self.weight, ..whole }
        } else {
            whole
        };
        hessian.form(&mut self.cholesky.entries, run)?;
        for entry in self.cholesky.entries.iter_mut().step_by(n + 1) {
            *entry = if *entry > 0.0 { *entry * (1.0 + boost) } else { 1.0 };
        }
        let is_definite = self.cholesky.factor(n);
        run.space.agree(is_definite)
    }
}

/// Weights of which about `share` are not zero, and whose expected values are `curvature`.
fn sample(curvature: &[f64], share: f64, weight: &mut [f64]) {
    let threshold = curvature.iter().sum::<f64>() / (share * curvature.len() as f64);
    let mut random = Random::new(share.to_bits());
    for (weight, &curvature) in weight.iter_mut().zip(curvature) {
        *weight =
            if curvature > threshold * random.uniform() { curvature.max(threshold) } else { 0.0 };
    }
}

impl Product for SampledHessian {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        out.copy_from_slice(v);
        run.space.stop_on(self.cholesky.solve(out))
    }
}
