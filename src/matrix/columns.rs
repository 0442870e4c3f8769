//! Copies of some columns of a matrix, for coordinate descent. Each is stored as a row of a block.

use super::handle::Matrix;
use super::packing::column_map::ColumnMap;
use super::storage::block::{Block, with_rows};
use super::storage::encode::{MIN_BLOCK_ROWS, RowBuffer};
use super::storage::row::Row;
use super::storage::row_ref::RowRef;
use crate::error::Result;
use crate::sys::memory;

/// One pass copies about half of the matrix's entries at most, since each is first staged in 12
/// bytes. The limit is clamped to this range, whose top keeps the offsets within 32 bits.
const MIN_STAGED: usize = 1 << 20;
const MAX_STAGED: usize = 1 << 30;

/// A row's number and a value. As bytes the value needs no alignment, so the pair has no padding.
type Staged = (u32, [u8; 8]);

pub(crate) struct Columns {
    matrix: Matrix,
    /// The number of entries in each of the matrix's columns, stored zeros included.
    counts: Vec<u32>,
    blocks: Vec<Block>,
    /// For each of the matrix's columns, its number among the copies, counted from 1, or 0 if it
    /// has none.
    places: Vec<u32>,
    copies: u32,
}

impl Columns {
    /// Counts the columns' entries, in one pass, and copies none yet.
    pub(crate) fn of(matrix: &Matrix) -> Result<Self> {
        let (map, n) = (matrix.map.as_deref(), matrix.columns());
        let mut counts = memory::zeros::<u32>(map.map_or(n, ColumnMap::packed_columns))?;
        for block in &matrix.store.blocks {
            block.count_columns(&mut counts);
            // Without the map, merged columns are columns like any other.
            let merged = (block.merged_column..).take(block.merged.len()).filter(|_| map.is_none());
            merged.for_each(|j| counts[j] += 1);
        }
        if let Some(map) = map {
            let stored = std::mem::replace(&mut counts, memory::zeros(n)?);
            map.kept().iter().for_each(|&[j, slot]| counts[j as usize] = stored[slot as usize]);
            map.singletons().for_each(|(j, _, _)| counts[j] = 1);
        }
        Ok(Self {
            matrix: matrix.clone(),
            counts,
            blocks: Vec::new(),
            places: memory::zeros(n)?,
            copies: 0,
        })
    }

    /// The columns that are not empty, in any order, as the rows of a matrix.
    pub(super) fn as_rows(matrix: &Matrix) -> Result<Matrix> {
        let mut copies = Self::of(matrix)?;
        let mut filled = memory::collect(0..matrix.columns() as u32)?;
        filled.retain(|&j| copies.entries(j) > 0);
        copies.add(&mut filled)?;
        Matrix::stack((matrix.rows(), matrix.nonzeros()), copies.blocks, None)
    }

    pub(crate) fn holds(&self, column: u32) -> bool {
        self.places[column as usize] != 0
    }

    pub(crate) fn entries(&self, column: u32) -> usize {
        self.counts[column as usize] as usize
    }

    /// These columns, which must be held.
    pub(crate) fn get(&self, columns: &[u32]) -> Result<Vec<RowRef<'_>>> {
        let mut all = memory::with_capacity(self.copies as usize)?;
        all.extend(self.blocks.iter().flat_map(Block::row_refs));
        memory::collect(columns.iter().map(|&j| all[self.places[j as usize] as usize - 1]))
    }

    /// Copies these columns, which must not be held yet, and returns the number of passes taken.
    pub(crate) fn add(&mut self, mut columns: &mut [u32]) -> Result<u64> {
        // Columns of like length share a block, and so are stored alike.
        columns.sort_unstable_by_key(|&j| (self.entries(j), j));
        let most = (self.matrix.nonzeros() / 2).clamp(MIN_STAGED, MAX_STAGED);
        let mut passes = 0;
        while !columns.is_empty() {
            let (mut count, mut total) = (0, 0);
            while count < columns.len() && total < most {
                total += self.entries(columns[count]);
                count += 1;
            }
            self.copy(columns.split_off_mut(..count).unwrap_or_default())?;
            passes += 1;
        }
        Ok(passes)
    }

    /// A counting sort of the columns' entries, in one pass.
    fn copy(&mut self, columns: &[u32]) -> Result<()> {
        // Entries of other columns all go to slot 0, since a branch on them would often be
        // mispredicted.
        const UNWANTED: u32 = 0;
        let mut next = memory::zeros::<u32>(self.matrix.columns())?;
        let mut total = 1;
        for &j in columns {
            (next[j as usize], total) = (total as u32, total + self.entries(j));
        }
        let mut staged = memory::zeros::<Staged>(total)?;
        if let Some(map) = &self.matrix.map {
            for (j, row, value) in map.singletons().filter(|entry| next[entry.0] != UNWANTED) {
                staged[next[j] as usize] = (row as u32, value.to_ne_bytes());
            }
            let mut stored = memory::zeros(map.packed_columns())?;
            map.kept().iter().for_each(|&[j, slot]| stored[slot as usize] = next[j as usize]);
            next = stored;
        }
        for (block, rows) in self.matrix.all_blocks() {
            with_rows!(block, row => for (i, number) in rows.enumerate() {
                row(i).for_each(|j, value| {
                    let place = next[j];
                    staged[place as usize] = (number as u32, value.to_ne_bytes());
                    next[j] = place + u32::from(place != UNWANTED);
                });
            });
        }
        self.store(columns, &staged[1..])
    }

    fn store(&mut self, columns: &[u32], mut staged: &[Staged]) -> Result<()> {
        let mut buffer = RowBuffer::default();
        for &j in columns {
            let entries = staged.split_off(..self.entries(j)).unwrap_or_default();
            buffer.reserve(entries.len())?;
            buffer.index.extend(entries.iter().map(|entry| entry.0));
            buffer.value.extend(entries.iter().map(|entry| f64::from_ne_bytes(entry.1)));
            buffer.end_row(buffer.index.len())?;
            self.copies += 1;
            self.places[j as usize] = self.copies;
            // Columns are read one at a time, so a block needs no minimum number of them.
            let held = buffer.rows();
            if RowBuffer::is_full_at(held.max(MIN_BLOCK_ROWS), buffer.index.len() + held) {
                buffer.flush(&mut self.blocks)?;
            }
        }
        buffer.flush(&mut self.blocks)
    }
}
