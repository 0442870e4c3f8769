//! Copying a matrix that is given one row at a time, with no array of row starts.

use std::ops::Range;

use super::blocks::GRAIN;
use crate::error::{Error, Result};
use crate::matrix::handle::{Matrix, check_shape};
use crate::matrix::storage::block::Block;
use crate::matrix::storage::encode::RowBuffer;
use crate::sys::{memory, pool};

/// How many rows are measured to judge whether threads are worth starting.
const SAMPLE: usize = 32;

impl Matrix {
    /// Copies a sparse matrix whose row i has the entries (column, value) of `row(i)`. Columns count
    /// from zero and may be unsorted, and repeats add up.
    pub fn from_rows<R>(
        rows: usize,
        columns: usize,
        row: impl Fn(usize) -> R + Sync,
    ) -> Result<Self>
    where
        R: ExactSizeIterator<Item = (u32, f64)> + Clone,
    {
        check_shape(rows, columns)?;
        let stride = rows.div_ceil(SAMPLE).max(1);
        let sampled: usize = (0..rows).step_by(stride).map(|i| row(i).len()).sum();
        let per_part = rows.div_ceil(pool::parts(sampled.saturating_mul(stride), GRAIN)).max(1);
        let parts = (0..rows).step_by(per_part).map(|first| first..rows.min(first + per_part));
        let blocks = pool::try_map(parts, true, |part| copy_rows(part, columns, &row))?;
        Self::from_blocks(columns, memory::concat(blocks)?)
    }
}

fn copy_rows<R>(rows: Range<usize>, columns: usize, row: impl Fn(usize) -> R) -> Result<Vec<Block>>
where
    R: ExactSizeIterator<Item = (u32, f64)> + Clone,
{
    let is_bad = |(column, value): (u32, f64)| (column as usize >= columns) | !value.is_finite();
    let (mut blocks, mut buffer) = (Vec::new(), RowBuffer::default());
    for i in rows {
        let (mut entries, mut has_fault) = (row(i), false);
        buffer.reserve(entries.len())?;
        buffer.index.extend(entries.clone().map(|entry| entry.0));
        buffer.value.extend(entries.clone().map(|entry| {
            has_fault |= is_bad(entry);
            entry.1
        }));
        if has_fault && let Some((column, value)) = entries.find(|&entry| is_bad(entry)) {
            let entry = format!("row {i} has {value} in column {column}");
            return Err(match value.is_finite() {
                true => Error::invalid(format!("{entry}, but there are {columns} columns")),
                false => Error::not_finite(format!("{entry}, but values must be finite")),
            });
        }
        buffer.finish_row(&mut blocks)?;
    }
    buffer.flush(&mut blocks)?;
    Ok(blocks)
}
