//! From the library's layout back to plain compressed rows.

use sprs::CsMatI;

use crate::error::{Error, Result, Status};
use crate::matrix::handle::Matrix;
use crate::matrix::storage::block::with_rows;
use crate::matrix::storage::row::Row;
use crate::sys::memory;

/// A checked matrix in plain compressed rows, with sorted indices.
pub(crate) type Csr = CsMatI<f64, u32, usize>;

impl Matrix {
    /// The entries as they were given, but sorted, summed and without zeros.
    pub(crate) fn to_csr(&self) -> Result<Csr> {
        let mut start = memory::with_capacity(self.rows() + 1)?;
        let mut index = memory::with_capacity(self.nonzeros())?;
        let mut value = memory::with_capacity(self.nonzeros())?;
        let mut entries: Vec<(usize, f64)> =
            memory::with_capacity(self.columns.min(self.nonzeros()))?;
        start.push(0);
        let originals = self.map.as_ref().map(|map| map.originals()).transpose()?;
        let lone = self.map.as_ref().map(|map| map.lone_entries()).transpose()?;
        let mut lone = lone.into_iter().flatten().peekable();
        for block in &self.store.blocks {
            for i in 0..block.rows {
                with_rows!(block, row => row(i).for_each(|column, entry| {
                    let column = originals.as_ref().map_or(Some(column), |all| all.get(column).map(|&j| j as usize));
                    entries.extend(column.filter(|_| entry != 0.0).map(|column| (column, entry)));
                }));
                while let Some((column, _, entry)) =
                    lone.next_if(|entry| entry.1 + 1 == start.len())
                {
                    entries.push((column, entry));
                }
                entries.sort_unstable_by_key(|entry| entry.0);
                index.extend(entries.iter().map(|entry| entry.0 as u32));
                value.extend(entries.drain(..).map(|entry| entry.1));
                start.push(index.len());
            }
        }
        Csr::try_new((self.rows(), self.columns), start, index, value)
            .map_err(|(_, _, _, error)| Error::new(Status::InternalError, error.to_string()))
    }
}
