//! The sparsity pattern of a block. The row kernels index without checks, and this file alone
//! establishes what they rely on.

use std::borrow::Cow;

use super::row::{GROUP, Index, SparseRow};
use crate::error::Result;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// Compressed rows without their values: row i has the columns `index[start[i]..start[i + 1]]`.
///
/// Invariant: `start` is nondecreasing, and every entry of `index`, padding included, is below
/// `width`. A borrowed `index` is checked only once, so its owner must keep it alive and unchanged.
pub(in crate::matrix) struct Pattern<I: Index> {
    start: Vec<u32>,
    index: Cow<'static, [I]>,
    width: usize,
    /// Whether rows should prefetch their columns; see [`is_scattered`].
    is_scattered: bool,
}

/// A pattern with the narrowest indices that hold its columns.
pub(in crate::matrix) enum Indices {
    Narrow(Pattern<u16>),
    Wide(Pattern<u32>),
}

impl Indices {
    /// Panics unless `start` is nondecreasing and ends at the length of `index`.
    pub(in crate::matrix) fn new(start: Vec<u32>, index: &[u32]) -> Result<Self> {
        assert!(start.is_sorted() && start.last().is_some_and(|&end| end as usize == index.len()));
        let width = width(index);
        Ok(if width <= 1 << u16::BITS {
            Self::Narrow(Pattern {
                start,
                index: padded(index, |index| index as u16)?.into(),
                width,
                is_scattered: false,
            })
        } else {
            let is_scattered = is_scattered(&start, index, width);
            Self::Wide(Pattern {
                start,
                index: padded(index, |index| index)?.into(),
                width,
                is_scattered,
            })
        })
    }

    /// Uses `index` without a copy. Panics unless it has exactly `GROUP` entries past the last row.
    pub(in crate::matrix) fn in_place(start: Vec<u32>, index: Cow<'static, [u32]>) -> Self {
        assert!(
            vectorized!(start.is_sorted())
                && start.last().is_some_and(|&end| end as usize + GROUP == index.len())
        );
        let width = width(&index);
        Self::Wide(Pattern {
            is_scattered: is_scattered(&start, &index, width),
            start,
            width,
            index,
        })
    }

    /// Subtracts 1 from every index except 0.
    pub(in crate::matrix) fn drop_first_column(&mut self) {
        let width = match self {
            Self::Narrow(Pattern { index, width, .. }) => {
                vectorized!(index.to_mut().iter_mut().for_each(|j| *j = j.saturating_sub(1)));
                width
            }
            Self::Wide(Pattern { index, width, .. }) => {
                vectorized!(index.to_mut().iter_mut().for_each(|j| *j = j.saturating_sub(1)));
                width
            }
        };
        // The padding's indices stay 0, so the width stays at least 1.
        *width = (*width - 1).max(1);
    }

    #[inline(always)]
    pub(in crate::matrix) fn start(&self) -> &[u32] {
        match self {
            Self::Narrow(pattern) => &pattern.start,
            Self::Wide(pattern) => &pattern.start,
        }
    }

    /// One more than the largest index.
    pub(in crate::matrix) fn width(&self) -> usize {
        match self {
            Self::Narrow(pattern) => pattern.width,
            Self::Wide(pattern) => pattern.width,
        }
    }

    #[inline(always)]
    pub(in crate::matrix) fn get(&self, at: usize) -> u32 {
        match self {
            Self::Narrow(pattern) => pattern.index[at].into(),
            Self::Wide(pattern) => pattern.index[at],
        }
    }
}

impl<I: Index> Pattern<I> {
    /// The indices of all rows, without the padding.
    #[inline(always)]
    pub(in crate::matrix) fn index(&self) -> &[I] {
        &self.index[..self.index.len().saturating_sub(GROUP)]
    }

    /// Row i, with `value` in each of its columns.
    #[inline(always)]
    pub(in crate::matrix) fn uniform_row(
        &self,
        i: usize,
        value: f64,
        merged: Option<(usize, f64)>,
    ) -> SparseRow<'_, I, f64> {
        // SAFETY: by the invariant, the span has `GROUP` or more indices, all below the width.
        unsafe {
            SparseRow::new(&self.index[self.span(i)], value, self.width, self.is_scattered, merged)
        }
    }

    /// Row i, with its part of `values`. May panic unless those are [`padded`].
    #[inline(always)]
    pub(in crate::matrix) fn valued_row<'a, V: Copy + Into<f64>>(
        &'a self,
        i: usize,
        values: &'a [V],
        merged: Option<(usize, f64)>,
    ) -> SparseRow<'a, I, &'a [V]> {
        let span = self.span(i);
        // SAFETY: as in `uniform_row`, and both slices have the same span.
        unsafe {
            SparseRow::new(
                &self.index[span.clone()],
                &values[span],
                self.width,
                self.is_scattered,
                merged,
            )
        }
    }

    /// The offsets of row i's entries, and of the `GROUP` after them.
    #[inline(always)]
    fn span(&self, i: usize) -> std::ops::Range<usize> {
        self.start[i] as usize..self.start[i + 1] as usize + GROUP
    }
}

fn width(index: &[u32]) -> usize {
    let largest = vectorized!(index.iter().fold(0, |largest, &index| index.max(largest)));
    (largest as usize).checked_add(1).expect("a column's number fits in usize")
}

/// Whether prefetching pays: the rows are long, and span more columns than a core's cache holds.
fn is_scattered(start: &[u32], index: &[u32], width: usize) -> bool {
    /// The doubles in a megabyte of cache.
    const CACHED: usize = 1 << 17;
    /// The mean length above which a row has enough cache misses to overlap.
    const LONG: usize = 12;
    let least = || vectorized!(index.iter().fold(u32::MAX, |least, &index| index.min(least)));
    width > CACHED && index.len() > LONG * start.len() && width - least() as usize > CACHED
}

/// The converted items, and after them the zeros that the last row's final group reads.
pub(in crate::matrix) fn padded<T: Copy, U: Copy + Default>(
    items: &[T],
    convert: impl Fn(T) -> U,
) -> Result<Vec<U>> {
    let mut stored = memory::with_capacity(items.len() + GROUP)?;
    stored.resize(items.len() + GROUP, U::default());
    vectorized!(stored.iter_mut().zip(items).for_each(|(stored, &item)| *stored = convert(item)));
    Ok(stored)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::storage::row::Row;

    fn one_row(index: &[u32]) -> Pattern<u16> {
        match Indices::new(vec![0, index.len() as u32], index).unwrap() {
            Indices::Narrow(pattern) => pattern,
            Indices::Wide(_) => panic!("the indices fit in 16 bits"),
        }
    }

    #[test]
    #[should_panic(expected = "is_sorted")]
    fn a_decreasing_start_is_refused() {
        let _ = Indices::new(vec![0, 2, 1, 2], &[0, 1]);
    }

    #[test]
    #[should_panic(expected = "out of range")]
    fn values_without_padding_are_refused() {
        one_row(&[0, 1]).valued_row(0, &[1.0, 2.0], None);
    }

    #[test]
    #[should_panic(expected = "width")]
    fn a_vector_shorter_than_the_width_is_refused() {
        vectorized!(|level| one_row(&[0, 5]).uniform_row(0, 1.0, None).dot(level, &[0.0; 5]));
    }
}
