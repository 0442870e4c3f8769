//! The Gram operator, which is the Hessian over data.

use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::{Design, Precision, Scratch};
use crate::problem::product::Product;
use crate::run::Run;

/// shift·I + Xᵀ·diag(weight)·X, never formed. An intercept's entry is not shifted.
#[derive(Clone, Copy)]
pub(crate) struct Gram<'a> {
    pub(crate) design: &'a Design,
    pub(crate) weight: &'a [f64],
    pub(crate) shift: f64,
}

impl Product for Gram<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let pass = |base: (f64, &[f64]), out: &mut [f64], scratch: &mut Scratch| {
            self.design.gram(base, self.weight, v, out, scratch)
        };
        self.shifted_sum(v, out, 2, pass, run)
    }
}

impl Gram<'_> {
    /// out ← shift·v + Xᵀr.
    pub(crate) fn gradient(
        &self,
        v: &[f64],
        r: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        let pass = |base: (f64, &[f64]), out: &mut [f64], scratch: &mut Scratch| {
            self.design.multiply_transposed(base, r, out, scratch)
        };
        self.shifted_sum(v, out, 1, pass, run)
    }

    /// out ← shift·v + what `pass` adds over the rows of all ranks.
    fn shifted_sum(
        &self,
        v: &[f64],
        out: &mut [f64],
        passes: u64,
        pass: impl FnOnce((f64, &[f64]), &mut [f64], &mut Scratch) -> Result<()>,
        run: &mut Run,
    ) -> Result<()> {
        if !run.space.splits_rows() {
            return run.passes(passes, |scratch| pass((self.shift, v), out, scratch));
        }
        run.passes(passes, |scratch| pass((0.0, v), out, scratch))?;
        run.space.sum_rows(out)?;
        if self.shift != 0.0 {
            vector::add(&mut out[..self.design.matrix.columns()], self.shift, v);
        }
        Ok(())
    }

    /// out ← shift + share·diag(Xᵀ·diag(weight)·X).
    pub(crate) fn diagonal(&self, share: f64, out: &mut [f64], run: &mut Run) -> Result<()> {
        run.passes(1, |scratch| self.design.gram_diagonal(self.weight, out, scratch))?;
        run.space.sum_rows(out)?;
        vector::scale(out, share);
        out[..self.design.matrix.columns()].iter_mut().for_each(|entry| *entry += self.shift);
        Ok(())
    }

    /// out ← the whole matrix. The design's columns must not be packed behind a map.
    pub(crate) fn form(&self, precision: Precision, out: &mut [f64], run: &mut Run) -> Result<()> {
        run.passes(1, |scratch| self.design.form_gram(self.weight, precision, out, scratch))?;
        run.space.sum_rows(out)?;
        let diagonal = out.iter_mut().step_by(self.design.columns() + 1);
        diagonal.take(self.design.matrix.columns()).for_each(|entry| *entry += self.shift);
        Ok(())
    }
}
