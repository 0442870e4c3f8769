//! The objective over data, and the Gram operators that are its Hessians.

use std::sync::Arc;

use crate::error::{Error, Result, check_finite, check_length};
use crate::linalg::vector;
use crate::matrix::{Design, Matrix, Scratch};
use crate::problem::loss::criterion::Criterion;
use crate::problem::product::Product;
use crate::run::Run;
use crate::sys::memory;

/// A criterion with its rows. Clones share them.
#[derive(Clone)]
pub(crate) struct Data {
    pub(crate) matrix: Matrix,
    pub(crate) y: Arc<Vec<f64>>,
    weight: Option<Arc<Vec<f64>>>,
    pub(crate) criterion: Criterion,
}

impl Data {
    pub(crate) fn new(
        matrix: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
        criterion: Criterion,
    ) -> Result<Self> {
        criterion.check()?;
        check_length("y", y.len(), matrix.rows())?;
        check_finite("y", y)?;
        criterion.check_targets(y)?;
        weight.map(|weight| Self::check_weights(weight, matrix.rows())).transpose()?;
        let weight = weight.map(memory::copy).transpose()?.map(Arc::new);
        Ok(Self { matrix: matrix.clone(), y: Arc::new(memory::copy(y)?), weight, criterion })
    }

    pub(crate) fn check_weights(weight: &[f64], rows: usize) -> Result<()> {
        check_length("weight", weight.len(), rows)?;
        check_finite("weight", weight)?;
        weight.iter().position(|&weight| weight < 0.0).map_or(Ok(()), |at| {
            Err(Error::invalid(format!("weight[{at}] is {}, but must be at least 0", weight[at])))
        })
    }

    pub(crate) fn design(&self) -> Design {
        Design::new(&self.matrix, self.criterion.intercept)
    }

    /// c times each row's weight.
    pub(crate) fn costs(&self) -> Result<Vec<f64>> {
        let weight = |i: usize| self.weight.as_ref().map_or(1.0, |weight| weight[i]);
        memory::collect((0..self.y.len()).map(|i| self.criterion.c * weight(i)))
    }
}

/// shift·I + Xᵀ·diag(weight)·X, never formed. An intercept's entry is not shifted.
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
        vector::add(&mut out[..self.design.matrix.columns()], self.shift, v);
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
    pub(crate) fn form(&self, out: &mut [f64], run: &mut Run) -> Result<()> {
        run.passes(1, |scratch| self.design.form_gram(self.weight, out, scratch))?;
        run.space.sum_rows(out)?;
        let diagonal = out.iter_mut().step_by(self.design.columns() + 1);
        diagonal.take(self.design.matrix.columns()).for_each(|entry| *entry += self.shift);
        Ok(())
    }
}
