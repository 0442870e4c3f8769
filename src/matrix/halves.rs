//! A copy of a sparse matrix as its even and its odd columns, for two threads that share each row.

use super::handle::Matrix;
use super::storage::block::{Block, Entries, Values};
use super::storage::pattern::{Indices, padded};
use super::storage::row_ref::RowRef;
use crate::error::Result;
use crate::sys::{memory, pool};

/// Column j is column j / 2 of half j mod 2. Merged columns, which come last, stay last in half 0.
pub(crate) struct Halves {
    blocks: Vec<[Block; 2]>,
    /// The columns before the merged ones, and all.
    shared: usize,
    columns: usize,
}

impl Halves {
    /// The matrix must be sparse, and have no column map.
    pub(crate) fn of(matrix: &Matrix) -> Result<Self> {
        assert!(matrix.map.is_none());
        let (blocks, columns) = (&matrix.store.blocks, matrix.columns());
        let merging = blocks.first().filter(|block| !block.merged.is_empty());
        let shared = merging.map_or(columns, |block| block.merged_column);
        let blocks = pool::try_map(blocks.iter(), true, |block| {
            let mut even = half(block, 0)?;
            even.merged = memory::copy(&block.merged)?;
            even.merged_column = block.merged_column.saturating_sub(shared) + width(shared);
            Ok([even, half(block, 1)?])
        })?;
        Ok(Self { blocks, shared, columns })
    }

    pub(crate) fn row_refs(&self, side: usize) -> impl Iterator<Item = RowRef<'_>> {
        self.blocks.iter().flat_map(move |halves| halves[side].row_refs())
    }

    /// The entries of w that this half multiplies.
    pub(crate) fn take(&self, side: usize, w: &[f64]) -> Result<Vec<f64>> {
        let mut part = memory::zeros(width(self.shared) + self.columns - self.shared)?;
        let own = w[..self.shared].iter().skip(side).step_by(2);
        part.iter_mut().zip(own).for_each(|(part, &w)| *part = w);
        part[width(self.shared)..].copy_from_slice(&w[self.shared..self.columns]);
        Ok(part)
    }

    /// Undoes [`Self::take`] for both halves.
    pub(crate) fn join(&self, parts: [&[f64]; 2], w: &mut [f64]) {
        w[..self.shared].iter_mut().enumerate().for_each(|(j, w)| *w = parts[j % 2][j / 2]);
        w[self.shared..self.columns].copy_from_slice(&parts[0][width(self.shared)..]);
    }
}

/// Room for either half of these columns, and for the column 0 that padding refers to.
fn width(columns: usize) -> usize {
    columns / 2 + 1
}

fn half(block: &Block, side: u32) -> Result<Block> {
    let Entries::Sparse { index, values } = &block.entries else {
        unreachable!("dense blocks are not halved")
    };
    let old = index.start();
    let (mut start, mut count) = (memory::zeros::<u32>(block.rows + 1)?, 0);
    let room = old[block.rows] as usize + 1;
    let (mut places, mut columns) = (memory::zeros::<u32>(room)?, memory::zeros::<u32>(room)?);
    for (row, end) in old.windows(2).zip(&mut start[1..]) {
        // The other half's entries are written too, and then overwritten, which saves a branch.
        for at in row[0]..row[1] {
            let column = index.get(at as usize);
            (places[count], columns[count]) = (at, column / 2);
            count += usize::from(column % 2 == side);
        }
        *end = count as u32;
    }
    let places = &places[..count];
    let values = match values {
        Values::PerRow(values) => Values::PerRow(memory::copy(values)?),
        Values::Bytes(values) => Values::Bytes(pick(values, places)?),
        Values::Singles(values) => Values::Singles(pick(values, places)?.into()),
        Values::Doubles(values) => Values::Doubles(pick(values, places)?.into()),
    };
    let index = Indices::new(start, &columns[..count])?;
    Ok(Block::new(block.rows, count, Entries::Sparse { index, values }))
}

fn pick<T: Copy + Default>(values: &[T], places: &[u32]) -> Result<Vec<T>> {
    padded(places, |at| values[at as usize])
}
