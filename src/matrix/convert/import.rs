//! Checking a caller's buffers, in any of the accepted layouts, and copying them into a matrix.
//!
//! The buffers are not viewed through sprs, which refuses unsorted and repeated indices, and whose
//! errors do not name the entry at fault.

use std::ops::Range;

use crate::error::{Error, Result, check_finite, check_length};
use crate::matrix::handle::{Matrix, check_shape};
use crate::matrix::storage::block::Block;
use crate::matrix::storage::encode::RowBuffer;
use crate::sys::simd::vectorized;
use crate::sys::{memory, pool};

/// The fewest entries that are worth a thread's time to copy.
pub(super) const GRAIN: usize = 30_000;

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
        check_layout(rows, columns, layout)?;
        let (lines, inner_size) = if layout.by_column { (columns, rows) } else { (rows, columns) };
        let given = Compressed { start, index, value, base: layout.one_based.into(), inner_size };
        given.check_start(lines)?;
        if !layout.by_column && !layout.triangle {
            return given.to_matrix();
        }
        given.check_entries(0..index.len())?;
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

    /// Copies a dense matrix. With `triangle`, the other triangle must hold zeros.
    pub fn dense(rows: usize, columns: usize, value: &[f64], layout: Layout) -> Result<Self> {
        check_layout(rows, columns, layout)?;
        if layout.one_based {
            return Err(Error::invalid("a dense matrix has no indices, so it cannot be one-based"));
        }
        check_length("value", value.len(), rows.saturating_mul(columns))?;
        check_finite("value", value)?;
        let (row_step, column_step) = if layout.by_column { (1, rows) } else { (columns, 1) };
        let entry = |i: usize, j: usize| value[i * row_step + j * column_step];
        if layout.triangle {
            check_one_triangle(
                (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j, entry(i, j)))),
            )?;
        }
        let entry =
            |i, j| if layout.triangle && i != j { entry(i, j) + entry(j, i) } else { entry(i, j) };
        let blocks = build_blocks(
            rows,
            |i| i * columns,
            |rows, buffer| {
                memory::reserve(&mut buffer.index, rows.len() * columns)?;
                memory::reserve(&mut buffer.value, rows.len() * columns)?;
                rows.into_iter().try_for_each(|i| {
                    buffer.index.extend(0..columns as u32);
                    buffer.value.extend((0..columns).map(|j| entry(i, j)));
                    buffer.end_row(buffer.index.len())
                })
            },
        )?;
        Self::from_blocks(columns, blocks)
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
        .to_matrix()
    }
}

fn check_layout(rows: usize, columns: usize, layout: Layout) -> Result<()> {
    if layout.triangle && rows != columns {
        return Err(Error::invalid(format!(
            "a triangle must be square, but is {rows} by {columns}"
        )));
    }
    check_shape(rows, columns)
}

fn check_one_triangle(entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<()> {
    let mut off_diagonal = entries.filter(|&(i, j, value)| i != j && value != 0.0);
    let Some((i, j, _)) = off_diagonal.next() else { return Ok(()) };
    off_diagonal.find(|&(k, l, _)| (k < l) != (i < j)).map_or(Ok(()), |(k, l, _)| {
        Err(Error::invalid(format!(
            "one triangle was promised, but entries ({i}, {j}) and ({k}, {l}), counted from 0, \
             lie on opposite sides of the diagonal"
        )))
    })
}

/// Cuts the rows into blocks, where `offset(i)` entries come before row i, and has `fill` copy
/// each block's rows.
pub(super) fn build_blocks(
    rows: usize,
    offset: impl Fn(usize) -> usize,
    fill: impl Fn(Range<usize>, &mut RowBuffer) -> Result<()> + Sync,
) -> Result<Vec<Block>> {
    let (mut cuts, mut first) = (Vec::new(), 0);
    for end in 1..=rows {
        if end == rows || RowBuffer::is_full_at(end - first, offset(end) - offset(first)) {
            memory::push(&mut cuts, first..end)?;
            first = end;
        }
    }
    let per_part = cuts.len().div_ceil(pool::parts(offset(rows), GRAIN)).max(1);
    let parts = pool::try_map(cuts.chunks(per_part), true, |cuts| {
        let mut buffer = RowBuffer::default();
        let block = |rows: &Range<usize>| {
            fill(rows.clone(), &mut buffer).and_then(|()| buffer.take_block())
        };
        memory::try_collect(cuts.iter().map(block))
    })?;
    memory::concat(parts)
}

/// Compressed lines (rows or columns) whose indices, less `base`, should be below `inner_size`.
#[derive(Clone, Copy)]
struct Compressed<'a, S, I, V> {
    start: &'a [S],
    index: &'a [I],
    value: &'a [V],
    base: i64,
    inner_size: usize,
}

impl<S, I, V> Compressed<'_, S, I, V>
where
    S: Copy + Into<i64> + Sync,
    I: Copy + Into<i64> + Sync,
    V: Copy + Into<f64> + Sync,
{
    fn offset(&self, line: usize) -> usize {
        (self.start[line].into() - self.base) as usize
    }

    fn span(&self, lines: Range<usize>) -> Range<usize> {
        self.offset(lines.start)..self.offset(lines.end)
    }

    /// The zero-based index at `at`; a negative one wraps around, and so fails the range check.
    fn position(&self, at: usize) -> u64 {
        self.index[at].into().wrapping_sub(self.base) as u64
    }

    fn check_start(&self, lines: usize) -> Result<()> {
        check_length("start", self.start.len(), lines + 1)?;
        check_length("value", self.value.len(), self.index.len())?;
        let start = |line: usize| -> i64 { self.start[line].into() };
        let wrong = |line: usize, rule: String| {
            Err(Error::invalid(format!("start[{line}] is {}, but must be {rule}", start(line))))
        };
        let (nnz, base) = (self.index.len() as i64, self.base);
        if start(0) != base {
            return wrong(0, base.to_string());
        }
        if let Some(line) = (1..=lines).find(|&line| start(line) < start(line - 1)) {
            return wrong(line, format!("at least start[{}] = {}", line - 1, start(line - 1)));
        }
        if start(lines) != nnz + base {
            return wrong(lines, format!("{}, since nnz is {nnz}", nnz + base));
        }
        Ok(())
    }

    /// Names the first bad entry in `span`, if there is one.
    fn check_entries(&self, span: Range<usize>) -> Result<()> {
        for at in span {
            let (index, value): (i64, f64) = (self.index[at].into(), self.value[at].into());
            if self.position(at) >= self.inner_size as u64 {
                let (first, last) = (self.base, self.base + self.inner_size as i64 - 1);
                return Err(Error::invalid(format!(
                    "index[{at}] is {index}, outside the range {first} to {last}"
                )));
            }
            if !value.is_finite() {
                return Err(Error::not_finite(format!(
                    "value[{at}] is {value}, but must be finite"
                )));
            }
        }
        Ok(())
    }

    /// The matrix whose rows these lines are.
    fn to_matrix(self) -> Result<Matrix> {
        let offset = |line| self.offset(line);
        let blocks =
            build_blocks(self.start.len() - 1, offset, |rows, buffer| self.copy(rows, buffer))?;
        Matrix::from_blocks(self.inner_size, blocks)
    }

    fn copy(&self, rows: Range<usize>, buffer: &mut RowBuffer) -> Result<()> {
        let span = self.span(rows.clone());
        memory::fit(&mut buffer.index, span.len())?;
        memory::fit(&mut buffer.value, span.len())?;
        let (base, inner_size) = (self.base, self.inner_size as u64);
        let faults = vectorized!({
            let mut faults = 0;
            for (copy, &index) in buffer.index.iter_mut().zip(&self.index[span.clone()]) {
                let position = index.into().wrapping_sub(base) as u64;
                faults |= u64::from(position >= inner_size);
                *copy = position as u32;
            }
            for (copy, &value) in buffer.value.iter_mut().zip(&self.value[span.clone()]) {
                *copy = value.into();
                faults |= u64::from(!copy.is_finite());
            }
            faults
        });
        if faults != 0 {
            self.check_entries(span.clone())?;
        }
        rows.into_iter().try_for_each(|row| buffer.end_row(self.offset(row + 1) - span.start))
    }
}
