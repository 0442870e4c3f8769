//! A run of consecutive rows, stored as narrowly as their indices and values allow without loss.

use std::borrow::Cow;

use super::pattern::{Indices, Pattern};
use super::row::{GROUP, Index, whole_groups};
use super::tile::{Floats, Tile};
use crate::error::Result;
use crate::sys::memory;

pub(in crate::matrix) enum Values {
    /// One value for each row, as in binary data, scaled or not.
    PerRow(Vec<f64>),
    /// Whole numbers below 256, as in counts of words.
    Bytes(Vec<u8>),
    Singles(Cow<'static, [f32]>),
    Doubles(Cow<'static, [f64]>),
}

impl From<Floats> for Values {
    fn from(floats: Floats) -> Self {
        match floats {
            Floats::Singles(values) => Self::Singles(values),
            Floats::Doubles(values) => Self::Doubles(values),
        }
    }
}

impl Values {
    pub(in crate::matrix) fn get(&self, row: usize, at: usize) -> f64 {
        match self {
            Self::PerRow(values) => values[row],
            Self::Bytes(values) => values[at].into(),
            Self::Singles(values) => values[at].into(),
            Self::Doubles(values) => values[at],
        }
    }
}

pub(in crate::matrix) enum Entries {
    Dense(Tile),
    /// Compressed rows. The values, but for `PerRow`, are padded as the indices are.
    Sparse {
        index: Indices,
        values: Values,
    },
}

/// The unit in which a matrix is built, stored and shared among threads.
pub(crate) struct Block {
    pub(in crate::matrix) rows: usize,
    pub(in crate::matrix) nonzeros: usize,
    pub(in crate::matrix) entries: Entries,
    /// Each row's value in its merged column, or empty if singleton columns are not merged.
    pub(in crate::matrix) merged: Vec<f64>,
    /// Row i's merged column is `merged_column + i`.
    pub(in crate::matrix) merged_column: usize,
    /// The rows in the order in which a pass takes them; see [`Block::order_rows`].
    order: Vec<u16>,
}

/// Evaluates `$body` with `$row` bound to a function from a row's number in the block to the
/// [`Row`], so that a loop over rows is compiled for each way of storing them.
macro_rules! with_rows {
    ($block:expr, $row:ident => $body:expr) => {{
        use $crate::matrix::storage::{block::Entries, pattern::Indices};
        let block: &$crate::matrix::Block = $block;
        match &block.entries {
            Entries::Dense(tile) => $crate::matrix::storage::tile::with_floats!(tile, values => {
                let $row = |i: usize| tile.row(values, i, 0..tile.width);
                $body
            }),
            Entries::Sparse { index: Indices::Narrow(pattern), values } => {
                with_rows!(@values block, pattern, values, $row => $body)
            }
            Entries::Sparse { index: Indices::Wide(pattern), values } => {
                with_rows!(@values block, pattern, values, $row => $body)
            }
        }
    }};
    (@values $block:ident, $pattern:ident, $values:ident, $row:ident => $body:expr) => {{
        use $crate::matrix::storage::block::Values;
        match $values {
            Values::PerRow(values) => {
                let $row = |i: usize| $pattern.uniform_row(i, values[i], $block.merged_entry(i));
                $body
            }
            Values::Bytes(values) => {
                let $row = |i: usize| $pattern.valued_row(i, values, $block.merged_entry(i));
                $body
            }
            Values::Singles(values) => {
                let $row = |i: usize| $pattern.valued_row(i, values, $block.merged_entry(i));
                $body
            }
            Values::Doubles(values) => {
                let $row = |i: usize| $pattern.valued_row(i, values, $block.merged_entry(i));
                $body
            }
        }
    }};
}
pub(in crate::matrix) use with_rows;

impl Block {
    pub(in crate::matrix) fn new(rows: usize, nonzeros: usize, entries: Entries) -> Self {
        assert!(rows <= 1 << u16::BITS);
        Self { rows, nonzeros, entries, merged: Vec::new(), merged_column: 0, order: Vec::new() }
    }

    /// Rows of a matrix without columns. They are dense, since sparse padding refers to column 0.
    pub(in crate::matrix) fn without_columns(rows: usize) -> Self {
        Self::new(rows, 0, Entries::Dense(Tile::by_row(Floats::Doubles(Cow::default()), 0)))
    }

    /// Sets the order in which a pass takes the rows, once the entries are final. Short rows are
    /// sorted by length, since a mispredicted end of the loop costs as much as such a row. Blocks
    /// of long rows keep their order in memory.
    pub(in crate::matrix) fn order_rows(&mut self) -> Result<()> {
        /// The groups in a row beyond which one misprediction is negligible.
        const LONG: usize = 16;
        /// If the length changes less than once in this many rows, as in a stencil, the branch
        /// predictor needs no help.
        const STEADY: usize = 16;
        self.order = memory::collect((0..self.rows).map(|i| i as u16))?;
        let Entries::Sparse { index, .. } = &self.entries else { return Ok(()) };
        let start = index.start();
        let lengths = start.iter().zip(&start[1..]).map(|(first, end)| end - first);
        let changes = lengths.clone().zip(lengths.skip(1)).filter(|(a, b)| a != b).count();
        if 2 * self.nonzeros > LONG * GROUP * self.rows || STEADY * changes < self.rows {
            return Ok(());
        }
        // A counting sort by the number of groups.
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
    pub(in crate::matrix) fn order(&self) -> impl Iterator<Item = usize> {
        self.order.iter().map(|&i| i.into())
    }

    /// The pair (block, i) for each row i, in storage order.
    pub(in crate::matrix) fn numbered(&self) -> impl Iterator<Item = (&Self, usize)> + Clone {
        (0..self.rows).map(move |i| (self, i))
    }

    pub(in crate::matrix) fn tile(&self) -> Option<&Tile> {
        match &self.entries {
            Entries::Dense(tile) => Some(tile),
            Entries::Sparse { .. } => None,
        }
    }

    /// Adds the number of entries stored in column j to `counts[j]`. Merged columns are left out.
    pub(in crate::matrix) fn count_columns(&self, counts: &mut [u32]) {
        fn tally<I: Index>(pattern: &Pattern<I>, counts: &mut [u32]) {
            pattern.index().iter().for_each(|index| counts[index.column()] += 1);
        }
        match &self.entries {
            Entries::Sparse { index: Indices::Narrow(index), .. } => tally(index, counts),
            Entries::Sparse { index: Indices::Wide(index), .. } => tally(index, counts),
            Entries::Dense(tile) => {
                counts[..tile.width].iter_mut().for_each(|count| *count += self.rows as u32)
            }
        }
    }

    /// What a pass over the block costs, in units of one sparse entry.
    pub(in crate::matrix) fn cost(&self) -> usize {
        match &self.entries {
            Entries::Dense(tile) => self.rows * tile.width / 2 + GROUP * self.rows,
            Entries::Sparse { .. } => self.nonzeros + 2 * GROUP * self.rows,
        }
    }

    #[inline(always)]
    pub(in crate::matrix) fn merged_entry(&self, i: usize) -> Option<(usize, f64)> {
        self.merged.get(i).map(|&value| (self.merged_column + i, value))
    }
}
