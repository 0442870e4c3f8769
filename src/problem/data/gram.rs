//! The Gram operator, which is the Hessian over data.

use std::borrow::Cow;

use crate::error::Result;
use crate::limits::MAX_FORMED;
use crate::linalg::{gemm, vector};
use crate::matrix::{Design, Precision, Scratch};
use crate::problem::product::Product;
use crate::run::Run;

/// shift·I + XᵀWX, never formed. An intercept is not shifted, and the design may weigh the shift of
/// each column. The design's `row_hessian` makes W from the weights: with one output,
/// W = diag(weight).
#[derive(Clone, Copy)]
pub(crate) struct Gram<'a> {
    pub(crate) design: &'a Design,
    pub(crate) weight: &'a [f64],
    pub(crate) shift: f64,
}

impl Product for Gram<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let pass = |base: (f64, &[f64]), out: &mut [f64], scratch: &mut Scratch| {
            self.design.row_hessian.gram((self.design, self.weight), base, v, out, scratch)
        };
        self.shifted_sum(v, out, 2, pass, run).map(|()| self.balance_classes(v, out))
    }
}

impl<'a> Gram<'a> {
    /// The shift of a column's weight in any output, or 0 past the columns, where the intercept is.
    #[inline(always)]
    pub(crate) fn shift_at(&self, column: usize) -> f64 {
        match &self.design.shift_weights {
            _ if column >= self.design.matrix.columns() => 0.0,
            Some(weights) => self.shift * weights[column],
            None => self.shift,
        }
    }

    /// out += shift·v.
    pub(super) fn add_shift(&self, v: &[f64], out: &mut [f64]) {
        for w in self.design.weights().filter(|_| self.shift != 0.0) {
            let terms = out[w.clone()].iter_mut().zip(&v[w]).enumerate();
            terms.for_each(|(column, (out, v))| *out += self.shift_at(column) * v);
        }
    }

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

    /// Over the classes, a column's entries of out − shift·v sum to 0. Rounding leaves a remainder
    /// in the null space, which Newton's method would follow without end, so it is removed wherever
    /// the Hessian may be formed.
    pub(super) fn balance_classes(&self, v: &[f64], out: &mut [f64]) {
        let design = self.design;
        if design.outputs <= 1 || out.len() > MAX_FORMED {
            return;
        }
        for column in 0..design.stride() {
            let (places, shift) =
                (|| (column..v.len()).step_by(design.stride()), self.shift_at(column));
            // Each entry is corrected in proportion to its size, so that a tiny one keeps its
            // digits.
            let [rest, total] = places()
                .map(|j| out[j] - shift * v[j])
                .fold([0.0; 2], |[rest, total], it| [rest + it, total + it.abs()]);
            places()
                .filter(|_| total > 0.0)
                .for_each(|j| out[j] -= rest / total * (out[j] - shift * v[j]).abs());
        }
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
        if !run.space.splits_rows() && self.design.shift_weights.is_none() {
            return run.passes(passes, |scratch| pass((self.shift, v), out, scratch));
        }
        run.passes(passes, |scratch| pass((0.0, v), out, scratch))?;
        run.space.sum_rows(out)?;
        self.add_shift(v, out);
        Ok(())
    }

    /// diag(W), which with one output needs no copy.
    pub(crate) fn curvatures(&self, run: &mut Run) -> Result<Cow<'a, [f64]>> {
        let outputs @ 2.. = self.design.outputs else { return Ok(self.weight.into()) };
        let mut own = run.zeros(self.weight.len())?;
        self.design.row_hessian.diagonal(outputs, self.weight, &mut own);
        Ok(own.into())
    }

    /// diag(W), and the couplings of the rows' blocks, each stored output by output.
    pub(crate) fn by_output(&self, run: &mut Run) -> Result<[Vec<f64>; 2]> {
        let (&Design { outputs, row_hessian, .. }, length) = (self.design, self.weight.len());
        let [mut by_row, mut diagonals, mut couplings] = Default::default();
        run.resize(length, [&mut by_row, &mut diagonals, &mut couplings])?;
        row_hessian.diagonal(outputs, self.weight, &mut by_row);
        gemm::transpose(&by_row, outputs, &mut diagonals);
        row_hessian.couplings(outputs, self.weight, &mut by_row);
        gemm::transpose(&by_row, outputs, &mut couplings);
        Ok([diagonals, couplings])
    }

    /// out ← shift + scale·diag(XᵀWX).
    pub(crate) fn diagonal(&self, scale: f64, out: &mut [f64], run: &mut Run) -> Result<()> {
        let weight = self.curvatures(run)?;
        run.passes(1, |scratch| self.design.gram_diagonal(&weight, out, scratch))?;
        run.space.sum_rows(out)?;
        vector::scale(out, scale);
        self.design.weights().for_each(|w| {
            out[w].iter_mut().enumerate().for_each(|(j, entry)| *entry += self.shift_at(j))
        });
        Ok(())
    }

    /// out ← the whole matrix. The design's columns must not be packed behind a map.
    pub(crate) fn form(&self, precision: Precision, out: &mut [f64], run: &mut Run) -> Result<()> {
        let n = self.design.columns();
        match self.design.outputs {
            1 => run
                .passes(1, |scratch| self.design.form_gram(self.weight, precision, out, scratch))?,
            _ => self.form_by_blocks(precision, out, run)?,
        }
        run.space.sum_rows(out)?;
        (0..n).for_each(|j| out[j * (n + 1)] += self.shift_at(j % self.design.stride()));
        Ok(())
    }

    /// Forms it by one pass for each pair of outputs. If adding one number to every intercept
    /// changes nothing, that null direction is given some curvature.
    fn form_by_blocks(&self, precision: Precision, out: &mut [f64], run: &mut Run) -> Result<()> {
        let (one, outputs) =
            (Design::new(&self.design.matrix, self.design.intercept), self.design.outputs);
        let (stride, n) = (one.columns(), self.design.columns());
        let (mut weight, mut block) =
            (run.zeros(self.weight.len() / outputs)?, run.zeros(stride * stride)?);
        let ([diagonals, couplings], m) = (self.by_output(run)?, weight.len());
        for (k, l) in (0..outputs).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            match k == l {
                true => weight.copy_from_slice(&diagonals[k * m..][..m]),
                false => vector::multiply(
                    &mut weight,
                    1.0,
                    &couplings[k * m..][..m],
                    &couplings[l * m..][..m],
                ),
            }
            run.passes(1, |scratch| one.form_gram(&weight, precision, &mut block, scratch))?;
            for (at, &entry) in block.iter().enumerate() {
                let (i, j) = (k * stride + at / stride, l * stride + at % stride);
                (out[i * n + j], out[j * n + i]) =
                    if k == l { (entry, entry) } else { (-entry, -entry) };
            }
        }
        let least = self.design.intercepts().map(|b| out[b * (n + 1)]).fold(f64::MAX, f64::min);
        for i in self.design.intercepts().filter(|_| self.design.row_hessian.ignores_shift()) {
            self.design.intercepts().for_each(|j| out[i * n + j] += least / outputs as f64);
        }
        Ok(())
    }
}
