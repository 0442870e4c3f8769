//! From plain compressed rows to a [`Block`]: putting them in order, then choosing the storage.

use bytemuck::Zeroable;

use super::block::{Block, Entries, Values};
use super::pattern::{Indices, padded};
use super::tile::{Floats, Tile};
use crate::error::{Error, Result};
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// For 0 ≤ x < 2⁵², x + 2⁵² is rounded to a whole number, and its low bits hold round(x).
const ROUNDER: f64 = (1u64 << 52) as f64;
/// Below this many columns a dense row gains nothing from SIMD.
const MIN_DENSE_WIDTH: usize = 16;
/// The usual size of a block, in entries plus rows, which stays in cache while it is encoded.
const BLOCK_SIZE: usize = 1 << 14;
/// The fewest rows that make a dense product efficient.
pub(in crate::matrix) const MIN_BLOCK_ROWS: usize = 64;
/// The size at which a block ends however few rows it has.
const MAX_BLOCK_SIZE: usize = 1 << 18;

/// Whether dense storage is best for this many nonzeros among `places` entries: from 60% on.
pub(in crate::matrix) fn is_dense(nonzeros: usize, places: usize) -> bool {
    5 * nonzeros >= 3 * places
}

/// Whether x is exact in single precision.
#[inline(always)]
pub(in crate::matrix) fn is_single(x: f64) -> bool {
    f64::from(x as f32) == x
}

/// How many values are not zero, and whether all are finite.
#[inline(always)]
pub(in crate::matrix) fn survey<T: Copy + Into<f64>>(values: &[T]) -> (usize, bool) {
    let (mut nonzeros, mut faults) = (0, 0);
    for &x in values {
        nonzeros += usize::from(x.into() != 0.0);
        faults |= u64::from(!x.into().is_finite());
    }
    (nonzeros, faults == 0)
}

/// Whether the indices increase strictly within each row. The rows end at the offsets `ends`.
#[inline(always)]
pub(in crate::matrix) fn has_sorted_rows(index: &[u32], ends: &[u32]) -> bool {
    // They do if every descent, index[k − 1] ≥ index[k], is at the start of a row.
    let after = index.get(1..).unwrap_or_default();
    let descents = index.iter().zip(after).fold(0, |count, (a, b)| count + u32::from(a >= b));
    let rows = ends.iter().zip(ends.get(1..).unwrap_or_default());
    let starts = rows.filter(|&(&start, &end)| 0 < start && start < end).map(|row| *row.0 as usize);
    descents as usize == starts.filter(|&start| index[start - 1] >= index[start]).count()
}

/// Rows on their way into a block. Indices may be unsorted and repeats add up; values are finite.
#[derive(Default)]
pub(crate) struct RowBuffer {
    /// Where each row ends in `index` and `value`.
    end: Vec<u32>,
    pub(crate) index: Vec<u32>,
    pub(crate) value: Vec<f64>,
}

impl RowBuffer {
    /// Whether a block of this size is complete.
    pub(in crate::matrix) fn is_full_at(rows: usize, entries: usize) -> bool {
        let size = entries + rows;
        size >= MAX_BLOCK_SIZE || (size >= BLOCK_SIZE && rows >= MIN_BLOCK_ROWS)
    }

    pub(in crate::matrix) fn rows(&self) -> usize {
        self.end.len()
    }

    /// Makes room for `more` further entries.
    #[inline]
    pub(crate) fn reserve(&mut self, more: usize) -> Result<()> {
        memory::reserve(&mut self.index, more)?;
        memory::reserve(&mut self.value, more)
    }

    /// Ends a row after the last entry, and moves the rows to `blocks` if they now fill one.
    #[inline]
    pub(crate) fn finish_row(&mut self, blocks: &mut Vec<Block>) -> Result<()> {
        self.end_row(self.index.len())?;
        if Self::is_full_at(self.rows(), self.index.len()) { self.flush(blocks) } else { Ok(()) }
    }

    /// Moves the rows, if there are any, to a new last block.
    pub(crate) fn flush(&mut self, blocks: &mut Vec<Block>) -> Result<()> {
        if self.end.is_empty() { Ok(()) } else { memory::push(blocks, self.take_block()?) }
    }

    /// Ends a row before position `end` of `index` and `value`.
    pub(in crate::matrix) fn end_row(&mut self, end: usize) -> Result<()> {
        let end = u32::try_from(end).map_err(|_| Error::invalid("a row has over 2³² entries"))?;
        memory::push(&mut self.end, end)
    }

    /// Moves the rows into a block, and keeps the memory for the next ones.
    pub(in crate::matrix) fn take_block(&mut self) -> Result<Block> {
        assert_eq!(self.end.last().map_or(0, |&end| end as usize), self.index.len());
        assert_eq!(self.index.len(), self.value.len());
        if !vectorized!(self.is_canonical()) {
            self.canonicalize()?;
        }
        let (rows, nonzeros) = (self.end.len(), self.index.len());
        let mut start = memory::zeros(rows + 1)?;
        start[1..].copy_from_slice(&self.end);
        let index = Indices::new(start, &self.index)?;
        let width = index.width();
        let entries = if width >= MIN_DENSE_WIDTH && is_dense(nonzeros, rows * width) {
            Entries::Dense(Tile::by_row(self.dense_values(width)?, width))
        } else {
            Entries::Sparse { index, values: self.sparse_values()? }
        };
        self.end.clear();
        self.index.clear();
        self.value.clear();
        Ok(Block::new(rows, nonzeros, entries))
    }

    #[inline(always)]
    fn spans(&self) -> impl ExactSizeIterator<Item = std::ops::Range<usize>> {
        let start = |i: usize| i.checked_sub(1).map_or(0, |before| self.end[before] as usize);
        (0..self.end.len()).map(move |i| start(i)..self.end[i] as usize)
    }

    /// Whether the indices increase strictly within each row, and no value is zero.
    #[inline(always)]
    fn is_canonical(&self) -> bool {
        has_sorted_rows(&self.index, &self.end) && all(&self.value, |value| value != 0.0)
    }

    /// Sorts each row, adds up its repeats and drops its zeros.
    fn canonicalize(&mut self) -> Result<()> {
        let mut entries: Vec<(u32, f64)> = Vec::new();
        let (mut from, mut kept) = (0, 0);
        for end in &mut self.end {
            let row = from..*end as usize;
            entries.clear();
            memory::reserve(&mut entries, row.len())?;
            entries.extend(row.map(|at| (self.index[at], self.value[at])));
            entries.sort_unstable_by_key(|entry| entry.0);
            for repeats in entries.chunk_by(|a, b| a.0 == b.0) {
                let (column, sum) =
                    (repeats[0].0, repeats.iter().map(|entry| entry.1).sum::<f64>());
                if !sum.is_finite() {
                    return Err(Error::not_finite(format!(
                        "the repeats of index {column} add up to {sum}"
                    )));
                }
                (self.index[kept], self.value[kept]) = (column, sum);
                kept += usize::from(sum != 0.0);
            }
            (from, *end) = (*end as usize, kept as u32);
        }
        self.index.truncate(kept);
        self.value.truncate(kept);
        Ok(())
    }

    fn dense_values(&self, width: usize) -> Result<Floats> {
        Ok(if vectorized!(all(&self.value, is_single)) {
            Floats::Singles(self.densify(width, |x| x as f32)?.into())
        } else {
            Floats::Doubles(self.densify(width, |x| x)?.into())
        })
    }

    fn densify<T: Zeroable>(&self, width: usize, convert: impl Fn(f64) -> T) -> Result<Vec<T>> {
        let mut dense = memory::zeros(self.end.len() * width)?;
        for (line, row) in dense.chunks_mut(width).zip(self.spans()) {
            row.for_each(|at| line[self.index[at] as usize] = convert(self.value[at]));
        }
        Ok(dense)
    }

    fn sparse_values(&self) -> Result<Values> {
        let value = &self.value;
        let rows = || self.spans().map(|row| &value[row]);
        let is_byte = |x: f64| (x > 0.0) & (x < 256.0) & ((x + ROUNDER) - ROUNDER == x);
        Ok(if vectorized!(rows().all(|row| all(row, |x| x == row[0]))) {
            Values::PerRow(memory::collect(rows().map(|row| row.first().copied().unwrap_or(0.0)))?)
        } else if vectorized!(all(value, is_byte)) {
            Values::Bytes(padded(value, |x| (x + ROUNDER).to_bits() as u8)?)
        } else if vectorized!(all(value, is_single)) {
            Values::Singles(padded(value, |x| x as f32)?.into())
        } else {
            Values::Doubles(padded(value, |x| x)?.into())
        })
    }
}

/// `Iterator::all` without its early exit, which would prevent SIMD.
#[inline(always)]
pub(in crate::matrix) fn all<T: Copy + Into<f64>>(
    values: &[T],
    holds: impl Fn(f64) -> bool,
) -> bool {
    values.iter().fold(0u64, |failed, &value| failed | u64::from(!holds(value.into()))) == 0
}
