//! Packing the columns of wide, skewed data such as text: X = Z·Pᵀ, where P has orthonormal columns.
//!
//! Z drops the empty columns and orders the rest by frequency, so that most reads and writes of a
//! product fall in cache. The columns found in one row alone become a single column of that row,
//! which holds their norm. P preserves lengths, so a model can be trained on Z and mapped back.

use super::block::{Block, Entries, Indices, Values};
use super::row::{GROUP, Index};
use super::{memory, pool, vector};
use crate::error::Result;
use crate::limits::MAX_FORMED;

/// The fewest entries that are worth a thread.
const GRAIN: usize = 30_000;
/// Marks a column that is found in one row alone.
const LONE: u32 = u32::MAX;
/// Columns are ordered by the class of their count, and keep their own order within a class, so
/// that packing a vector reads and writes a few streams rather than at random.
const CLASSES: usize = 33;

fn class(count: u32) -> usize {
    count.leading_zeros() as usize
}

#[derive(Clone, Copy)]
struct LoneEntry {
    column: u32,
    row: u32,
    value: f64,
}

/// The matrix P.
pub(super) struct ColumnMap {
    /// The column of X behind each of Z's first columns.
    shared: Vec<u32>,
    /// Where each class of `shared` ends. Within a class the columns rise.
    class_end: [usize; CLASSES],
    /// The entries of merged columns, in one list for each block.
    lone: Vec<Vec<LoneEntry>>,
    /// For each row, the norm of its merged entries; empty if columns are not merged.
    norm: Vec<f64>,
}

impl ColumnMap {
    /// Turns the blocks of X into those of Z, if that pays.
    pub(super) fn pack_blocks(
        blocks: &mut [Block],
        rows: usize,
        columns: usize,
    ) -> Result<Option<Self>> {
        // A vector of few columns is in cache anyway, and a square matrix is likely a Hessian,
        // whose own order is its best.
        let is_sparse = |block: &Block| matches!(block.entries, Entries::Sparse { .. });
        let nonzeros: usize = blocks.iter().map(|block| block.nonzeros).sum();
        if columns <= MAX_FORMED
            || rows == columns
            || nonzeros == 0
            || !blocks.iter().all(is_sparse)
        {
            return Ok(None);
        }
        let parts = pool::parts(nonzeros, GRAIN);
        let mut counts = count_columns(blocks, columns, parts.min(1 + nonzeros / columns))?;
        let mut sizes = [0; CLASSES];
        counts.iter().for_each(|&count| sizes[class(count)] += 1);
        let merges = sizes[class(1)] > rows;
        let kept = if merges { class(1) } else { class(0) };
        if !merges && !is_skewed(&sizes, columns) {
            return Ok(None);
        }

        let (mut next, mut class_end, mut total) = ([0; CLASSES], [0; CLASSES], 0);
        for class in 0..CLASSES {
            next[class] = total;
            total += if class < kept { sizes[class] } else { 0 };
            class_end[class] = total;
        }
        // The classes that are not kept all write to one spare entry, to save a branch.
        let mut shared = memory::zeros(total + 1)?;
        for (column, entry) in counts.iter_mut().enumerate() {
            let class = class(*entry);
            shared[next[class]] = column as u32;
            *entry = if class < kept { next[class] as u32 } else { LONE };
            next[class] += usize::from(class < kept);
        }
        shared.truncate(total);

        let mut first_row = 0;
        let placed = blocks.iter_mut().map(|block| {
            first_row += block.rows;
            (first_row - block.rows, block)
        });
        let lone = pool::try_map(placed, parts > 1, |(first_row, block)| {
            block.lone_column = total + first_row;
            renumber(block, &counts, first_row, merges)
        })?;
        let mut norm = memory::with_capacity(if merges { rows } else { 0 })?;
        blocks.iter().for_each(|block| norm.extend(&block.lone));
        Ok(Some(Self { shared, class_end, lone, norm }))
    }

    /// The columns of Z.
    pub(super) fn packed_columns(&self) -> usize {
        self.shared.len() + self.norm.len()
    }

    /// packed ← Pᵀv.
    pub(super) fn pack(&self, v: &[f64], packed: &mut [f64]) {
        let (shared, merged) = packed.split_at_mut(self.shared.len());
        vector::update(shared, 4, |start, shared| {
            let columns = &self.shared[start..];
            shared.iter_mut().zip(columns).for_each(|(out, &column)| *out = v[column as usize]);
        });
        merged.fill(0.0);
        for entry in self.lone.iter().flatten() {
            merged[entry.row as usize] += self.share(entry) * v[entry.column as usize];
        }
    }

    /// out += P·packed, or with P's entries squared if `SQUARED`.
    pub(super) fn add_unpacked<const SQUARED: bool>(&self, packed: &[f64], out: &mut [f64]) {
        let (shared, merged) = packed.split_at(self.shared.len());
        vector::update(out, 4, |start, out| {
            let mut from = 0;
            for end in self.class_end {
                let columns = &self.shared[from..end];
                let place = |edge: usize| {
                    from + columns.partition_point(|&column| (column as usize) < edge)
                };
                let mine = place(start)..place(start + out.len());
                for (&column, value) in self.shared[mine.clone()].iter().zip(&shared[mine]) {
                    out[column as usize - start] += value;
                }
                from = end;
            }
        });
        for entry in self.lone.iter().flatten() {
            let share = if SQUARED { self.share(entry).powi(2) } else { self.share(entry) };
            out[entry.column as usize] += share * merged[entry.row as usize];
        }
    }

    fn share(&self, entry: &LoneEntry) -> f64 {
        entry.value / self.norm[entry.row as usize]
    }

    /// The column of X behind a column of Z, unless that is a merged one.
    pub(super) fn original(&self, packed_column: usize) -> Option<usize> {
        self.shared.get(packed_column).map(|&column| column as usize)
    }

    /// The row, column and value of the entries that were merged in the block with this number.
    pub(super) fn lone_entries(&self, block: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        self.lone[block]
            .iter()
            .map(|entry| (entry.row as usize, entry.column as usize, entry.value))
    }
}

/// Whether the most frequent quarter of the columns holds well over a quarter of the entries.
fn is_skewed(sizes: &[usize; CLASSES], columns: usize) -> bool {
    let (mut room, mut in_quarter, mut total) = (columns / 4, 0.0, 0.0);
    for (class, &size) in sizes[..class(0)].iter().enumerate() {
        let count = f64::from(1u32 << (31 - class));
        in_quarter += count * size.min(room) as f64;
        total += count * size as f64;
        room = room.saturating_sub(size);
    }
    in_quarter > 0.6 * total
}

fn count_columns(blocks: &[Block], columns: usize, parts: usize) -> Result<Vec<u32>> {
    fn tally<I: Index>(index: &[I], counts: &mut [u32]) {
        index[..index.len() - GROUP].iter().for_each(|index| counts[index.column()] += 1);
    }
    let mut tallies = pool::try_map(blocks.chunks(blocks.len().div_ceil(parts)), true, |blocks| {
        let mut counts = memory::zeros(columns)?;
        for block in blocks {
            match &block.entries {
                Entries::Sparse { index: Indices::Narrow(index), .. } => tally(index, &mut counts),
                Entries::Sparse { index: Indices::Wide(index), .. } => tally(index, &mut counts),
                Entries::Dense(_) => unreachable!("dense blocks are not packed"),
            }
        }
        Ok(counts)
    })?;
    let mut counts: Vec<u32> = tallies.swap_remove(0);
    for tally in tallies {
        counts.iter_mut().zip(tally).for_each(|(count, more)| *count += more);
    }
    Ok(counts)
}

/// Gives the block Z's column numbers, and returns the entries that it merged.
fn renumber(
    block: &mut Block,
    slots: &[u32],
    first_row: usize,
    merges: bool,
) -> Result<Vec<LoneEntry>> {
    let Entries::Sparse { start, index, values } = &mut block.entries else {
        unreachable!("dense blocks are not packed")
    };
    let count = block.nonzeros;
    let mut renumbered = match index {
        Indices::Narrow(index) => {
            memory::collect(index[..count].iter().map(|j| slots[j.column()]))?
        }
        Indices::Wide(index) => memory::collect(index[..count].iter().map(|j| slots[j.column()]))?,
    };
    let mut lone = Vec::new();
    if merges {
        // Where the lone entries are, found without a branch that would often be mispredicted.
        let mut places = memory::zeros::<u32>(count + 1)?;
        let mut found = 0;
        for (at, &slot) in renumbered.iter().enumerate() {
            places[found] = at as u32;
            found += usize::from(slot == LONE);
        }
        places.truncate(found);

        lone = memory::with_capacity(found)?;
        block.lone = memory::zeros(block.rows)?;
        let mut merged = Vec::new();
        for (i, norm) in block.lone.iter_mut().enumerate() {
            let mine = places[lone.len()..].iter().take_while(|&&at| at < start[i + 1]);
            merged.clear();
            for &at in mine {
                let (column, value) = (index.get(at as usize), values.get(i, at as usize));
                lone.push(LoneEntry { column, row: (first_row + i) as u32, value });
                memory::reserve(&mut merged, 1)?;
                merged.push(value);
            }
            *norm = vector::norm(&merged);
            start[i + 1] -= lone.len() as u32;
        }
        match values {
            Values::PerRow(_) => {}
            Values::Bytes(values) => remove_lone(values, &renumbered),
            Values::Singles(values) => remove_lone(values, &renumbered),
            Values::Doubles(values) => remove_lone(values, &renumbered),
        }
        let mut kept = 0;
        for at in 0..count {
            renumbered[kept] = renumbered[at];
            kept += usize::from(renumbered[at] != LONE);
        }
        renumbered.truncate(kept);
    }
    (*index, block.width) = Indices::new(&renumbered)?;
    block.nonzeros = renumbered.len();
    Ok(lone)
}

/// Removes the values whose slot is `LONE`, and keeps the padding.
fn remove_lone<T: Copy>(values: &mut Vec<T>, slots: &[u32]) {
    let mut kept = 0;
    for (at, &slot) in slots.iter().enumerate() {
        values[kept] = values[at];
        kept += usize::from(slot != LONE);
    }
    values.truncate(kept + GROUP);
}
