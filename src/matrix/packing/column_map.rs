//! The matrix P in X = Z·Pᵀ, which maps between a caller's columns and packed ones.
//!
//! Each row of P has at most one entry, and its columns are orthonormal. `kept` and `singletons`
//! are sorted by the caller's column, so only the short, packed vector is accessed at random.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::Result;
use crate::linalg::vector;
use crate::sys::{memory, pool};

/// The caller's columns that are written at a time, so that they stay in L1 for both lists.
const TILE: usize = 2048;
/// The fewest columns that are worth a thread.
const GRAIN: usize = 6000;

/// The column and row of the entry of a singleton column, then its value. It is atomic only
/// so that threads can fill one list at scattered places.
pub(super) type Singleton = [AtomicU64; 2];

pub(super) fn store_singleton(entry: &Singleton, column: u32, row: usize, value: f64) {
    entry[0].store(u64::from(column) << 32 | row as u64, Relaxed);
    entry[1].store(value.to_bits(), Relaxed);
}

#[inline(always)]
fn load_singleton(entry: &Singleton) -> (usize, usize, f64) {
    let place = entry[0].load(Relaxed);
    ((place >> 32) as usize, place as u32 as usize, f64::from_bits(entry[1].load(Relaxed)))
}

pub(in crate::matrix) struct ColumnMap {
    /// The caller's column and the packed one, for each column that is kept as it is.
    pub(super) kept: Vec<[u32; 2]>,
    /// The entries that were merged into one column for each row.
    pub(super) singletons: Vec<Singleton>,
    /// For each row, the norm of its merged entries; empty if columns are not merged.
    pub(super) norm: Vec<f64>,
}

impl ColumnMap {
    /// The columns of Z.
    pub(in crate::matrix) fn packed_columns(&self) -> usize {
        self.kept.len() + self.norm.len()
    }

    /// packed ← Pᵀv.
    pub(in crate::matrix) fn pack(&self, v: &[f64], packed: &mut [f64]) {
        let (kept, merged) = packed.split_at_mut(self.kept.len());
        let pack_half = |(is_merged, out): (bool, &mut [f64])| {
            if !is_merged {
                return self
                    .kept
                    .iter()
                    .for_each(|&[column, slot]| out[slot as usize] = v[column as usize]);
            }
            out.fill(0.0);
            for (column, row, value) in self.singletons.iter().map(load_singleton) {
                out[row] += value / self.norm[row] * v[column];
            }
        };
        let halves = [(false, kept), (true, merged)].into_iter();
        if pool::parts(self.singletons.len(), GRAIN) > 1 {
            pool::each(halves, pack_half)
        } else {
            halves.for_each(pack_half)
        }
    }

    /// out ← shift·v + P·packed, or with P's entries squared if `SQUARED`.
    pub(in crate::matrix) fn unpack<const SQUARED: bool>(
        &self,
        (shift, v): (f64, &[f64]),
        packed: &[f64],
        out: &mut [f64],
    ) {
        let merged = &packed[self.kept.len()..];
        vector::update(out, 4, |start, out| {
            let mut kept =
                &self.kept[self.kept.partition_point(|pair| (pair[0] as usize) < start)..];
            let mut singletons = &self.singletons
                [self.singletons.partition_point(|entry| load_singleton(entry).0 < start)..];
            for (first, out) in (start..).step_by(TILE).zip(out.chunks_mut(TILE)) {
                let end = first + out.len();
                match v.get(first..end).filter(|_| shift != 0.0) {
                    Some(v) => vector::assign(out, shift, v),
                    None => out.fill(0.0),
                }
                while let [[column, slot], rest @ ..] = kept
                    && (*column as usize) < end
                {
                    out[*column as usize - first] += packed[*slot as usize];
                    kept = rest;
                }
                while let Some((column, row, value)) =
                    singletons.first().map(load_singleton).filter(|entry| entry.0 < end)
                {
                    let p = value / self.norm[row];
                    out[column - first] += if SQUARED { p * p } else { p } * merged[row];
                    singletons = &singletons[1..];
                }
            }
        });
    }

    /// The caller's column and Z's, for each that is kept as it is.
    pub(in crate::matrix) fn kept(&self) -> &[[u32; 2]] {
        &self.kept
    }

    /// The column, row and value of each merged entry, in order of columns.
    pub(in crate::matrix) fn singletons(
        &self,
    ) -> impl ExactSizeIterator<Item = (usize, usize, f64)> {
        self.singletons.iter().map(load_singleton)
    }

    /// The caller's column for each of Z's columns, except the merged ones.
    pub(in crate::matrix) fn originals(&self) -> Result<Vec<u32>> {
        let mut columns = memory::zeros(self.kept.len())?;
        self.kept.iter().for_each(|&[column, slot]| columns[slot as usize] = column);
        Ok(columns)
    }

    /// The column, row and value of each merged entry, in order of rows.
    pub(in crate::matrix) fn singletons_by_row(&self) -> Result<Vec<(usize, usize, f64)>> {
        let mut entries = memory::collect(self.singletons())?;
        entries.sort_unstable_by_key(|entry| entry.1);
        Ok(entries)
    }
}
