//! Threaded passes over a matrix.
//!
//! The rows are cut into one part a thread. A product with Xᵀ gives each part its own sum, and adds
//! the sums in order, so the bits depend on the thread count but not on which thread came first.

use std::ops::Range;
use std::sync::Mutex;

use super::block::{Block, Entries, with_rows};
use super::matrix::Matrix;
use super::row::Row;
use super::simd::vectorized;
use super::{dense, memory, pool, vector};
use crate::error::Result;

/// The fewest entries that are worth a thread.
const GRAIN: usize = 25_000;

/// Unused entries around a part's sum, so that no other thread's data is fetched along with it.
const GUARD: usize = 256;

/// Work space for passes, kept between them so that a pass allocates nothing.
#[derive(Default)]
pub(crate) struct Scratch {
    /// The sums of the parts.
    sums: Vec<Vec<f64>>,
    packed_in: Vec<f64>,
    packed_out: Vec<f64>,
}

/// A matrix X, followed by a column of ones if there is an intercept.
#[derive(Clone)]
pub(crate) struct Design {
    pub(crate) matrix: Matrix,
    pub(crate) intercept: bool,
}

/// A multiple of a vector, to which a pass adds its result; the intercept's entry is left out.
pub(crate) type Base<'a> = (f64, &'a [f64]);

impl Design {
    pub(crate) fn new(matrix: &Matrix, intercept: bool) -> Self {
        Self { matrix: matrix.clone(), intercept }
    }

    pub(crate) fn columns(&self) -> usize {
        self.matrix.columns() + usize::from(self.intercept)
    }

    fn stored_columns(&self) -> usize {
        let packed = self.matrix.map.as_ref().map(|map| map.packed_columns());
        packed.unwrap_or(self.matrix.columns()) + usize::from(self.intercept)
    }

    /// out ← X·v.
    pub(crate) fn multiply(&self, v: &[f64], out: &mut [f64], scratch: &mut Scratch) -> Result<()> {
        let (v, offset) = self.stored_form(v, &mut scratch.packed_in)?;
        self.fill_rows(out, |block, out| {
            vectorized!(|level| with_rows!(block, row => for i in block.order() {
                out[i] = row(i).dot(level, v) + offset;
            }))
        });
        Ok(())
    }

    /// out ← base + Xᵀr. Rows whose r is zero are skipped.
    pub(crate) fn multiply_transposed(
        &self,
        base: Base,
        r: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        self.weighted_rows::<false>(base, r, out, scratch)
    }

    /// out ← the diagonal of Xᵀ·diag(weight)·X.
    pub(crate) fn gram_diagonal(
        &self,
        weight: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        self.weighted_rows::<true>((0.0, &[]), weight, out, scratch)
    }

    /// out ← base + Xᵀ(weight∘(X·v)), reading each row once. Rows of zero weight are skipped.
    pub(crate) fn gram(
        &self,
        base: Base,
        weight: &[f64],
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Scratch { sums, packed_in, packed_out } = scratch;
        let (v, offset) = self.stored_form(v, packed_in)?;
        self.sum_rows::<false>(base, out, sums, packed_out, |block, rows, sum| {
            let weight = &weight[rows];
            vectorized!(|level| with_rows!(block, row => {
                let mut total = 0.0;
                for i in block.order().filter(|&i| weight[i] != 0.0) {
                    let row = row(i);
                    let a = weight[i] * (row.dot(level, v) + offset);
                    row.scatter::<false>(level, a, sum);
                    total += a;
                }
                total
            }))
        })
    }

    /// out ← the squared norm of each row of X.
    pub(crate) fn squared_row_norms(&self, out: &mut [f64]) {
        self.fill_rows(out, |block, out| {
            vectorized!(|level| with_rows!(block, row => for i in block.order() {
                out[i] = row(i).squared_norm(level);
            }))
        });
    }

    /// What [`Self::form_gram`] costs, in the units of [`Matrix::pass_cost`].
    pub(crate) fn forming_cost(&self) -> f64 {
        let cost = |block: &Block| match &block.entries {
            Entries::Dense(values) => (values.len() * (block.width + 40)) as f64 / 16.0,
            Entries::Sparse { start, .. } => {
                let lengths = start.windows(2).map(|row| f64::from(row[1] - row[0]));
                lengths.map(|length| length * (length + 6.0) / 2.0 + 8.0).sum()
            }
        };
        self.matrix.store.blocks.iter().map(cost).sum()
    }

    /// out ← Xᵀ·diag(weight)·X, whole and symmetric. The columns must not be packed behind a map.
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
        self.sum_parts(parts, (0.0, &[]), out, &mut scratch.sums, |block, rows, sum| {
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
            self.multiply_transposed((0.0, &[]), weight, last, scratch)?;
            above.chunks_mut(n).zip(last).for_each(|(line, entry)| line[n - 1] = *entry);
        }
        pool::lock(&failure).clone()
    }

    fn weighted_rows<const SQUARED: bool>(
        &self,
        base: Base,
        r: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Scratch { sums, packed_out, .. } = scratch;
        self.sum_rows::<SQUARED>(base, out, sums, packed_out, |block, rows, sum| {
            let r = &r[rows];
            vectorized!(|level| with_rows!(block, row => {
                let mut total = 0.0;
                for i in block.order().filter(|&i| r[i] != 0.0) {
                    row(i).scatter::<SQUARED>(level, r[i], sum);
                    total += r[i];
                }
                total
            }))
        })
    }

    /// v in the columns that the blocks use, and the intercept's entry.
    fn stored_form<'a>(&self, v: &'a [f64], packed: &'a mut Vec<f64>) -> Result<(&'a [f64], f64)> {
        assert_eq!(v.len(), self.columns());
        let offset = if self.intercept { v[v.len() - 1] } else { 0.0 };
        if self.matrix.map.is_none() {
            return Ok((v, offset));
        }
        memory::fit(packed, self.stored_columns())?;
        self.matrix.pack(v, packed);
        Ok((packed, offset))
    }

    /// The blocks of each of `parts` parts of about equal cost.
    fn cut(&self, parts: usize) -> impl Iterator<Item = Range<usize>> + Send {
        let store = &*self.matrix.store;
        let total = self.matrix.pass_cost();
        let edge = move |part: usize| {
            // The edge between blocks that is nearest to this share of the cost.
            let wanted = total * part / parts;
            let after = store.before.partition_point(|before| before.1 < wanted);
            let overshoots =
                after > 0 && store.before[after].1 - wanted > wanted - store.before[after - 1].1;
            after - usize::from(overshoots)
        };
        (0..parts).map(move |part| edge(part)..edge(part + 1))
    }

    fn rows_of(&self, blocks: Range<usize>) -> Range<usize> {
        let before = &self.matrix.store.before;
        before[blocks.start].0..before[blocks.end].0
    }

    /// Has `fill` write each block's part of a vector with one entry a row.
    fn fill_rows(&self, mut out: &mut [f64], fill: impl Fn(&Block, &mut [f64]) + Sync) {
        assert_eq!(out.len(), self.matrix.rows());
        let parts = self.cut(pool::parts(self.matrix.pass_cost(), GRAIN)).map(|blocks| {
            let rows = self.rows_of(blocks.clone()).len();
            (blocks, out.split_off_mut(..rows).unwrap_or_default())
        });
        pool::each(parts, |(blocks, mut out)| {
            for block in &self.matrix.store.blocks[blocks] {
                fill(block, out.split_off_mut(..block.rows).unwrap_or_default());
            }
        });
    }

    /// out ← base + what `add` adds for each block. It returns the intercept's share.
    fn sum_rows<const SQUARED: bool>(
        &self,
        (shift, v): Base,
        out: &mut [f64],
        sums: &mut Vec<Vec<f64>>,
        packed: &mut Vec<f64>,
        add: impl Fn(&Block, Range<usize>, &mut [f64]) -> f64 + Sync,
    ) -> Result<()> {
        assert_eq!(out.len(), self.columns());
        let base = (shift, if shift == 0.0 { &[] } else { &v[..self.matrix.columns()] });
        // A part pays for a sum of its own, so very wide data takes fewer.
        let parts = pool::parts(self.matrix.pass_cost(), GRAIN.max(self.stored_columns()));
        let add = |block: &Block, rows: Range<usize>, sum: &mut [f64]| {
            let total = add(block, rows, sum);
            if self.intercept {
                sum[sum.len() - 1] += total;
            }
        };
        if self.matrix.map.is_none() {
            return self.sum_parts(parts, base, out, sums, add);
        }
        memory::fit(packed, self.stored_columns())?;
        self.sum_parts(parts, (0.0, &[]), packed, sums, add)?;
        self.matrix.unpack_onto::<SQUARED>(base, packed, out);
        Ok(())
    }

    fn sum_parts(
        &self,
        parts: usize,
        base: Base,
        out: &mut [f64],
        sums: &mut Vec<Vec<f64>>,
        add: impl Fn(&Block, Range<usize>, &mut [f64]) + Sync,
    ) -> Result<()> {
        // A short `out` may share cache lines with what the other threads read, so then even the
        // first part sums apart.
        let (n, is_apart) = (out.len(), parts > 1 && out.len() < 8 * GUARD);
        let count = parts - usize::from(!is_apart);
        sums.resize_with(sums.len().max(count), Vec::new);
        sums[..count].iter_mut().try_for_each(|sum| memory::fit(sum, n + 2 * GUARD))?;
        let own = sums[..count].iter_mut().map(|sum| &mut sum[GUARD..GUARD + n]);
        let targets = (!is_apart).then_some(&mut *out).into_iter().chain(own);
        pool::each(self.cut(parts).zip(targets).enumerate(), |(part, (blocks, sum))| {
            start_from(if part == 0 { base } else { (0.0, &[]) }, sum);
            for k in blocks {
                add(&self.matrix.store.blocks[k], self.rows_of(k..k + 1), sum);
            }
        });
        if count > 0 {
            vector::combine_with(out, if is_apart { 0.0 } else { 1.0 }, count, |k| {
                (1.0, &sums[k][GUARD..])
            });
        }
        Ok(())
    }
}

/// out ← shift·v, and zero past the end of v.
fn start_from((shift, v): Base, out: &mut [f64]) {
    let (head, rest) = out.split_at_mut(v.len());
    vector::assign(head, shift, v);
    rest.fill(0.0);
}

/// Adds Σ weightᵢ·xᵢxᵢᵀ to the n by n matrix `sum`, each pair of columns on one side only.
fn add_outer_products(block: &Block, weight: &[f64], n: usize, sum: &mut [f64]) -> Result<()> {
    if let Entries::Dense(values) = &block.entries {
        return dense::add_gram_triangle(values, block.width, weight, sum, n);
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

/// Lines of the matrix that are added to together, in one loop over the entries before them.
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
