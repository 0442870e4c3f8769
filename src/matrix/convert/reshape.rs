//! Adding, removing and centring the columns of a stored matrix.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::matrix::handle::{Matrix, check_shape};
use crate::matrix::storage::block::{Block, Entries};
use crate::sys::memory;

impl Block {
    /// Removes column 0, which must be empty, so that every index decreases by one.
    pub(crate) fn drop_first_column(&mut self) {
        assert!(self.merged.is_empty());
        match &mut self.entries {
            Entries::Dense(tile) => tile.drop_first_column(),
            Entries::Sparse { index, .. } => index.drop_first_column(),
        }
    }
}

impl Matrix {
    /// The same rows with empty columns added, to make `columns` in all. The entries are shared.
    pub fn widened(&self, columns: usize) -> Result<Self> {
        check_shape(self.rows(), columns)?;
        if columns < self.columns {
            return Err(Error::invalid(format!(
                "columns is {columns}, but must be at least the {} that the data has",
                self.columns
            )));
        }
        Ok(Self { columns, ..self.clone() })
    }

    /// If at least half of the columns are empty, a copy without them, and the columns that remain.
    pub(crate) fn compacted(&self) -> Result<Option<(Self, Vec<u32>)>> {
        // With more entries than this to a column, the empty ones cost little beside a pass.
        const FEW: usize = 4;
        if self.nonzeros() >= FEW * self.columns {
            return Ok(None);
        }
        let rows = self.to_csr()?;
        let (index, value, mut used) = (rows.indices(), rows.data(), memory::copy(rows.indices())?);
        used.sort_unstable();
        used.dedup();
        if used.is_empty() || 2 * used.len() > self.columns {
            return Ok(None);
        }
        let entry = |at: usize| (used.partition_point(|&j| j < index[at]) as u32, value[at]);
        let matrix = Self::from_rows(self.rows(), used.len(), |i| {
            rows.indptr().outer_inds_sz(i).map(entry)
        })?;
        Ok(Some((matrix, used)))
    }

    /// X − 1·meansᵀ. A dense matrix shares its entries with the result, and any other is copied.
    pub(crate) fn centred(&self, means: &Arc<Vec<f64>>) -> Result<Self> {
        if self.is_dense() {
            let centred = self.store.blocks.iter().filter_map(|block| {
                let mut tile = block.tile()?.clone();
                tile.centre = Some(Arc::clone(means));
                Some(Ok(Block::new(block.rows, block.rows * tile.width, Entries::Dense(tile))))
            });
            return Self::from_blocks(self.columns, memory::try_collect(centred)?);
        }
        let rows = self.to_csr()?;
        let shifted = (0..).zip(means.iter()).filter(|&(_, &mean)| mean != 0.0);
        let shifts = memory::try_collect(shifted.map(|(column, mean)| Ok((column, -mean))))?;
        let (index, value) = (rows.indices(), rows.data());
        // Each row is followed by the shifts, which `from_rows` adds to entries in the same column.
        Self::from_rows(self.rows(), self.columns, |i| {
            let (own, shifts) = (rows.indptr().outer_inds_sz(i), &shifts);
            (own.start..own.end + shifts.len()).map(move |at| {
                if at < own.end { (index[at], value[at]) } else { shifts[at - own.end] }
            })
        })
    }
}
