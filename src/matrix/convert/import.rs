//! Making a matrix from a caller's sparse buffers, in any of the accepted layouts.
//!
//! The buffers are not viewed through sprs, which refuses unsorted and repeated indices, and whose
//! errors do not name the entry at fault.

use bytemuck::Pod;

use super::compressed::Compressed;
use crate::error::{Error, Result};
use crate::matrix::handle::{Matrix, check_shape};
use crate::matrix::storage::tile::Float;
use crate::sys::memory;

/// How a caller's buffers hold a matrix. The default is zero-based and by row.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// Compressed columns, or column-major values.
    pub by_column: bool,
    /// Both `start` and `index` count from one.
    pub one_based: bool,
    /// Only one triangle of a symmetric matrix is given.
    pub triangle: bool,
}

impl Matrix {
    /// Copies a compressed sparse matrix. Indices may be unsorted, and repeats add up.
    pub fn csr<I, V>(
        rows: usize,
        columns: usize,
        start: &[I],
        index: &[I],
        value: &[V],
        layout: Layout,
    ) -> Result<Self>
    where
        I: Copy + Into<i64> + Sync,
        V: Copy + Into<f64> + Sync,
    {
        let given = lines(rows, columns, (start, index, value), layout)?;
        Self::from_lines(given, layout, || given.copied())
    }

    /// As [`Self::csr`], but pointing into the buffers wherever a copy would not pay.
    pub(crate) fn csr_borrowed<I: Pod + Into<i64> + Sync, V: Float>(
        rows: usize,
        columns: usize,
        buffers: (&'static [I], &'static [I], &'static [V]),
        layout: Layout,
    ) -> Result<Self> {
        let given = lines(rows, columns, buffers, layout)?;
        Self::from_lines(given, layout, || given.borrowed())
    }

    /// `as_rows` makes the matrix whose rows the lines are.
    fn from_lines<I, V>(
        given: Compressed<I, I, V>,
        layout: Layout,
        as_rows: impl Fn() -> Result<Self>,
    ) -> Result<Self>
    where
        I: Copy + Into<i64> + Sync,
        V: Copy + Into<f64> + Sync,
    {
        let (lines, Compressed { value, inner_size, .. }) = (given.start.len() - 1, given);
        let (rows, columns) =
            if layout.by_column { (inner_size, lines) } else { (lines, inner_size) };
        // The columns of a symmetric matrix are its rows.
        if !layout.triangle && (!layout.by_column || rows == columns) {
            let matrix = as_rows()?;
            if !layout.by_column || matrix.is_symmetric() {
                return Ok(matrix);
            }
        }
        given.check_entries(0..value.len())?;
        let entries =
            (0..lines).flat_map(|line| given.span(line..line + 1).map(move |at| (line, at)));
        let entries = entries.map(|(line, at)| {
            let (other, value) = (given.position(at) as usize, value[at].into());
            if layout.by_column { (other, line, value) } else { (line, other, value) }
        });
        if layout.triangle {
            check_one_triangle(entries.clone())?;
        }
        Self::from_entries(rows, columns, entries, layout.triangle)
    }

    /// Builds a matrix from finite entries (row, column, value) that lie within its shape, in any
    /// order. Repeats add up. With `mirror`, each entry off the diagonal stands for two.
    pub(crate) fn from_entries(
        rows: usize,
        columns: usize,
        entries: impl Iterator<Item = (usize, usize, f64)> + Clone,
        mirror: bool,
    ) -> Result<Self> {
        check_shape(rows, columns)?;
        let entries = entries.flat_map(|(i, j, value)| {
            [(i, j, value), (j, i, value)].into_iter().take(if mirror && i != j { 2 } else { 1 })
        });
        // A counting sort by row, during which `start[i + 1]` is where row i's next entry goes.
        // sprs's `to_other_storage` and `TriMat::to_csr` would abort when memory runs out.
        let mut start = memory::zeros::<i64>(rows + 2)?;
        entries.clone().for_each(|(i, _, _)| start[i + 2] += 1);
        (2..rows + 2).for_each(|i| start[i] += start[i - 1]);
        let mut index = memory::zeros::<u32>(start[rows + 1] as usize)?;
        let mut value = memory::zeros::<f64>(index.len())?;
        entries.for_each(|(i, j, entry)| {
            let at = start[i + 1] as usize;
            (index[at], value[at]) = (j as u32, entry);
            start[i + 1] += 1;
        });
        Compressed {
            start: &start[..=rows],
            index: &index,
            value: &value,
            base: 0,
            inner_size: columns,
        }
        .copied()
    }
}

/// The buffers, with their starts checked.
fn lines<'a, I, V>(
    rows: usize,
    columns: usize,
    (start, index, value): (&'a [I], &'a [I], &'a [V]),
    layout: Layout,
) -> Result<Compressed<'a, I, I, V>>
where
    I: Copy + Into<i64> + Sync,
    V: Copy + Into<f64> + Sync,
{
    check_layout(rows, columns, layout)?;
    let (lines, inner_size) = if layout.by_column { (columns, rows) } else { (rows, columns) };
    let given = Compressed { start, index, value, base: layout.one_based.into(), inner_size };
    given.check_start(lines).map(|()| given)
}

pub(super) fn check_layout(rows: usize, columns: usize, layout: Layout) -> Result<()> {
    if layout.triangle && rows != columns {
        return Err(Error::invalid(format!(
            "a triangle must be square, but is {rows} by {columns}"
        )));
    }
    check_shape(rows, columns)
}

pub(super) fn check_one_triangle(entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<()> {
    let mut off_diagonal = entries.filter(|&(i, j, value)| i != j && value != 0.0);
    let Some((i, j, _)) = off_diagonal.next() else { return Ok(()) };
    off_diagonal.find(|&(k, l, _)| (k < l) != (i < j)).map_or(Ok(()), |(k, l, _)| {
        Err(Error::invalid(format!(
            "one triangle was promised, but entries ({i}, {j}) and ({k}, {l}), counted from 0, \
             lie on opposite sides of the diagonal"
        )))
    })
}
