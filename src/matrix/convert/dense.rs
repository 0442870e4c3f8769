//! Making a matrix from a caller's dense buffer.

use std::ops::Range;

use bytemuck::Zeroable;

use super::blocks::build_blocks;
use super::import::{Layout, check_layout, check_one_triangle};
use crate::error::{Error, Result, check_length};
use crate::matrix::handle::Matrix;
use crate::matrix::storage::block::{Block, Entries};
use crate::matrix::storage::encode::{MIN_BLOCK_ROWS, RowBuffer, is_dense, survey};
use crate::matrix::storage::tile::{Float, MAX_TILE_ROWS, Tile};
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// The entries of a tile that is stored by column. A product reads it twice, so it should stay in
/// cache, while its columns are as long as they can be.
const TILE_ENTRIES: usize = 1 << 17;

impl Matrix {
    /// Copies a dense matrix. With `triangle`, the other triangle must hold zeros.
    pub fn dense(rows: usize, columns: usize, value: &[f64], layout: Layout) -> Result<Self> {
        Dense::new(rows, columns, value, layout)?.to_matrix(None)
    }

    /// As [`Self::dense`], for values that stay in single precision. Products are taken in double.
    pub fn dense_f32(rows: usize, columns: usize, value: &[f32], layout: Layout) -> Result<Self> {
        Dense::new(rows, columns, value, layout)?.to_matrix(None)
    }

    /// As [`Self::dense`], but pointing into the buffer, except for blocks that are mostly zeros.
    pub(crate) fn dense_borrowed<T: Float + Zeroable>(
        rows: usize,
        columns: usize,
        value: &'static [T],
        layout: Layout,
    ) -> Result<Self> {
        Dense::new(rows, columns, value, layout)?.to_matrix(Some(value))
    }
}

struct Dense<'a, T> {
    rows: usize,
    columns: usize,
    value: &'a [T],
    layout: Layout,
}

impl<'a, T: Float + Zeroable> Dense<'a, T> {
    fn new(rows: usize, columns: usize, value: &'a [T], layout: Layout) -> Result<Self> {
        check_layout(rows, columns, layout)?;
        if layout.one_based {
            return Err(Error::invalid("a dense matrix has no indices, so it cannot be one-based"));
        }
        check_length("value", value.len(), rows.saturating_mul(columns))?;
        // A single row is the same either way.
        let layout = Layout { by_column: layout.by_column && rows > 1, ..layout };
        Ok(Self { rows, columns, value, layout })
    }

    fn entry(&self, i: usize, j: usize) -> T {
        self.value[if self.layout.by_column { i + j * self.rows } else { i * self.columns + j }]
    }

    /// `borrowed` is the same buffer, if the matrix may point into it.
    fn to_matrix(&self, borrowed: Option<&'static [T]>) -> Result<Matrix> {
        let Self { rows, columns, layout, .. } = *self;
        if layout.triangle {
            self.count_nonzeros(0..rows)?;
            check_one_triangle(
                (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j, self.entry(i, j).into()))),
            )?;
        }
        let height = (TILE_ENTRIES / columns.max(1)).clamp(MIN_BLOCK_ROWS, MAX_TILE_ROWS);
        let is_full = |rows: Range<usize>| match layout.by_column && borrowed.is_some() {
            true => rows.len() >= height,
            false => RowBuffer::is_full_at(rows.len(), rows.len() * columns),
        };
        let blocks = build_blocks((rows, rows * columns), is_full, |rows, buffer| {
            let (nonzeros, places) = (self.count_nonzeros(rows.clone())?, rows.len() * columns);
            let tile = match borrowed {
                _ if layout.triangle || places == 0 => None,
                // Here a sparse copy takes less than a quarter of the memory of the dense rows.
                Some(_) if 4 * (size_of::<T>() + 4) * nonzeros < size_of::<T>() * places => None,
                Some(all) if layout.by_column => {
                    Some(Tile::by_column(T::floats(all[rows.start..].into()), columns, self.rows))
                }
                Some(all) => {
                    Some(Tile::by_row(T::floats(all[rows.start * columns..].into()), columns))
                }
                None if is_dense(nonzeros, places) => {
                    Some(Tile::by_row(T::floats(self.copy(rows.clone())?.into()), columns))
                }
                None => None,
            };
            match tile {
                Some(tile) => Ok(Block::new(rows.len(), nonzeros, Entries::Dense(tile))),
                None => self.compress(rows, buffer),
            }
        })?;
        Matrix::from_blocks(columns, blocks)
    }

    /// If an entry of these rows is not finite, the error names the first such in the whole buffer.
    fn count_nonzeros(&self, rows: Range<usize>) -> Result<usize> {
        let (runs, step, run) = match self.layout.by_column {
            true => (self.columns, self.rows, rows),
            false => (1, 0, rows.start * self.columns..rows.end * self.columns),
        };
        let (mut nonzeros, mut is_finite) = (0, true);
        for k in 0..runs {
            let found = vectorized!(survey(&self.value[k * step..][run.clone()]));
            (nonzeros, is_finite) = (nonzeros + found.0, is_finite && found.1);
        }
        let mut values = self.value.iter().map(|&x| x.into()).enumerate();
        if !is_finite && let Some((at, x)) = values.find(|(_, x): &(usize, f64)| !x.is_finite()) {
            return Err(Error::not_finite(format!("value[{at}] is {x}, but must be finite")));
        }
        Ok(nonzeros)
    }

    /// These rows, one after another.
    fn copy(&self, rows: Range<usize>) -> Result<Vec<T>> {
        if !self.layout.by_column {
            return memory::copy(&self.value[rows.start * self.columns..rows.end * self.columns]);
        }
        let mut copy = memory::zeros(rows.len() * self.columns)?;
        for (j, column) in self.value.chunks(self.rows).enumerate() {
            copy.chunks_mut(self.columns)
                .zip(&column[rows.clone()])
                .for_each(|(row, &x)| row[j] = x);
        }
        Ok(copy)
    }

    fn compress(&self, rows: Range<usize>, buffer: &mut RowBuffer) -> Result<Block> {
        for i in rows {
            buffer.reserve(self.columns)?;
            for j in 0..self.columns {
                let mirrored =
                    if self.layout.triangle && i != j { self.entry(j, i).into() } else { 0.0 };
                let x = self.entry(i, j).into() + mirrored;
                if x != 0.0 {
                    buffer.index.push(j as u32);
                    buffer.value.push(x);
                }
            }
            buffer.end_row(buffer.index.len())?;
        }
        buffer.take_block()
    }
}
