//! Changing the columns of what is already stored, without a copy.

use crate::error::{Error, Result};
use crate::matrix::handle::{Matrix, check_shape};
use crate::matrix::storage::block::{Block, Entries, Indices};
use crate::sys::simd::vectorized;

impl Block {
    /// Removes column 0, which must be empty, so that every index falls by one.
    pub(crate) fn drop_first_column(&mut self) {
        assert!(self.lone.is_empty() && self.width > 0);
        let width = self.width;
        match &mut self.entries {
            Entries::Dense(values) => {
                for i in 0..self.rows {
                    values.copy_within(i * width + 1..(i + 1) * width, i * (width - 1));
                }
                values.truncate(self.rows * (width - 1));
                self.width -= 1;
            }
            Entries::Sparse { index, .. } => {
                // The padding points at column 0 and stays there, so the width stays above it.
                match index {
                    Indices::Narrow(index) => {
                        vectorized!(index.iter_mut().for_each(|j| *j = j.saturating_sub(1)));
                    }
                    Indices::Wide(index) => {
                        vectorized!(index.iter_mut().for_each(|j| *j = j.saturating_sub(1)));
                    }
                }
                self.width = (width - 1).max(1);
            }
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
