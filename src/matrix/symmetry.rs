//! Whether a square matrix is symmetric, and its diagonal.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::handle::Matrix;
use super::parts::GRAIN;
use super::storage::block::with_rows;
use super::storage::row::Row;
use crate::error::{Error, Result, Status};
use crate::linalg::vector;
use crate::sys::{memory, pool};

/// With rᵢ the largest magnitude in row i, H passes for symmetric if
/// |Hᵢⱼ − Hⱼᵢ| ≤ ASYMMETRY·√(rᵢrⱼ) + ROUNDING·max(rᵢ, rⱼ). The first term allows for the error of
/// forward differences, and the second for rounding beside a row of zeros.
const ASYMMETRY: f64 = 1e-3;
const ROUNDING: f64 = 1e-10;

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
    /// Whether it equals its transpose exactly, by one pass and a 64-bit checksum. A matrix with a
    /// column map is not examined, and gives false.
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

    /// (H + Hᵀ)/2. Fails, naming an entry, if H is less symmetric than [`ASYMMETRY`] allows.
    pub(crate) fn symmetric_part(&self) -> Result<Self> {
        let (rows, columns) = (self.rows(), self.columns);
        if rows != columns {
            return Err(Error::invalid(format!("H must be square, but is {rows} by {columns}")));
        }
        if self.is_symmetric() {
            return Ok(self.clone());
        }
        let entries = self.to_csr()?;
        let entry = |i: usize, j: usize| entries.get(i, j).copied();
        let roots =
            entries.outer_iterator().map(|row| vector::largest_magnitude(row.data()).sqrt());
        let roots = memory::collect(roots)?;
        let mut halves = memory::with_capacity(2 * entries.nnz())?;
        for (&value, (i, j)) in &entries {
            let (i, j) = (i as usize, j as usize);
            let mirror = entry(j, i).unwrap_or(0.0);
            let allowed =
                ASYMMETRY * roots[i] * roots[j] + ROUNDING * roots[i].max(roots[j]).powi(2);
            if (value - mirror).abs() > allowed {
                let cause = format!(
                    "H is not symmetric: counting from 0, entry ({i}, {j}) is {value} and entry ({j}, {i}) is {mirror}; \
                     if only one triangle is given, say so"
                );
                return Err(Error::new(Status::NotSymmetric, cause));
            }
            halves.push((i as u32, j as u32, value.midpoint(mirror)));
            halves.extend(entry(j, i).is_none().then_some((j as u32, i as u32, 0.5 * value)));
        }
        halves.sort_unstable_by_key(|&(i, j, _)| (i, j));
        let start = |row: usize| halves.partition_point(|half| (half.0 as usize) < row);
        Self::from_rows(rows, rows, |i| {
            halves[start(i)..start(i + 1)].iter().map(|&(_, j, value)| (j, value))
        })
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
