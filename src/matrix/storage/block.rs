//! A run of consecutive rows, stored as narrowly as their indices and values allow without loss.

use super::row::{GROUP, Index, SparseRow, whole_groups};
use crate::error::Result;
use crate::sys::memory;
use crate::sys::simd::vectorized;

pub(crate) enum Indices {
    Narrow(Vec<u16>),
    Wide(Vec<u32>),
}

impl Indices {
    /// Stores and pads the indices, and returns them with a bound that they are all below.
    pub(crate) fn new(index: &[u32]) -> Result<(Self, usize)> {
        let largest = vectorized!(index.iter().fold(0, |largest, &index| index.max(largest)));
        let indices = if largest <= u16::MAX.into() {
            Self::Narrow(padded(index, |index| index as u16)?)
        } else {
            Self::Wide(padded(index, |index| index)?)
        };
        Ok((indices, largest as usize + 1))
    }

    pub(crate) fn get(&self, at: usize) -> u32 {
        match self {
            Self::Narrow(index) => index[at].into(),
            Self::Wide(index) => index[at],
        }
    }
}

/// The converted items, and after them the zeros that the last row's final group reads.
pub(crate) fn padded<T: Copy, U: Copy + Default>(
    items: &[T],
    convert: impl Fn(T) -> U,
) -> Result<Vec<U>> {
    let mut stored = memory::with_capacity(items.len() + GROUP)?;
    stored.resize(items.len() + GROUP, U::default());
    vectorized!(stored.iter_mut().zip(items).for_each(|(stored, &item)| *stored = convert(item)));
    Ok(stored)
}

pub(crate) enum Values {
    /// One value for each row, as in binary data, scaled or not.
    PerRow(Vec<f64>),
    /// Whole numbers below 256, as in counts of words.
    Bytes(Vec<u8>),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

impl Values {
    pub(crate) fn get(&self, row: usize, at: usize) -> f64 {
        match self {
            Self::PerRow(values) => values[row],
            Self::Bytes(values) => values[at].into(),
            Self::Singles(values) => values[at].into(),
            Self::Doubles(values) => values[at],
        }
    }
}

pub(crate) enum Entries {
    /// Row-major, `width` values a row.
    Dense(Vec<f64>),
    /// Compressed rows. `index` and `values` (but for `PerRow`) are equally long and `padded`.
    Sparse { start: Vec<u32>, index: Indices, values: Values },
}

/// The unit in which a matrix is built, stored and shared among threads.
pub(crate) struct Block {
    pub(crate) rows: usize,
    pub(crate) nonzeros: usize,
    /// Every stored index, padding included, is below this. The kernels rely on it.
    pub(crate) width: usize,
    pub(crate) entries: Entries,
    /// Where columns are packed, each row's value in a column of its own; otherwise empty.
    pub(crate) lone: Vec<f64>,
    /// The column of the first row's lone value.
    pub(crate) lone_column: usize,
    /// The rows in the order in which a pass takes them; see [`Block::arrange`].
    order: Vec<u16>,
}

/// Evaluates `$body` with `$row` bound to a function from a row's number in the block to the
/// [`Row`], so that a loop over rows is compiled for each way of storing them.
macro_rules! with_rows {
    ($block:expr, $row:ident => $body:expr) => {{
        use $crate::matrix::storage::block::{Entries, Indices};
        let block: &$crate::matrix::Block = $block;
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
        use $crate::matrix::storage::block::Values;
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
pub(crate) use with_rows;

impl Block {
    pub(crate) fn new(rows: usize, nonzeros: usize, width: usize, entries: Entries) -> Self {
        assert!(rows <= 1 << u16::BITS);
        Self { rows, nonzeros, width, entries, lone: Vec::new(), lone_column: 0, order: Vec::new() }
    }

    /// Rows of no width, whose padding would have no column to point to.
    pub(crate) fn without_columns(rows: usize) -> Self {
        Self::new(rows, 0, 0, Entries::Dense(Vec::new()))
    }

    /// Sets the order of a pass, once the entries are final. Short rows go by length, so that the
    /// processor foresees where each ends: a wrong guess costs as much as the row. Long ones go as
    /// they lie in memory.
    pub(crate) fn arrange(&mut self) -> Result<()> {
        /// The groups in a row beyond which its end hardly matters.
        const LONG: usize = 16;
        self.order = memory::collect((0..self.rows).map(|i| i as u16))?;
        let Entries::Sparse { start, .. } = &self.entries else { return Ok(()) };
        if 2 * self.nonzeros > LONG * GROUP * self.rows {
            return Ok(());
        }
        let class = |i: usize| whole_groups((start[i + 1] - start[i]) as usize).min(LONG);
        let mut next = [0; LONG + 2];
        (0..self.rows).for_each(|i| next[class(i) + 1] += 1);
        (0..=LONG).for_each(|class| next[class + 1] += next[class]);
        for i in 0..self.rows {
            self.order[next[class(i)]] = i as u16;
            next[class(i)] += 1;
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn order(&self) -> impl Iterator<Item = usize> {
        self.order.iter().map(|&i| i.into())
    }

    /// The stored entries and a little for each row: what a pass over the block costs.
    pub(crate) fn cost(&self) -> usize {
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
    pub(crate) fn uniform_row<'a, I: Index>(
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
    pub(crate) fn valued_row<'a, I: Index, V: Copy + Into<f64>>(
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
