//! The rows of all folds, and the passes over them.

use super::form::{Form, own_columns};
use super::moments::Moments;
use crate::error::Result;
use crate::linalg::{gemm, vector};
use crate::matrix::{Design, Kernel, Matrix};
use crate::problem::take_far_means;
use crate::run::Run;
use crate::sys::memory;

/// X and y, less any large means, so that little cancels in their moments.
pub(crate) struct Table {
    pub(super) form: Form,
    pub(super) x: Matrix,
    /// The user's X, if these are its packed columns.
    packed_from: Option<Matrix>,
    /// A row's targets lie side by side.
    pub(super) y: Vec<f64>,
    pub(super) targets: usize,
    pub(super) has_intercept: bool,
    /// What was taken from each column and target.
    pub(super) x_shift: Vec<f64>,
    pub(super) y_shift: Vec<f64>,
    /// XXᵀ in the form `Rows`, of which entry (i, j) is right for j ≥ i.
    pub(super) kernel: Kernel,
}

impl Table {
    /// `y` holds one target after another.
    pub(crate) fn new(
        (form, is_lasso): (Form, bool),
        (given, y, weight): (&Matrix, &[f64], &[f64]),
        has_intercept: bool,
        run: &mut Run,
    ) -> Result<Self> {
        let (m, total, x) = (given.rows(), vector::sum(weight), &own_columns(given, is_lasso));
        let packed_from = (given.packed().is_some() && !is_lasso).then(|| given.clone());
        let (x_shift, x) = match has_intercept {
            true => take_far_means(x, weight, run)?,
            false => (memory::zeros(x.columns())?, x.clone()),
        };
        // A centred copy of sparse rows may be packed anew, and XᵀX cannot then be formed from it.
        let (x_shift, x) = match form == Form::Columns && x.packed().is_some() {
            true => (memory::zeros(x.columns())?, own_columns(given, is_lasso)),
            false => (x_shift, x),
        };
        let mean = |y: &[f64]| {
            // About one of its values, so that a constant target becomes exactly zero.
            let first = y.iter().zip(weight).find(|it| *it.1 > 0.0).map_or(0.0, |it| *it.0);
            first + vector::sum_kernel(m, |i| weight[i] * (y[i] - first)) / total
        };
        let y_shift =
            memory::collect(y.chunks(m).map(|y| if has_intercept { mean(y) } else { 0.0 }))?;
        let (targets, mut by_row) = (y_shift.len(), memory::zeros(y.len())?);
        gemm::transpose(y, m, &mut by_row);
        by_row.chunks_mut(targets).for_each(|row| vector::add_kernel(row, -1.0, &y_shift));
        let mut kernel = Kernel::default();
        if form == Form::Rows {
            run.passes(1, |_| x.kernel().map(|it| kernel = it))?;
        }
        Ok(Self {
            form,
            x,
            packed_from,
            y: by_row,
            targets,
            has_intercept,
            x_shift,
            y_shift,
            kernel,
        })
    }

    /// The same variables in the user's columns.
    pub(super) fn unpacked(&self, variables: Vec<f64>) -> Result<Vec<f64>> {
        let Some(x) = &self.packed_from else { return Ok(variables) };
        let mut all = memory::zeros(x.columns() + usize::from(self.has_intercept))?;
        x.unpack(&variables, &mut all);
        Ok(all)
    }

    /// X·v for each of these vectors, side by side. One pass.
    pub(super) fn images(&self, vectors: &[f64], run: &mut Run) -> Result<Vec<f64>> {
        let design = self.design(vectors.len() / self.x.columns());
        let mut z = memory::zeros(self.x.rows() * design.outputs)?;
        run.passes(1, |scratch| design.multiply(vectors, &mut z, scratch)).map(|()| z)
    }

    /// Xᵀr for each of the vectors that lie side by side in r. One pass.
    pub(super) fn combine_rows(&self, r: &[f64], run: &mut Run) -> Result<Vec<f64>> {
        let design = self.design(r.len() / self.x.rows());
        let mut out = memory::zeros(design.columns())?;
        run.passes(1, |scratch| design.multiply_transposed((0.0, &[]), r, &mut out, scratch))?;
        Ok(out)
    }

    pub(super) fn design(&self, outputs: usize) -> Design {
        Design { outputs, ..Design::new(&self.x, false) }
    }

    pub(super) fn moments(&self, weight: &[f64], run: &mut Run) -> Result<Moments> {
        Moments::of(&self.x, (&self.y, self.targets), weight, self.form == Form::Columns, run)
    }

    /// For each fold, the sum of the moments of the rows that the other folds leave out. They are not found
    /// as the total less the fold's own, where an outlier would cause cancellation.
    pub(super) fn moments_of_partition(
        &self,
        all: &[f64],
        folds: &[Vec<f64>],
        run: &mut Run,
    ) -> Result<Vec<Moments>> {
        let zero = || Moments::zero(self.x.columns(), self.targets, self.form == Form::Columns);
        let left_out = memory::try_collect(folds.iter().map(|kept| {
            run.check_clock()?;
            self.moments(&memory::collect(all.iter().zip(kept).map(|(all, kept)| all - kept))?, run)
        }))?;
        let mut sums = memory::try_collect(folds.iter().map(|_| zero()))?;
        let (mut earlier, mut later) = (zero()?, zero()?);
        for (k, last) in (0..folds.len()).zip((0..folds.len()).rev()) {
            sums[k].add(&earlier);
            earlier.add(&left_out[k]);
            sums[last].add(&later);
            later.add(&left_out[last]);
        }
        Ok(sums)
    }
}
