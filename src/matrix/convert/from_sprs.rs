//! Copying a matrix of the sprs crate, whose structure sprs has already checked.

use sprs::{CsMatViewI, SpIndex};

use super::blocks::build_blocks;
use crate::error::{Error, Result};
use crate::matrix::handle::{Matrix, check_shape};
use crate::matrix::storage::encode::RowBuffer;

impl Matrix {
    /// Copies a CSR or CSC matrix of [`sprs`] 0.11, or a slice of one. Its values must be finite.
    ///
    /// ```
    /// use sprs::CsMat;
    /// use trsolve::Matrix;
    ///
    /// let a = CsMat::new_csc((2, 3), vec![0, 1, 1, 3], vec![1, 0, 1], vec![4.0, 5.0, 6.0]);
    /// let x = Matrix::from_sprs(a.view())?;
    /// assert_eq!(x.to_sprs()?, a.to_csr());
    ///
    /// let transposed = Matrix::from_sprs(a.transpose_view())?;
    /// assert_eq!((transposed.rows(), transposed.columns()), (3, 2));
    /// # Ok::<(), trsolve::Error>(())
    /// ```
    pub fn from_sprs<V, I, S>(matrix: CsMatViewI<'_, V, I, S>) -> Result<Self>
    where
        V: Copy + Into<f64> + Sync,
        I: SpIndex,
        S: SpIndex,
    {
        let (rows, columns) = matrix.shape();
        check_shape(rows, columns)?;
        let (start, index, value) = (matrix.indptr(), matrix.indices(), matrix.data());
        let by_column = matrix.is_csc();
        let entries = (0..matrix.outer_dims()).flat_map(|line| {
            start.outer_inds_sz(line).map(move |at| {
                let (other, value) = (index[at].index(), value[at].into());
                if by_column { (other, line, value) } else { (line, other, value) }
            })
        });
        if let Some((i, j, value)) = entries.clone().find(|entry| !entry.2.is_finite()) {
            return Err(Error::not_finite(format!(
                "row {i} has {value} in column {j}, but values must be finite"
            )));
        }
        if by_column {
            return Self::from_entries(rows, columns, entries, false);
        }
        // The `start` of a slice does not begin at zero.
        let start = start.raw_storage();
        let offset = |row: usize| (start[row] - start[0]).index();
        let is_full = |rows: std::ops::Range<usize>| {
            RowBuffer::is_full_at(rows.len(), offset(rows.end) - offset(rows.start))
        };
        let blocks = build_blocks((rows, offset(rows)), is_full, |rows, buffer| {
            let span = offset(rows.start)..offset(rows.end);
            buffer.reserve(span.len())?;
            buffer.index.extend(index[span.clone()].iter().map(|j| j.index_unchecked() as u32));
            buffer.value.extend(value[span.clone()].iter().map(|&value| value.into()));
            rows.into_iter().try_for_each(|row| buffer.end_row(offset(row + 1) - span.start))?;
            buffer.take_block()
        })?;
        Self::from_blocks(columns, blocks)
    }
}
