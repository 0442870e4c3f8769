//! Forming Xᵀ·diag(weight)·X as a dense matrix, for data with few columns, or XXᵀ for few rows.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use faer::traits::RealField;

use super::columns::Columns;
use super::design::{Design, Scratch};
use super::handle::{Kernel, Matrix};
use super::panel::push_row;
use super::parts::{GRAIN, NO_BASE};
use super::storage::block::{Block, Entries, with_rows};
use super::storage::row::Row;
use crate::error::Result;
use crate::linalg::{gemm, vector};
use crate::sys::simd::vectorized;
use crate::sys::{memory, pool};

/// The arithmetic in which the outer products of dense rows are added up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    /// Twice as fast, and good to about six digits.
    Single,
    Double,
}

impl Design {
    /// What [`Self::form_gram`] costs, in the units of `Matrix::pass_cost`.
    pub(crate) fn forming_cost(&self) -> f64 {
        let cost = |block: &Block| match &block.entries {
            Entries::Dense(tile) => dense_cost(block.rows, tile.width),
            Entries::Sparse { index, .. } => {
                let lengths = index.start().windows(2).map(|row| f64::from(row[1] - row[0]));
                lengths.map(|length| length * (length + 6.0) / 2.0 + 8.0).sum()
            }
        };
        self.matrix.store.blocks.iter().map(cost).sum()
    }

    /// out ← Xᵀ·diag(weight)·X, whole and symmetric. The weights must not be negative, and the
    /// matrix must have no column map.
    pub(crate) fn form_gram(
        &self,
        weight: &[f64],
        precision: Precision,
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        assert!(self.matrix.map.is_none());
        let n = self.columns();
        let parts = pool::parts(self.forming_cost() as usize, GRAIN.max(2 * n * n));
        self.matrix.try_sum_parts(parts, out, &mut scratch.sums, |blocks, sum| {
            self.add_part(blocks, weight, precision, sum)
        })?;
        // Each pair of columns was added on one side of the diagonal or the other.
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            out[i * n + j] += out[j * n + i];
            out[j * n + i] = out[i * n + j];
        }
        // Panels hold the column of ones, but sparse rows do not.
        if self.intercept && !self.matrix.is_dense() {
            let (above, last) = out.split_at_mut((n - 1) * n);
            self.multiply_transposed(NO_BASE, weight, last, scratch)?;
            above.chunks_mut(n).zip(last).for_each(|(line, entry)| line[n - 1] = *entry);
        }
        Ok(())
    }

    /// Adds Σ weightᵢ·xᵢxᵢᵀ over these blocks.
    fn add_part(
        &self,
        blocks: Range<usize>,
        weight: &[f64],
        precision: Precision,
        sum: &mut [f64],
    ) -> Result<()> {
        for (block, rows) in self.matrix.blocks(blocks.clone()) {
            if block.tile().is_none() {
                add_outer_products(block, &weight[rows], self.columns(), sum)?;
            }
        }
        if precision == Precision::Double {
            return self.add_panels(blocks, weight, |x| x, sum);
        }
        let mut singles = memory::zeros::<f32>(sum.len())?;
        // Products that underflow are slow.
        let round = |x: f64| if x.abs() < 1e-18 { 0.0 } else { x as f32 };
        self.add_panels(blocks, weight, round, &mut singles)?;
        sum.iter_mut().zip(singles).for_each(|(sum, single)| *sum += f64::from(single));
        Ok(())
    }

    /// Adds the outer products of the dense rows, which are gathered, times √weight, into panels.
    fn add_panels<T: RealField>(
        &self,
        blocks: Range<usize>,
        weight: &[f64],
        round: impl Fn(f64) -> T,
        sum: &mut [T],
    ) -> Result<()> {
        let (n, mut panel, mut row) = (self.columns(), Vec::new(), Vec::new());
        for (block, rows) in self.matrix.blocks(blocks) {
            let (Some(tile), weight) = (block.tile(), &weight[rows]) else { continue };
            memory::hold(&mut panel, PANEL * n)?;
            memory::hold(&mut row, n)?;
            for i in (0..block.rows).filter(|&i| weight[i] != 0.0) {
                push_row(tile, i, 0..tile.width, weight[i].sqrt(), self.matrix.columns, &mut row);
                row.extend(self.intercept.then(|| weight[i].sqrt()));
                vectorized!(panel.extend(row.iter().map(|&x| round(x))));
                row.clear();
                if panel.len() == PANEL * n {
                    gemm::add_gram_triangle(&panel, false, sum, n)?;
                    panel.clear();
                }
            }
        }
        gemm::add_gram_triangle(&panel, false, sum, n)
    }
}

impl Matrix {
    /// What forming [`Self::kernel`] costs, in the units of [`Self::pass_cost`].
    pub(crate) fn kernel_cost(&self) -> f64 {
        if self.is_dense() {
            dense_cost(self.columns, self.rows())
        } else {
            0.5 * (self.rows() * (self.pass_cost() + self.columns)) as f64
        }
    }

    /// The same matrix, which keeps its XXᵀ once that has been formed.
    pub(crate) fn keeping_kernel(&self) -> Self {
        Self { kernel: Some(Arc::default()), ..self.clone() }
    }

    /// XXᵀ, of which entry (i, j) may be right only for j ≥ i.
    pub(crate) fn kernel(&self) -> Result<Kernel> {
        let own = Mutex::default();
        let mut kept = pool::lock(self.kernel.as_deref().unwrap_or(&own));
        if let Some(kernel) = &*kept {
            return Ok(Arc::clone(kernel));
        }
        let mut kernel = memory::zeros(self.rows() * self.rows())?;
        self.form_kernel(&mut kernel)?;
        Ok(Arc::clone(kept.insert(Arc::new(kernel))))
    }

    /// out ← XXᵀ. Threads take panels of columns.
    pub(super) fn form_kernel(&self, out: &mut [f64]) -> Result<()> {
        if !self.is_dense() {
            let columns = Design::new(&Columns::as_rows(self)?, false);
            let ones = memory::collect(std::iter::repeat_n(1.0, columns.matrix.rows()))?;
            return columns.form_gram(&ones, Precision::Double, out, &mut Scratch::default());
        }
        let (m, n) = (self.rows(), self.columns);
        let per_part = n.div_ceil(pool::parts(self.kernel_cost() as usize, GRAIN.max(2 * m * m)));
        let sums = pool::try_map((0..n).step_by(per_part), true, |first| {
            let (mut sum, mut panel) = (memory::zeros(m * m)?, memory::with_capacity(PANEL * m)?);
            let end = n.min(first + per_part);
            for columns in (first..end).step_by(PANEL).map(|j| j..end.min(j + PANEL)) {
                panel.clear();
                for block in &self.store.blocks {
                    let tile = block.tile().expect("the matrix is dense");
                    (0..block.rows).for_each(|i| {
                        push_row(tile, i, columns.clone(), 1.0, columns.len(), &mut panel)
                    });
                }
                gemm::add_gram_triangle(&panel, true, &mut sum, m)?;
            }
            Ok(sum)
        })?;
        vector::combine_with(out, 0.0, sums.len(), |k| (1.0, &sums[k]));
        Ok(())
    }
}

/// The vectors whose outer products one matrix multiplication adds.
const PANEL: usize = 128;

/// What the outer products of `count` dense vectors cost.
fn dense_cost(count: usize, length: usize) -> f64 {
    (count * length) as f64 * (length + 80) as f64 / 40.0
}

/// Adds Σ weightᵢ·xᵢxᵢᵀ to the n by n matrix `sum`, each pair of columns on one side only.
fn add_outer_products(block: &Block, weight: &[f64], n: usize, sum: &mut [f64]) -> Result<()> {
    let mut entries = memory::zeros::<(usize, f64)>(n + LINES)?;
    vectorized!(for i in block.order().filter(|&i| weight[i] != 0.0) {
        let mut count = 0;
        with_rows!(block, row => row(i).for_each(|column, value| {
            entries[count] = (column, value);
            count += 1;
        }));
        entries[count..count + LINES].fill((0, 0.0));
        add_outer_product(weight[i], &entries[..count.next_multiple_of(LINES)], n, sum);
    });
    Ok(())
}

/// Rows of the sum that are updated together, so that each entry is loaded once for all of them.
const LINES: usize = 4;

#[inline(always)]
fn add_outer_product(weight: f64, entries: &[(usize, f64)], n: usize, sum: &mut [f64]) {
    assert!(sum.len() == n * n && entries.iter().fold(0, |most, entry| entry.0.max(most)) < n);
    // SAFETY: a line begins at n times a column, and every column is below n.
    let mut add = |line: usize, column: usize, term: f64| unsafe {
        *sum.get_unchecked_mut(line + column) += term;
    };
    for (k, group) in entries.as_chunks::<LINES>().0.iter().enumerate() {
        let lines = group.map(|(column, value)| (n * column, weight * value));
        for &(column, value) in &entries[..k * LINES] {
            lines.iter().for_each(|&(line, a)| add(line, column, a * value));
        }
        for (last, &(line, a)) in lines.iter().enumerate() {
            group[..=last].iter().for_each(|&(column, value)| add(line, column, a * value));
        }
    }
}
