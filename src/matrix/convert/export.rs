//! Conversions to and from plain rows, and to the compressed rows of sprs.

use sprs::{CsMatI, SpIndex};

use crate::error::{Error, Result, Status};
use crate::linalg::rows::Rows;
use crate::matrix::handle::Matrix;
use crate::matrix::storage::block::with_rows;
use crate::matrix::storage::row::Row;
use crate::sys::memory;

impl Matrix {
    /// The entries as a CSR matrix of [`sprs`] 0.11: sorted, with repeats added up and no zeros.
    /// Fails if the index types are too narrow for it. [`Self::from_sprs`] has an example.
    pub fn to_sprs<I: SpIndex, S: SpIndex>(&self) -> Result<CsMatI<f64, I, S>> {
        let (rows, columns, nonzeros) = (self.rows(), self.columns, self.nonzeros());
        if I::try_from_usize(columns).is_none()
            || S::try_from_usize(nonzeros.max(rows + 1)).is_none()
        {
            return Err(Error::invalid(format!(
                "the index types are too narrow for {rows} rows, {columns} columns and \
                 {nonzeros} entries"
            )));
        }
        let mut start = memory::with_capacity(rows + 1)?;
        let mut index = memory::with_capacity(nonzeros)?;
        let mut value = memory::with_capacity(nonzeros)?;
        let mut entries: Vec<(usize, f64)> = memory::with_capacity(columns.min(nonzeros))?;
        start.push(S::zero());
        let originals = self.map.as_ref().map(|map| map.originals()).transpose()?;
        let singletons = self.map.as_ref().map(|map| map.singletons_by_row()).transpose()?;
        let mut singletons = singletons.into_iter().flatten().peekable();
        for (block, numbers) in self.all_blocks() {
            for (i, number) in numbers.enumerate() {
                // Merged columns have no original. Their entries come from `singletons`.
                with_rows!(block, row => row(i).for_each(|column, entry| {
                    let column = originals.as_ref()
                        .map_or(Some(column), |all| all.get(column).map(|&j| j as usize));
                    entries.extend(column.filter(|_| entry != 0.0).map(|column| (column, entry)));
                }));
                while let Some((column, _, entry)) = singletons.next_if(|entry| entry.1 == number) {
                    entries.push((column, entry));
                }
                entries.sort_unstable_by_key(|entry| entry.0);
                index.extend(entries.iter().map(|entry| I::from_usize_unchecked(entry.0)));
                value.extend(entries.drain(..).map(|entry| entry.1));
                start.push(S::from_usize(index.len()));
            }
        }
        CsMatI::try_new((rows, columns), start, index, value)
            .map_err(|(_, _, _, error)| Error::new(Status::InternalError, error.to_string()))
    }

    /// Passes each row's number, and its columns and values, to `visit`. Zeros may be among them.
    /// The matrix must have no column map; see [`Self::packed`].
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(usize, &[(usize, f64)])) -> Result<()> {
        assert!(self.map.is_none());
        let mut entries = Vec::new();
        for (block, rows) in self.all_blocks() {
            memory::hold(&mut entries, self.columns.min(2 * block.cost()))?;
            for i in 0..block.rows {
                with_rows!(block, row => row(i).for_each(|j, entry| entries.push((j, entry))));
                visit(rows.start + i, &entries);
                entries.clear();
            }
        }
        Ok(())
    }

    pub(crate) fn of_rows(rows: &Rows, columns: usize) -> Result<Self> {
        let (mut start, mut index, mut value) = (vec![0], Vec::new(), Vec::new());
        for i in 0..rows.count() {
            for (j, entry) in rows.row(i) {
                memory::push(&mut index, j as i64)?;
                memory::push(&mut value, entry)?;
            }
            memory::push(&mut start, index.len() as i64)?;
        }
        Self::csr(rows.count(), columns, &start, &index, &value, Default::default())
    }

    pub(crate) fn to_rows(&self) -> Result<Rows> {
        let mut rows = Rows::default();
        for row in self.to_csr()?.outer_iterator() {
            rows.push(row.iter().map(|(j, &value)| (j, value)))?;
        }
        Ok(rows)
    }

    /// [`Self::to_sprs`] with index types that hold any matrix.
    pub(crate) fn to_csr(&self) -> Result<CsMatI<f64, u32, usize>> {
        self.to_sprs()
    }
}
