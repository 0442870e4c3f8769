//! The inverse Hessian of data with few rows, by the Woodbury identity.
//!
//! H·s = v, with H = l2·I + XᵀDX, is solved by s = (v − Xᵀt) / l2, where (XXᵀ + l2·D⁻¹)·t = X·v on
//! the rows that have curvature. An intercept adds Σ tᵢ = v_b, of which s_b is the multiplier. XXᵀ
//! is formed once; a build is one Cholesky factor, and an application two passes.

use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::linalg::vector;
use crate::matrix::{Design, Kernel};
use crate::problem::{Data, Product};
use crate::run::Run;
use crate::sys::memory;

pub(crate) struct Woodbury {
    /// X, without the intercept.
    x: Design,
    l2: f64,
    /// XXᵀ, of which the factor reads entry (i, j) only for j ≥ i.
    kernel: Kernel,
    /// The rows that have curvature.
    active: Vec<usize>,
    cholesky: Cholesky,
    /// (XXᵀ + l2·D⁻¹)⁻¹ times ones.
    ones: Vec<f64>,
    t: Vec<f64>,
    by_row: Vec<f64>,
}

impl Woodbury {
    pub(super) fn new(data: &Data) -> Self {
        Self::of(Design::new(&data.matrix, false), data.criterion.l2)
    }

    fn of(x: Design, l2: f64) -> Self {
        let (kernel, [ones, t, by_row]) = Default::default();
        Self { x, l2, kernel, active: Vec::new(), cholesky: Cholesky::default(), ones, t, by_row }
    }

    pub(super) fn fresh(&self) -> Self {
        Self::of(self.x.clone(), self.l2)
    }

    fn form_kernel(&mut self, run: &mut Run) -> Result<()> {
        self.by_row = run.zeros(self.x.matrix.rows())?;
        run.passes(1, |_| self.x.matrix.kernel().map(|kernel| self.kernel = kernel))
    }

    /// Factors with the diagonal raised by the factor 1 + `boost`; false if that fails.
    pub(super) fn build(&mut self, curve: &[f64], boost: f64, run: &mut Run) -> Result<bool> {
        if self.kernel.is_empty() {
            self.form_kernel(run)?;
        }
        let m = curve.len();
        self.active = memory::try_collect((0..m).filter(|&i| self.l2 / curve[i] < 1e150).map(Ok))?;
        let k = self.active.len();
        run.resize(k * k, [&mut self.cholesky.entries])?;
        run.resize(k, [&mut self.ones, &mut self.t])?;
        for (place, (line, &i)) in
            self.cholesky.entries.chunks_mut(k.max(1)).zip(&self.active).enumerate()
        {
            line.iter_mut()
                .zip(&self.active)
                .for_each(|(entry, &j)| *entry = self.kernel[i * m + j]);
            line[place] = (line[place] + self.l2 / curve[i]) * (1.0 + boost);
        }
        self.ones.fill(1.0);
        Ok(self.cholesky.factor(k)? && self.cholesky.solve(&mut self.ones).map(|()| true)?)
    }
}

impl Product for Woodbury {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let Self { x, l2, active, cholesky, ones, t, by_row, .. } = self;
        let (v, v_b) = v.split_at(x.columns());
        let (s, s_b) = out.split_at_mut(x.columns());
        run.passes(1, |scratch| x.multiply(v, by_row, scratch))?;
        t.iter_mut().zip(&*active).for_each(|(t, &i)| *t = by_row[i]);
        cholesky.solve(t)?;
        if let ([v_b], [s_b]) = (v_b, s_b) {
            let multiple =
                (v_b - vector::sum(t)) / if active.is_empty() { 1.0 } else { vector::sum(ones) };
            vector::add(t, multiple, ones);
            *s_b = multiple / *l2;
        }
        by_row.fill(0.0);
        t.iter().zip(&*active).for_each(|(t, &i)| by_row[i] = -t / *l2);
        run.passes(1, |scratch| x.multiply_transposed((1.0 / *l2, v), by_row, s, scratch))
    }
}
