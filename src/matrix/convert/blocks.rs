//! Cutting rows into blocks, and building those on several threads.

use std::ops::Range;

use crate::error::Result;
use crate::matrix::storage::block::Block;
use crate::matrix::storage::encode::RowBuffer;
use crate::sys::{memory, pool};

/// The fewest entries that are worth a thread's time to copy.
pub(super) const GRAIN: usize = 30_000;

/// Cuts the rows into the shortest runs that satisfy `is_full`, and builds a block from each.
pub(super) fn build_blocks(
    (rows, entries): (usize, usize),
    is_full: impl Fn(Range<usize>) -> bool,
    build: impl Fn(Range<usize>, &mut RowBuffer) -> Result<Block> + Sync,
) -> Result<Vec<Block>> {
    let (mut cuts, mut first) = (Vec::new(), 0);
    while first < rows {
        // Bisection, in which first..short is never full.
        let (mut short, mut end) = (first, rows);
        while end - short > 1 {
            let middle = short.midpoint(end);
            (short, end) = if is_full(first..middle) { (short, middle) } else { (middle, end) };
        }
        memory::push(&mut cuts, first..end)?;
        first = end;
    }
    let per_part = cuts.len().div_ceil(pool::parts(entries, GRAIN)).max(1);
    let parts = pool::try_map(cuts.chunks(per_part), true, |cuts| {
        let mut buffer = RowBuffer::default();
        memory::try_collect(cuts.iter().map(|rows| build(rows.clone(), &mut buffer)))
    })?;
    memory::concat(parts)
}
