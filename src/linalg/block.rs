//! A run of consecutive rows, stored as narrowly as their indices and values allow without loss.

use super::memory;
use super::row::{GROUP, Index, Row, SparseRow};
use super::simd::{Level, vectorized};
use crate::error::Result;

pub(super) enum Indices {
    Narrow(Vec<u16>),
    Wide(Vec<u32>),
}

impl Indices {
    /// Stores and pads the indices, and returns them with a bound that they are all below.
    pub(super) fn new(index: &[u32]) -> Result<(Self, usize)> {
        let largest = vectorized!(index.iter().fold(0, |largest, &index| index.max(largest)));
        let indices = if largest <= u16::MAX.into() {
            Self::Narrow(padded(index, |index| index as u16)?)
        } else {
            Self::Wide(padded(index, |index| index)?)
        };
        Ok((indices, largest as usize + 1))
    }

    pub(super) fn get(&self, at: usize) -> u32 {
        match self {
            Self::Narrow(index) => index[at].into(),
            Self::Wide(index) => index[at],
        }
    }
}

/// The converted items, and after them the zeros that the last row's final group reads.
pub(super) fn padded<T: Copy, U: Copy + Default>(
    items: &[T],
    convert: impl Fn(T) -> U,
) -> Result<Vec<U>> {
    let mut stored = memory::with_capacity(items.len() + GROUP)?;
    stored.resize(items.len() + GROUP, U::default());
    vectorized!(stored.iter_mut().zip(items).for_each(|(stored, &item)| *stored = convert(item)));
    Ok(stored)
}

pub(super) enum Values {
    /// One value for each row, as in binary data, scaled or not.
    PerRow(Vec<f64>),
    /// Whole numbers below 256, as in counts of words.
    Bytes(Vec<u8>),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

impl Values {
    pub(super) fn get(&self, row: usize, at: usize) -> f64 {
        match self {
            Self::PerRow(values) => values[row],
            Self::Bytes(values) => values[at].into(),
            Self::Singles(values) => values[at].into(),
            Self::Doubles(values) => values[at],
        }
    }
}

pub(super) enum Entries {
    /// Row-major, `width` values a row.
    Dense(Vec<f64>),
    /// Compressed rows. `index` and `values` (but for `PerRow`) are equally long and `padded`.
    Sparse { start: Vec<u32>, index: Indices, values: Values },
}

/// The unit in which a matrix is built, stored and shared among threads.
pub(crate) struct Block {
    pub(super) rows: usize,
    pub(super) nonzeros: usize,
    /// Every stored index, padding included, is below this. The kernels rely on it.
    pub(super) width: usize,
    pub(super) entries: Entries,
    /// Where columns are packed, each row's value in a column of its own; otherwise empty.
    pub(super) lone: Vec<f64>,
    /// The column of the first row's lone value.
    pub(super) lone_column: usize,
}

/// Evaluates `$body` with `$row` bound to a function from a row's number in the block to the
/// [`Row`], so that a loop over rows is compiled for each way of storing them.
macro_rules! with_rows {
    ($block:expr, $row:ident => $body:expr) => {{
        use $crate::linalg::block::{Entries, Indices};
        let block: &$crate::linalg::Block = $block;
        match &block.entries {
            Entries::Dense(values) => {
                let $row = |i: usize| &values[i * block.width..][..block.width];
                $body
            }
            Entries::Sparse { start, index: Indices::Narrow(index), values } => {
                with_rows!(@values block, start, index, values, $row => $body)
            }
            Entries::Sparse { start, index: Indices::Wide(index), values } => {
                with_rows!(@values block, start, index, values, $row => $body)
            }
        }
    }};
    (@values $block:ident, $start:ident, $index:ident, $values:ident, $row:ident => $body:expr) => {{
        use $crate::linalg::block::Values;
        match $values {
            Values::PerRow(values) => {
                let $row = |i: usize| $block.uniform_row($start, $index, values, i);
                $body
            }
            Values::Bytes(values) => {
                let $row = |i: usize| $block.valued_row($start, $index, values, i);
                $body
            }
            Values::Singles(values) => {
                let $row = |i: usize| $block.valued_row($start, $index, values, i);
                $body
            }
            Values::Doubles(values) => {
                let $row = |i: usize| $block.valued_row($start, $index, values, i);
                $body
            }
        }
    }};
}
pub(super) use with_rows;

impl Block {
    /// Rows of no width, whose padding would have no column to point to.
    pub(super) fn without_columns(rows: usize) -> Self {
        let entries = Entries::Dense(Vec::new());
        Self { rows, nonzeros: 0, width: 0, entries, lone: Vec::new(), lone_column: 0 }
    }

    /// The stored entries and a little for each row: what a pass over the block costs.
    pub(super) fn cost(&self) -> usize {
        match &self.entries {
            Entries::Dense(values) => values.len() / 2 + GROUP * self.rows,
            Entries::Sparse { .. } => self.nonzeros + 2 * GROUP * self.rows,
        }
    }

    #[inline(always)]
    fn lone_entry(&self, i: usize) -> Option<(usize, f64)> {
        self.lone.get(i).map(|&value| (self.lone_column + i, value))
    }

    /// For `with_rows!` alone, which passes the block's own arrays.
    #[inline(always)]
    pub(super) fn uniform_row<'a, I: Index>(
        &self,
        start: &[u32],
        index: &'a [I],
        values: &[f64],
        i: usize,
    ) -> SparseRow<'a, I, f64> {
        let span = start[i] as usize..start[i + 1] as usize + GROUP;
        // SAFETY: `start` never falls, and the block's indices are below its width.
        unsafe { SparseRow::new(&index[span], values[i], self.width, self.lone_entry(i)) }
    }

    /// For `with_rows!` alone, which passes the block's own arrays.
    #[inline(always)]
    pub(super) fn valued_row<'a, I: Index, V: Copy + Into<f64>>(
        &self,
        start: &[u32],
        index: &'a [I],
        values: &'a [V],
        i: usize,
    ) -> SparseRow<'a, I, &'a [V]> {
        let span = start[i] as usize..start[i + 1] as usize + GROUP;
        // SAFETY: `start` never falls, the block's indices are below its width, and both slices
        // have the same span.
        unsafe {
            SparseRow::new(&index[span.clone()], &values[span], self.width, self.lone_entry(i))
        }
    }
}

/// One row, for a method that visits rows in an order of its own.
#[derive(Clone, Copy)]
pub(crate) struct RowRef<'a> {
    pub(super) block: &'a Block,
    pub(super) at: usize,
}

impl RowRef<'_> {
    /// Passes xᵀw to `coefficient`, and adds to w the multiple of x that it returns.
    #[inline(always)]
    pub(crate) fn update(self, level: Level, w: &mut [f64], coefficient: impl FnOnce(f64) -> f64) {
        let a = coefficient(with_rows!(self.block, row => row(self.at).dot(level, w)));
        if a != 0.0 {
            with_rows!(self.block, row => row(self.at).scatter::<false>(level, a, w));
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch(self) {
        with_rows!(self.block, row => row(self.at).prefetch());
    }
}
