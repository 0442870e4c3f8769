//! Forming Xᵀ·diag(weight)·X as a dense matrix, for data with few columns.

use std::sync::Mutex;

use super::parts::{GRAIN, NO_BASE};
use super::products::{Design, Scratch};
use super::storage::block::{Block, Entries, with_rows};
use super::storage::row::Row;
use crate::error::Result;
use crate::linalg::dense;
use crate::sys::simd::vectorized;
use crate::sys::{memory, pool};

impl Design {
    /// What [`Self::form_gram`] costs, in the units of `Matrix::pass_cost`.
    pub(crate) fn forming_cost(&self) -> f64 {
        let cost = |block: &Block| match &block.entries {
            Entries::Dense { values, width } => (values.len() * (width + 40)) as f64 / 16.0,
            Entries::Sparse { index, .. } => {
                let lengths = index.start().windows(2).map(|row| f64::from(row[1] - row[0]));
                lengths.map(|length| length * (length + 6.0) / 2.0 + 8.0).sum()
            }
        };
        self.matrix.store.blocks.iter().map(cost).sum()
    }

    /// out ← Xᵀ·diag(weight)·X, whole and symmetric. The matrix must have no column map.
    pub(crate) fn form_gram(
        &self,
        weight: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        assert!(self.matrix.map.is_none());
        let n = self.columns();
        let parts = pool::parts(self.forming_cost() as usize, GRAIN.max(2 * n * n));
        let failure = Mutex::new(Ok(()));
        self.matrix.sum_parts(parts, NO_BASE, out, &mut scratch.sums, |block, rows, sum| {
            if let Err(error) = add_outer_products(block, &weight[rows], n, sum) {
                *pool::lock(&failure) = Err(error);
            }
        })?;
        // Each pair of columns was added on one side of the diagonal or the other.
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            out[i * n + j] += out[j * n + i];
            out[j * n + i] = out[i * n + j];
        }
        if self.intercept {
            let (above, last) = out.split_at_mut((n - 1) * n);
            self.multiply_transposed(NO_BASE, weight, last, scratch)?;
            above.chunks_mut(n).zip(last).for_each(|(line, entry)| line[n - 1] = *entry);
        }
        pool::lock(&failure).clone()
    }
}

/// Adds Σ weightᵢ·xᵢxᵢᵀ to the n by n matrix `sum`, each pair of columns on one side only.
fn add_outer_products(block: &Block, weight: &[f64], n: usize, sum: &mut [f64]) -> Result<()> {
    if let Entries::Dense { values, width } = &block.entries {
        return dense::add_gram_triangle(values, *width, weight, sum, n);
    }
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
