//! Packing the columns of wide, skewed data such as text: X = Z·Pᵀ, where P has orthonormal columns.
//!
//! Z drops the empty columns and orders the rest by frequency, so that most reads and writes of a
//! product fall in cache. A singleton is a column with one entry. Each row's singletons are merged
//! into one column, which holds their norm. P preserves lengths, so a model with an L2 penalty can
//! be trained on Z and mapped back.

use super::column_map::{ColumnMap, Singleton, store_singleton};
use crate::error::Result;
use crate::limits::MAX_FORMED;
use crate::linalg::vector;
use crate::matrix::storage::block::{Block, Entries, Values};
use crate::matrix::storage::pattern::Indices;
use crate::matrix::storage::row::Index;
use crate::sys::{memory, pool};

/// The fewest entries that are worth a thread.
const GRAIN: usize = 30_000;
/// A column's slot is its number in Z. This bit marks a merged singleton instead, and the other
/// bits are then its number among the singletons.
const SINGLETON: u32 = 1 << 31;
/// Columns are ordered by the class of their count, and keep their own order within a class, so
/// that packing a vector writes a few streams rather than at random.
const CLASSES: usize = 33;
/// With this fraction of the entries in a quarter of the columns, ordering them saves cache misses.
const SKEWED: f64 = 0.6;

/// 31 − ⌊log₂ count⌋, and 32 for an empty column: frequent columns come first.
fn class(count: u32) -> usize {
    count.leading_zeros() as usize
}

/// Turns the blocks of X into those of Z, if that pays, and returns P.
pub(in crate::matrix) fn pack_columns(
    blocks: &mut [Block],
    rows: usize,
    columns: usize,
) -> Result<Option<ColumnMap>> {
    // With few columns a vector fits in cache anyway. A square matrix is likely a Hessian, whose
    // given order already keeps a row's columns close together.
    let is_sparse = |block: &Block| matches!(block.entries, Entries::Sparse { .. });
    let nonzeros: usize = blocks.iter().map(|block| block.nonzeros).sum();
    if columns <= MAX_FORMED || rows == columns || nonzeros == 0 || !blocks.iter().all(is_sparse) {
        return Ok(None);
    }
    let parts = pool::parts(nonzeros, GRAIN);
    let mut slots = count_columns(blocks, columns, parts.min(1 + nonzeros / columns))?;
    let mut sizes = [0; CLASSES];
    slots.iter().for_each(|&count| sizes[class(count)] += 1);
    // Merging adds a column for each row, so it pays only if there are more singletons than rows.
    let merges = sizes[class(1)] > rows;
    if !merges && !is_skewed(&sizes, columns) {
        return Ok(None);
    }

    let kept = assign_slots(&mut slots, &sizes, if merges { class(1) } else { class(0) })?;
    let singletons = memory::zeros(if merges { sizes[class(1)] } else { 0 })?;
    let mut first_row = 0;
    let placed = blocks.iter_mut().map(|block| {
        first_row += block.rows;
        (first_row - block.rows, block)
    });
    pool::try_map(placed, parts > 1, |(first_row, block)| {
        block.merged_column = kept.len() + first_row;
        renumber(block, &slots, first_row, &singletons)
    })?;
    let mut norm = memory::with_capacity(if merges { rows } else { 0 })?;
    blocks.iter().for_each(|block| norm.extend(&block.merged));
    Ok(Some(ColumnMap { kept, singletons, norm }))
}

/// Replaces each column's count by its slot, and lists the columns of the first `kept_classes`.
fn assign_slots(
    counts: &mut [u32],
    sizes: &[usize; CLASSES],
    kept_classes: usize,
) -> Result<Vec<[u32; 2]>> {
    let (mut next, mut total) = ([SINGLETON; CLASSES], 0);
    for (next, size) in next[..kept_classes].iter_mut().zip(sizes) {
        *next = total as u32;
        total += size;
    }
    // A column that is not kept is written too, and then overwritten, which saves a branch.
    let (mut kept, mut listed) = (memory::zeros(total + 1)?, 0);
    for (column, entry) in counts.iter_mut().enumerate() {
        let class = class(*entry);
        *entry = next[class];
        next[class] += 1;
        kept[listed] = [column as u32, *entry];
        listed += usize::from(class < kept_classes);
    }
    kept.truncate(total);
    Ok(kept)
}

/// Whether the most frequent quarter of the columns holds over the fraction `SKEWED` of the
/// entries, with each count rounded down to a power of two.
fn is_skewed(sizes: &[usize; CLASSES], columns: usize) -> bool {
    let (mut room, mut in_quarter, mut total) = (columns / 4, 0.0, 0.0);
    for (class, &size) in sizes[..class(0)].iter().enumerate() {
        let count = f64::from(1u32 << (31 - class));
        in_quarter += count * size.min(room) as f64;
        total += count * size as f64;
        room = room.saturating_sub(size);
    }
    in_quarter > SKEWED * total
}

fn count_columns(blocks: &[Block], columns: usize, parts: usize) -> Result<Vec<u32>> {
    let mut tallies = pool::try_map(blocks.chunks(blocks.len().div_ceil(parts)), true, |blocks| {
        let mut counts = memory::zeros(columns)?;
        blocks.iter().for_each(|block| block.count_columns(&mut counts));
        Ok(counts)
    })?;
    let mut counts: Vec<u32> = tallies.swap_remove(0);
    for tally in tallies {
        counts.iter_mut().zip(tally).for_each(|(count, more)| *count += more);
    }
    Ok(counts)
}

/// Gives the block Z's column numbers, and moves its merged entries to `singletons`.
fn renumber(
    block: &mut Block,
    slots: &[u32],
    first_row: usize,
    singletons: &[Singleton],
) -> Result<()> {
    let Entries::Sparse { index, values } = &mut block.entries else {
        unreachable!("dense blocks are not packed")
    };
    let mut start = memory::copy(index.start())?;
    let mut renumbered = match index {
        Indices::Narrow(old) => memory::collect(old.index().iter().map(|j| slots[j.column()]))?,
        Indices::Wide(old) => memory::collect(old.index().iter().map(|j| slots[j.column()]))?,
    };
    if !singletons.is_empty() {
        let places = singleton_places(&renumbered)?;
        let (mut merged, mut moved) = (memory::with_capacity(places.len())?, 0);
        block.merged = memory::zeros(block.rows)?;
        for (i, norm) in block.merged.iter_mut().enumerate() {
            for at in
                places[moved..].iter().take_while(|&&at| at < start[i + 1]).map(|&at| at as usize)
            {
                let value = values.get(i, at);
                store_singleton(
                    &singletons[(renumbered[at] - SINGLETON) as usize],
                    index.get(at),
                    first_row + i,
                    value,
                );
                merged.push(value);
            }
            let square: f64 = merged[moved..].iter().map(|value| value * value).sum();
            let is_safe = vector::is_safe_square(square) || merged.len() == moved;
            *norm = if is_safe { square.abs().sqrt() } else { vector::norm(&merged[moved..]) };
            moved = merged.len();
            start[i + 1] -= moved as u32;
        }
        match values {
            Values::PerRow(_) => {}
            Values::Bytes(values) => remove(values, &places),
            Values::Singles(values) => remove(memory::own(values)?, &places),
            Values::Doubles(values) => remove(memory::own(values)?, &places),
        }
        remove(&mut renumbered, &places);
    }
    *index = Indices::new(start, &renumbered)?;
    block.nonzeros = renumbered.len();
    Ok(())
}

/// Where the singletons are, found without a branch that would often be mispredicted.
fn singleton_places(slots: &[u32]) -> Result<Vec<u32>> {
    let (mut places, mut found) = (memory::zeros::<u32>(slots.len() + 1)?, 0);
    for (at, &slot) in slots.iter().enumerate() {
        places[found] = at as u32;
        found += usize::from(slot >= SINGLETON);
    }
    places.truncate(found);
    Ok(places)
}

/// Removes the items at these increasing positions.
fn remove<T: Copy>(items: &mut Vec<T>, places: &[u32]) {
    for (removed, &place) in places.iter().enumerate() {
        let end = places.get(removed + 1).map_or(items.len(), |&next| next as usize);
        items.copy_within(place as usize + 1..end, place as usize - removed);
    }
    items.truncate(items.len() - places.len());
}
