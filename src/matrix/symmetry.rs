//! Whether a square matrix is symmetric, and its diagonal.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::handle::Matrix;
use super::parts::GRAIN;
use super::storage::block::with_rows;
use super::storage::row::Row;
use crate::error::{Error, Result, Status};
use crate::linalg::vector;
use crate::sys::{memory, pool};

/// The hash of an entry, negated below the diagonal, so that an equal pair adds up to zero.
#[inline(always)]
fn signed_hash(i: usize, j: usize, value: f64) -> u64 {
    let place = (i.min(j) as u64) << 32 | i.max(j) as u64;
    let product = u128::from(place ^ 0xa076_1d64_78bd_642f)
        * u128::from(value.to_bits() ^ 0x7ff3_7ed1_a0b4_28db);
    let hash = product as u64 ^ (product >> 64) as u64;
    let sign = i64::from(i < j) - i64::from(j < i);
    if value == 0.0 { 0 } else { hash.wrapping_mul(sign as u64) }
}

impl Matrix {
    /// Whether it equals its transpose exactly, by one pass and a 64-bit checksum.
    pub(super) fn is_symmetric(&self) -> bool {
        let checksum = || {
            let total = AtomicU64::new(0);
            pool::each(self.cut(pool::parts(self.pass_cost(), GRAIN)), |blocks| {
                let mut sum = 0u64;
                for (block, rows) in self.blocks(blocks) {
                    with_rows!(block, row => for i in block.order() {
                        row(i).for_each(|j, value| sum = sum.wrapping_add(signed_hash(rows.start + i, j, value)));
                    });
                }
                total.fetch_add(sum, Relaxed);
            });
            total.into_inner()
        };
        self.rows() == self.columns
            && self.map.is_none()
            && *self.store.is_symmetric.get_or_init(|| checksum() == 0)
    }

    /// Fails, naming an entry, unless it is symmetric to within rounding.
    pub(crate) fn check_symmetric(&self) -> Result<()> {
        let (rows, columns) = (self.rows(), self.columns);
        if rows != columns {
            return Err(Error::invalid(format!("H must be square, but is {rows} by {columns}")));
        }
        if self.is_symmetric() {
            return Ok(());
        }
        let entries = self.to_csr()?;
        let entry = |i: usize, j: usize| entries.get(i, j).copied().unwrap_or(0.0);
        let roots =
            entries.outer_iterator().map(|row| vector::largest_magnitude(row.data()).sqrt());
        let roots = memory::collect(roots)?;
        for (&value, (i, j)) in &entries {
            let (i, j) = (i as usize, j as usize);
            // Room for the rounding of a matrix that was assembled, not mirrored.
            if (value - entry(j, i)).abs() > 1e-10 * roots[i] * roots[j] {
                let cause = format!(
                    "H is not symmetric: counting from 0, entry ({i}, {j}) is {value} and entry ({j}, {i}) is {}; \
                     if only one triangle is given, say so",
                    entry(j, i)
                );
                return Err(Error::new(Status::NotSymmetric, cause));
            }
        }
        Ok(())
    }

    /// out ← the diagonal of a square matrix.
    pub(crate) fn diagonal(&self, out: &mut [f64]) -> Result<()> {
        if self.map.is_some() {
            let entries = self.to_csr()?;
            (0..).zip(out).for_each(|(i, out)| *out = entries.get(i, i).copied().unwrap_or(0.0));
            return Ok(());
        }
        self.for_each_row(|i, entries| {
            out[i] = entries.iter().find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1)
        })
    }
}
