//! Checking compressed rows, and copying or borrowing them a block at a time.

use std::borrow::Cow;
use std::ops::Range;

use bytemuck::Pod;

use super::blocks::build_blocks;
use crate::error::{Error, Result, check_length};
use crate::matrix::handle::Matrix;
use crate::matrix::storage::block::{Block, Entries};
use crate::matrix::storage::encode::{
    RowBuffer, all, has_sorted_rows, is_dense, is_single, survey,
};
use crate::matrix::storage::pattern::Indices;
use crate::matrix::storage::row::GROUP;
use crate::matrix::storage::tile::Float;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// Compressed lines (rows or columns) whose indices, less `base`, should be below `inner_size`.
#[derive(Clone, Copy)]
pub(super) struct Compressed<'a, S, I, V> {
    pub(super) start: &'a [S],
    pub(super) index: &'a [I],
    pub(super) value: &'a [V],
    pub(super) base: i64,
    pub(super) inner_size: usize,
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

    pub(super) fn span(&self, lines: Range<usize>) -> Range<usize> {
        self.offset(lines.start)..self.offset(lines.end)
    }

    /// The zero-based index at `at`; a negative one wraps around, and so fails the range check.
    pub(super) fn position(&self, at: usize) -> u64 {
        self.index[at].into().wrapping_sub(self.base) as u64
    }

    pub(super) fn check_start(&self, lines: usize) -> Result<()> {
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
        let pairs = self.start.iter().zip(&self.start[1..]);
        if vectorized!(pairs.fold(false, |found, (&a, &b)| found | (b.into() < a.into())))
            && let Some(line) = (1..=lines).find(|&line| start(line) < start(line - 1))
        {
            return wrong(line, format!("at least start[{}] = {}", line - 1, start(line - 1)));
        }
        if start(lines) != nnz + base {
            return wrong(lines, format!("{}, since nnz is {nnz}", nnz + base));
        }
        Ok(())
    }

    /// Names the first bad entry in `span`, if there is one.
    pub(super) fn check_entries(&self, span: Range<usize>) -> Result<()> {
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

    /// A copy of the matrix whose rows these lines are.
    pub(super) fn copied(self) -> Result<Matrix> {
        self.to_matrix(0, |_| Ok(None))
    }

    /// Each block comes from `borrow`, or is copied if that gives none. No block straddles the row
    /// `tail`.
    fn to_matrix(
        self,
        tail: usize,
        borrow: impl Fn(Range<usize>) -> Result<Option<Block>> + Sync,
    ) -> Result<Matrix> {
        let is_full = |rows: Range<usize>| {
            (rows.start < tail && tail <= rows.end)
                || RowBuffer::is_full_at(rows.len(), self.span(rows).len())
        };
        let blocks =
            build_blocks((self.start.len() - 1, self.index.len()), is_full, |rows, buffer| {
                match borrow(rows.clone())? {
                    Some(block) => Ok(block),
                    None => self.copy(rows, buffer).and_then(|()| buffer.take_block()),
                }
            })?;
        Matrix::from_blocks(self.inner_size, blocks)
    }

    fn copy(&self, rows: Range<usize>, buffer: &mut RowBuffer) -> Result<()> {
        let span = self.span(rows.clone());
        memory::resize(&mut buffer.index, span.len())?;
        memory::resize(&mut buffer.value, span.len())?;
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

impl<I: Pod + Into<i64> + Sync, V: Float> Compressed<'static, I, I, V> {
    /// The matrix whose rows these lines are, which points into the buffers where it can.
    pub(super) fn borrowed(self) -> Result<Matrix> {
        // The kernels read `GROUP` entries past a row's end, so the last rows must be copied.
        let last = self.index.len() as i64 + self.base - GROUP as i64;
        let tail = self.start[1..].partition_point(|&end| end.into() <= last);
        self.to_matrix(tail, |rows| self.borrow_block(rows))
    }

    /// A block that points to the caller's values, and to the indices too if they are zero-based
    /// and of 32 bits. `None` if the rows are unsorted or invalid, or if a copy would pay.
    fn borrow_block(&self, rows: Range<usize>) -> Result<Option<Block>> {
        /// The values that are looked at to guess whether a copy would be narrower.
        const SAMPLE: usize = 32;
        let span = self.span(rows.clone());
        let reach = span.start..span.end + GROUP;
        let Some(values) = self.value.get(reach.clone()) else { return Ok(None) };
        // Data is read hundreds of times, so a narrower copy pays. A square matrix is likely a
        // Hessian, which may serve only one step.
        let head = &values[..values.len().min(SAMPLE)];
        let is_narrow = all(head, |x| x == head[0].into() || x.fract() == 0.0)
            || (size_of::<V>() == 8 && all(head, is_single));
        let is_data = self.start.len() - 1 != self.inner_size;

        if reach.len() > u32::MAX as usize
            || is_data && (is_narrow || is_dense(span.len(), rows.len() * self.inner_size))
        {
            return Ok(None);
        }
        let (nonzeros, is_finite) = vectorized!(survey(&values[..span.len()]));
        // Packing divides by the norm of a row's singletons, so data must store no zeros.
        if !is_finite || (is_data && nonzeros < span.len()) {
            return Ok(None);
        }
        let index: Cow<[u32]> = if size_of::<I>() == 4 && self.base == 0 {
            bytemuck::cast_slice(&self.index[reach]).into()
        } else {
            vectorized!(memory::collect(
                reach.map(|at| self.position(at).min(u32::MAX.into()) as u32)
            ))?
            .into()
        };
        let first = self.start[rows.start].into();
        let start = self.start[rows.start..=rows.end].iter().map(|&at| (at.into() - first) as u32);
        let start = vectorized!(memory::collect(start))?;
        if !vectorized!(has_sorted_rows(&index[..span.len()], &start)) {
            return Ok(None);
        }
        let (index, values) = (Indices::in_place(start, index), V::floats(values.into()).into());
        let is_inside = index.width() <= self.inner_size;
        Ok(is_inside.then(|| Block::new(rows.len(), nonzeros, Entries::Sparse { index, values })))
    }
}
