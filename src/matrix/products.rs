//! The products of a matrix with vectors, each in one pass over its rows.

use std::ops::Range;

use super::design::{Design, Scratch};
use super::parts::{Base, GRAIN, NO_BASE};
use super::storage::block::{Block, with_rows};
use super::storage::row::Row;
use super::storage::tile::{MAX_TILE_ROWS, Tile, with_floats};
use crate::error::Result;
use crate::sys::simd::vectorized;
use crate::sys::{memory, pool};

impl Design {
    /// out ← X·v.
    pub(crate) fn multiply(&self, v: &[f64], out: &mut [f64], scratch: &mut Scratch) -> Result<()> {
        if self.outputs > 1 {
            return self.multiply_each(v, out, scratch);
        }
        let (v, offset) = self.stored_form(v, &mut scratch.packed_in)?;
        self.matrix.fill_rows(out, |block, out| {
            if let Some(tile) = by_column(block) {
                return combine_columns(tile, v, offset, out);
            }
            vectorized!(|level| with_rows!(block, row => for i in block.order() {
                row(i).fetch(v);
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
        self.weighted_rows::<true>(NO_BASE, weight, out, scratch)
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
        let Scratch { sums, packed_in, packed_out, .. } = scratch;
        let (v, offset) = self.stored_form(v, packed_in)?;
        self.sum_rows::<false>(base, out, sums, packed_out, |block, rows, sum| {
            let weight = &weight[rows];
            if let Some(tile) = by_column(block) {
                let z = &mut [0.0; MAX_TILE_ROWS][..block.rows];
                combine_columns(tile, v, offset, z);
                z.iter_mut().zip(weight).for_each(|(z, weight)| *z *= weight);
                return dot_columns::<false>(tile, z, sum);
            }
            vectorized!(|level| with_rows!(block, row => {
                let mut total = 0.0;
                for i in block.order().filter(|&i| weight[i] != 0.0) {
                    let row = row(i);
                    row.fetch(v);
                    row.fetch(sum);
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
        self.matrix.fill_rows(out, |block, out| {
            vectorized!(|level| with_rows!(block, row => for i in block.order() {
                out[i] = row(i).squared_norm(level);
            }))
        });
    }

    fn weighted_rows<const SQUARED: bool>(
        &self,
        base: Base,
        r: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        if self.outputs > 1 {
            return self.weighted_rows_each::<SQUARED>(base, r, out, scratch);
        }
        let Scratch { sums, packed_out, .. } = scratch;
        self.sum_rows::<SQUARED>(base, out, sums, packed_out, |block, rows, sum| {
            let r = &r[rows];
            if let Some(tile) = by_column(block) {
                return dot_columns::<SQUARED>(tile, r, sum);
            }
            vectorized!(|level| with_rows!(block, row => {
                let mut total = 0.0;
                for i in block.order().filter(|&i| r[i] != 0.0) {
                    row(i).fetch(sum);
                    row(i).scatter::<SQUARED>(level, r[i], sum);
                    total += r[i];
                }
                total
            }))
        })
    }

    /// Pᵀv if the columns are packed and otherwise v, and the intercept's entry of v.
    pub(super) fn stored_form<'a>(
        &self,
        v: &'a [f64],
        packed: &'a mut Vec<f64>,
    ) -> Result<(&'a [f64], f64)> {
        assert_eq!(v.len(), self.stride());
        let offset = if self.intercept { v[v.len() - 1] } else { 0.0 };
        if self.matrix.map.is_none() {
            return Ok((v, offset));
        }
        memory::resize(packed, self.stored_columns())?;
        self.matrix.pack(v, packed);
        Ok((packed, offset))
    }

    /// out ← base + what `add` adds for each block. `add` returns the intercept's term.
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
        // Each part zeroes a sum of all columns, which is then added in, so it is only worth a
        // thread if it has at least as many entries.
        let parts = pool::parts(self.matrix.pass_cost(), GRAIN.max(self.stored_columns()));
        let add = |blocks: Range<usize>, sum: &mut [f64]| {
            for (block, rows) in self.matrix.blocks(blocks) {
                let total = add(block, rows, sum);
                if self.intercept {
                    sum[sum.len() - 1] += total;
                }
            }
        };
        if self.matrix.map.is_none() {
            return self.matrix.sum_parts(parts, base, out, sums, add);
        }
        memory::resize(packed, self.stored_columns())?;
        self.matrix.sum_parts(parts, NO_BASE, packed, sums, add)?;
        self.matrix.unpack_onto::<SQUARED>(base, packed, out);
        Ok(())
    }
}

fn by_column(block: &Block) -> Option<&Tile> {
    block.tile().filter(|tile| tile.is_by_column())
}

/// out ← offset + X·v, a column at a time.
fn combine_columns(tile: &Tile, v: &[f64], offset: f64, out: &mut [f64]) {
    out.fill(offset);
    vectorized!(with_floats!(tile, values => for (j, &a) in v[..tile.width].iter().enumerate() {
        tile.column(values, j, out.len()).add_to(out, |x| a * x);
    }));
}

/// sum += Xᵀr, a column at a time, with X's entries squared if `SQUARED`. Returns Σ r.
fn dot_columns<const SQUARED: bool>(tile: &Tile, r: &[f64], sum: &mut [f64]) -> f64 {
    let term = |x: f64, r: f64| if SQUARED { r * x * x } else { r * x };
    vectorized!(
        with_floats!(tile, values => for (j, sum) in sum[..tile.width].iter_mut().enumerate() {
            *sum += tile.column(values, j, r.len()).sum(r, term);
        })
    );
    r.iter().sum()
}
