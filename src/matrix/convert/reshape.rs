//! Changing the columns of what is already stored, without a copy.

use crate::error::{Error, Result};
use crate::matrix::handle::{Matrix, check_shape};
use crate::matrix::storage::block::{Block, Entries};

impl Block {
    /// Removes column 0, which must be empty, so that every index falls by one.
    pub(crate) fn drop_first_column(&mut self) {
        assert!(self.merged.is_empty());
        match &mut self.entries {
            Entries::Dense { values, width } => {
                let old = *width;
                *width = old.checked_sub(1).expect("the block has a column");
                for i in 0..self.rows {
                    values.copy_within(i * old + 1..(i + 1) * old, i * *width);
                }
                values.truncate(self.rows * *width);
            }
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
}
