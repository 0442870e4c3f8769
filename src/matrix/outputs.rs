//! The products of a matrix with several vectors, in one pass over its rows.
//!
//! The vectors are transposed into a table V, with one line for each column of X. An entry of a
//! sparse row then multiplies one line, in a few SIMD registers. Dense rows use matrix
//! multiplication.

use faer::MatRef;

use super::design::{Design, Scratch};
use super::panel::Panel;
use super::parts::{Base, GRAIN, NO_BASE};
use super::reader::Reader;
use super::storage::block::Block;
use crate::error::Result;
use crate::linalg::gemm::{self, by_rows, by_rows_mut};
use crate::linalg::vector;
use crate::sys::simd::{Quad, vectorized};
use crate::sys::{memory, pool};

/// The lines of a table that are transposed at a time.
const TILE: usize = 128;

impl Design {
    /// The quads in a line of a table.
    pub(crate) fn quads(&self) -> usize {
        self.outputs.div_ceil(4)
    }

    pub(super) fn multiply_each(
        &self,
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let table = self.to_table(v, &mut scratch.packed_in, &mut scratch.tables[0])?;
        pool::try_map(self.matrix.cut_rows(self.outputs, out), true, |(blocks, out)| {
            let rows = self.matrix.blocks(blocks).flat_map(|(block, _)| block.numbered());
            self.multiply_listed(rows, table, out)
        })
        .map(drop)
    }

    /// out ← these rows times the table.
    pub(super) fn multiply_listed<'b>(
        &self,
        rows: impl Iterator<Item = (&'b Block, usize)> + Clone,
        table: &[Quad],
        out: &mut [f64],
    ) -> Result<()> {
        let (mut reader, width) = (Reader::new(self)?, self.outputs);
        vectorized!(|level| for ((block, i), out) in rows.clone().zip(out.chunks_mut(width)) {
            if block.tile().is_none() {
                reader.read(block, i);
                reader.multiply(level, table);
                out.copy_from_slice(reader.outputs(width));
            }
        });
        let dense = rows.enumerate().filter_map(|(at, (block, i))| Some((at, block.tile()?, i)));
        self.in_panels(dense, |panel| {
            self.multiply_panel(panel, table)?;
            for (place, z) in panel.places.iter().zip(panel.outputs.chunks(width)) {
                out[place * width..][..width].copy_from_slice(z);
            }
            Ok(())
        })
    }

    fn multiply_panel(&self, panel: &mut Panel, table: &[Quad]) -> Result<()> {
        // With no columns, the entries alone do not say how many rows there are.
        let rows = MatRef::from_row_major_slice(&panel.entries, panel.places.len(), self.stride());
        gemm::multiply(
            by_rows_mut(&mut panel.outputs, self.outputs),
            rows,
            by_rows(table.as_flattened(), 4 * self.quads()).subcols(0, self.outputs),
        )
    }

    pub(super) fn weighted_rows_each<const SQUARED: bool>(
        &self,
        base: Base,
        r: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Scratch { sums, packed_out, tables: [_, total], .. } = scratch;
        self.sum_tables::<SQUARED>((r, |r, u| u.copy_from_slice(r)), None, total, sums)?;
        self.unfold::<SQUARED>(base, total, packed_out, out)
    }

    /// out ← base + Xᵀu, where `weigh` turns each row of X·v into that of u, given the row's weights.
    pub(crate) fn gram_each(
        &self,
        base: Base,
        weights: (&[f64], impl Fn(&[f64], &mut [f64]) + Sync),
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Scratch { sums, packed_in, packed_out, tables: [table, total] } = scratch;
        let table = self.to_table(v, packed_in, table)?;
        self.sum_tables::<false>(weights, Some(table), total, sums)?;
        self.unfold::<false>(base, total, packed_out, out)
    }

    /// total ← XᵀU, skipping rows whose weights are all zero. `weigh(weights, u)` sets a row u of
    /// U. Given a table V, u holds that row of XV on entry.
    fn sum_tables<const SQUARED: bool>(
        &self,
        (weight, weigh): (&[f64], impl Fn(&[f64], &mut [f64]) + Sync),
        table: Option<&[Quad]>,
        total: &mut Vec<f64>,
        sums: &mut Vec<Vec<f64>>,
    ) -> Result<()> {
        let (width, line) = (self.outputs, 4 * self.quads());
        memory::resize(total, line * self.stored_columns())?;
        let parts = pool::parts(self.matrix.pass_cost() * self.quads(), GRAIN.max(total.len()));
        let weight_of = |row: usize| &weight[row * width..][..width];
        self.matrix.try_sum_parts(parts, total, sums, |blocks, sum| {
            let rows =
                self.matrix.blocks(blocks).flat_map(|(block, rows)| rows.zip(block.numbered()));
            let (rows, mut reader) =
                (rows.filter(|it| !is_zero(weight_of(it.0))), Reader::new(self)?);
            vectorized!(|level| for (row, (block, i)) in rows.clone() {
                if block.tile().is_none() {
                    reader.read(block, i);
                    if let Some(table) = table {
                        reader.multiply(level, table);
                    }
                    weigh(weight_of(row), reader.outputs(width));
                    reader.add_to::<SQUARED>(level, sum.as_chunks_mut().0);
                }
            });
            let dense = rows.filter_map(|(row, (block, i))| Some((row, block.tile()?, i)));
            self.in_panels(dense, |panel| {
                if let Some(table) = table {
                    self.multiply_panel(panel, table)?;
                }
                vectorized!(for (&row, u) in
                    panel.places.iter().zip(panel.outputs.chunks_mut(width))
                {
                    weigh(weight_of(row), u);
                });
                if SQUARED {
                    vectorized!(panel.entries.iter_mut().for_each(|x| *x *= *x));
                }
                gemm::add_product(
                    by_rows_mut(sum, line).subcols_mut(0, width),
                    1.0,
                    MatRef::from_column_major_slice(
                        &panel.entries,
                        self.stride(),
                        panel.places.len(),
                    ),
                    by_rows(&panel.outputs, width),
                )
            })
        })
    }

    /// Transposes the vectors into a table, in the stored columns. Zeros pad each line to whole
    /// quads.
    pub(crate) fn to_table<'t>(
        &self,
        v: &[f64],
        packed: &mut Vec<f64>,
        table: &'t mut Vec<f64>,
    ) -> Result<&'t [Quad]> {
        let (lines, width) = (self.stored_columns(), 4 * self.quads());
        memory::resize(table, width * lines)?;
        let mut stored = v;
        if self.matrix.map.is_some() {
            memory::resize(packed, self.outputs * lines)?;
            v.chunks(self.stride())
                .zip(packed.chunks_mut(lines))
                .for_each(|(v, packed)| self.matrix.pack(v, packed));
            stored = packed;
        }
        for (first, tile) in (0..).step_by(TILE).zip(table.chunks_mut(TILE * width)) {
            for k in 0..width {
                let column =
                    stored.get(k * lines + first..).unwrap_or_default().iter().chain(&[0.0; TILE]);
                tile.chunks_exact_mut(width).zip(column).for_each(|(line, &entry)| line[k] = entry);
            }
        }
        Ok(table.as_chunks().0)
    }

    /// Undoes [`Self::to_table`].
    pub(crate) fn read_table(&self, table: &[f64], out: &mut [f64]) -> Result<()> {
        self.unfold::<false>(NO_BASE, table, &mut Vec::new(), out)
    }

    /// out ← base + the vectors in a table.
    fn unfold<const SQUARED: bool>(
        &self,
        (shift, v): Base,
        table: &[f64],
        packed: &mut Vec<f64>,
        out: &mut [f64],
    ) -> Result<()> {
        let (lines, width, is_packed) =
            (self.stored_columns(), 4 * self.quads(), self.matrix.map.is_some());
        memory::resize(packed, usize::from(is_packed) * self.outputs * lines)?;
        let stored = if is_packed { &mut *packed } else { &mut *out };
        for (first, tile) in (0..).step_by(TILE).zip(table.chunks(TILE * width)) {
            for (k, stored) in stored.chunks_mut(lines).enumerate() {
                stored[first..]
                    .iter_mut()
                    .zip(tile.chunks_exact(width))
                    .for_each(|(out, line)| *out = line[k]);
            }
        }
        for (packed, out) in packed.chunks(lines.max(1)).zip(out.chunks_mut(self.stride().max(1))) {
            self.matrix.unpack_onto::<SQUARED>(NO_BASE, packed, out);
        }
        if shift != 0.0 {
            self.weights().for_each(|w| vector::add(&mut out[w.clone()], shift, &v[w]));
        }
        Ok(())
    }
}

#[inline(always)]
fn is_zero(values: &[f64]) -> bool {
    values.iter().all(|&value| value == 0.0)
}
