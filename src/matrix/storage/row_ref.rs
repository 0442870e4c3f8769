//! Single rows, for a method that visits them in an order of its own.

use super::block::{Block, Entries, Values, with_rows};
use super::pattern::Indices;
use super::row::Row;
use super::tile::with_floats;
use crate::sys::simd::{CACHE_LINE, Level, prefetch};

/// The most cache lines of an array that are prefetched. The processor's own prefetcher does the
/// rest.
const MAX_LINES: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct RowRef<'a> {
    block: &'a Block,
    /// A copy of the row's `start`, so that a prefetch need not load it first.
    first: u32,
    at: u16,
    /// The entries to prefetch: 1.5 times the block's mean row length. A loop over the row's own
    /// length would be mispredicted.
    prefetch_length: u16,
}

impl Block {
    pub(in crate::matrix) fn row_refs(&self) -> impl Iterator<Item = RowRef<'_>> {
        let prefetch_length = (3 * self.nonzeros / (2 * self.rows)).min(u16::MAX.into()) as u16;
        (0..self.rows).map(move |i| {
            let first = match &self.entries {
                Entries::Dense(tile) => tile.start(i) as u32,
                Entries::Sparse { index, .. } => index.start()[i],
            };
            RowRef { block: self, first, at: i as u16, prefetch_length }
        })
    }
}

impl<'a> RowRef<'a> {
    /// Its block, and its number there.
    #[inline(always)]
    pub(in crate::matrix) fn place(self) -> (&'a Block, usize) {
        (self.block, self.at.into())
    }

    /// xᵀw.
    #[inline(always)]
    pub(crate) fn dot(self, level: Level, w: &[f64]) -> f64 {
        with_rows!(self.block, row => {
            row(self.at.into()).fetch(w);
            row(self.at.into()).dot(level, w)
        })
    }

    /// w += a·x.
    #[inline(always)]
    pub(crate) fn add_to(self, level: Level, a: f64, w: &mut [f64]) {
        if a != 0.0 {
            with_rows!(self.block, row => row(self.at.into()).scatter::<false>(level, a, w));
        }
    }

    /// wⱼ += a·weightⱼ·xⱼ.
    #[inline(always)]
    pub(crate) fn add_weighted_to(self, level: Level, a: f64, weight: &[f64], w: &mut [f64]) {
        with_rows!(self.block, row => row(self.at.into()).scatter_weighted(level, a, weight, w));
    }

    /// Σ weightⱼ·xⱼ².
    #[inline(always)]
    pub(crate) fn weighted_square(self, level: Level, weight: &[f64]) -> f64 {
        with_rows!(self.block, row => row(self.at.into()).weighted_square(level, weight))
    }

    /// Visits the column and value of each stored entry.
    #[inline(always)]
    pub(in crate::matrix) fn for_each(self, visit: impl FnMut(usize, f64)) {
        with_rows!(self.block, row => row(self.at.into()).for_each(visit));
    }

    /// Hints that the row will soon be read.
    #[inline(always)]
    pub(crate) fn prefetch(self) {
        let (index, values) = match &self.block.entries {
            Entries::Dense(tile) => {
                return with_floats!(tile, values => self.prefetch_entries(values));
            }
            Entries::Sparse { index, values } => (index, values),
        };
        self.prefetch_row_item(index.start());
        if !self.block.merged.is_empty() {
            self.prefetch_row_item(&self.block.merged);
        }
        match index {
            Indices::Narrow(pattern) => self.prefetch_entries(pattern.index()),
            Indices::Wide(pattern) => self.prefetch_entries(pattern.index()),
        }
        match values {
            Values::PerRow(values) => self.prefetch_row_item(values),
            Values::Bytes(values) => self.prefetch_entries(values),
            Values::Singles(values) => self.prefetch_entries(values),
            Values::Doubles(values) => self.prefetch_entries(values),
        }
    }

    #[inline(always)]
    fn prefetch_row_item<T>(self, per_row: &[T]) {
        prefetch(per_row.as_ptr().wrapping_add(self.at.into()));
    }

    #[inline(always)]
    fn prefetch_entries<T>(self, entries: &[T]) {
        let head = entries.as_ptr().wrapping_add(self.first as usize);
        let lines =
            (usize::from(self.prefetch_length) * size_of::<T>() / CACHE_LINE + 2).min(MAX_LINES);
        (0..lines).for_each(|line| prefetch(head.wrapping_byte_add(line * CACHE_LINE)));
    }
}
