//! Work on listed rows of a matrix, such as those of a fold.

use std::iter::repeat_n;

use super::design::{Design, Scratch};
use super::handle::Matrix;
use super::parts::GRAIN;
use super::storage::block::{Block, with_rows};
use super::storage::row::Row;
use super::storage::tile::with_floats;
use crate::error::Result;
use crate::sys::simd::vectorized;
use crate::sys::{memory, pool};

impl Matrix {
    /// Each row's block, and its number there.
    fn locate<'a>(&'a self, rows: &'a [u32]) -> impl Iterator<Item = (&'a Block, usize)> + Clone {
        let (edges, mut k) = (&self.store.edges, 0);
        rows.iter().map(move |&row| {
            let row = row as usize;
            if !(edges[k].rows..edges[k + 1].rows).contains(&row) {
                k = edges.partition_point(|edge| edge.rows <= row) - 1;
            }
            (&self.store.blocks[k], row - edges[k].rows)
        })
    }

    /// The mean ‖xᵢ‖², estimated from a few evenly spaced rows.
    pub(crate) fn mean_squared_norm(&self) -> f64 {
        const SAMPLED: usize = 32;
        let rows: [u32; SAMPLED] = std::array::from_fn(|k| (k * self.rows() / SAMPLED) as u32);
        let mut sum = 0.0;
        vectorized!(|level| for (block, i) in self.locate(&rows[..SAMPLED * self.rows().min(1)]) {
            sum += with_rows!(block, row => row(i).squared_norm(level));
        });
        sum / SAMPLED as f64
    }

    /// out ← X[rows, columns], column by column. `rows` must be increasing, and `out` zero on
    /// entry.
    pub(crate) fn copy_columns(
        &self,
        rows: &[u32],
        columns: &[u32],
        out: &mut [f64],
    ) -> Result<()> {
        let places = self.copy_merged(rows, columns, out)?;
        for (at, (block, i)) in self.locate(rows).enumerate() {
            match block.tile().filter(|_| places.is_empty()) {
                Some(tile) => with_floats!(tile, values => {
                    let (row, copies) = (tile.row(values, i, 0..tile.width), out.chunks_mut(rows.len()));
                    copies.zip(columns).for_each(|(copy, &j)| copy[at] = row.get(j as usize));
                }),
                None => with_rows!(block, row => row(i).for_each(|j, entry| {
                    if let Some(k) = places[j] {
                        out[k as usize * rows.len() + at] += entry;
                    }
                })),
            }
        }
        Ok(())
    }

    /// Copies those of the columns that packing has merged. Returns each stored column's position
    /// in `columns`, or an empty vector if the matrix is dense.
    fn copy_merged(
        &self,
        rows: &[u32],
        columns: &[u32],
        out: &mut [f64],
    ) -> Result<Vec<Option<u32>>> {
        if self.is_dense() && self.map.is_none() {
            return Ok(Vec::new());
        }
        let mut places = memory::collect(repeat_n(None, self.columns))?;
        columns.iter().zip(0..).for_each(|(&j, k)| places[j as usize] = Some(k));
        let Some(map) = &self.map else { return Ok(places) };
        for (j, row, value) in map.singletons() {
            if let Some(k) = places[j]
                && let Ok(at) = rows.binary_search(&(row as u32))
            {
                out[k as usize * rows.len() + at] = value;
            }
        }
        let mut stored = memory::collect(repeat_n(None, map.packed_columns()))?;
        map.kept().iter().for_each(|&[j, slot]| stored[slot as usize] = places[j as usize]);
        Ok(stored)
    }
}

impl Design {
    /// out ← these rows of X·v.
    pub(crate) fn multiply_rows(
        &self,
        rows: &[u32],
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let row_cost =
            self.matrix.pass_cost() / self.matrix.rows().max(1) * self.outputs.div_ceil(2);
        let per_part = rows.len().div_ceil(pool::parts(rows.len() * row_cost, GRAIN)).max(1);
        let parts = rows.chunks(per_part).zip(out.chunks_mut(per_part * self.outputs));
        if self.outputs > 1 {
            let table = self.to_table(v, &mut scratch.packed_in, &mut scratch.tables[0])?;
            let multiply = |(rows, out)| self.multiply_listed(self.matrix.locate(rows), table, out);
            return pool::try_map(parts, true, multiply).map(drop);
        }
        let (v, offset) = self.stored_form(v, &mut scratch.packed_in)?;
        pool::each(parts, |(rows, out)| {
            vectorized!(|level| for ((block, i), out) in self.matrix.locate(rows).zip(out) {
                *out = with_rows!(block, row => row(i).dot(level, v)) + offset;
            })
        });
        Ok(())
    }
}
