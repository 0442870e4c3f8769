//! XᵀDX on a few copied columns, for the covariance updates of coordinate descent. It is kept while
//! D is unchanged, so that only the rows of new columns have to be computed.

use super::storage::row_ref::RowRef;
use crate::error::Result;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// The columns that are multiplied by the others at once.
const PANEL: usize = 8;
/// The rows of a panel that fill a megabyte of cache.
const CACHED_ROWS: usize = 1 << 14;

#[derive(Default)]
pub(crate) struct Covariance {
    /// D.
    weight: Vec<f64>,
    /// The pairs (column, its position in the matrix), sorted by column.
    places: Vec<(u32, usize)>,
    entries: Vec<f64>,
    /// The entries of X that sweeps have read in its absence since it was last formed.
    pub(crate) wanted: usize,
}

impl Covariance {
    /// Forgets what was formed for another D.
    pub(crate) fn set_weight(&mut self, weight: &[f64]) -> Result<()> {
        if self.weight != weight {
            *self = Self { weight: memory::copy(weight)?, ..Self::default() };
        }
        Ok(())
    }

    fn place(&self, column: u32) -> Option<usize> {
        self.places.binary_search_by_key(&column, |it| it.0).ok().map(|at| self.places[at].1)
    }

    /// The cost of forming it for these columns, in passes over them.
    pub(crate) fn passes(&self, columns: &[u32]) -> f64 {
        let new = columns.iter().filter(|&&j| self.place(j).is_none()).count();
        let fraction = new as f64 / columns.len() as f64;
        // A product with a panel costs about two passes, of which symmetry saves `fraction`. Filling
        // the panels of all columns costs about six. Both double if a panel is out of cache.
        let slowdown = if self.weight.len() > CACHED_ROWS { 2.0 } else { 1.0 };
        slowdown * (new.div_ceil(PANEL) as f64 * (2.0 - fraction) + 6.0 * fraction)
    }

    /// The square matrix for these columns, in their order.
    pub(crate) fn form(&mut self, columns: &[u32], entries: &[RowRef]) -> Result<&[f64]> {
        let (k, before) = (columns.len(), self.places.len());
        // The new and the old position of each column that the last matrix had too.
        let mut kept = memory::with_capacity(k)?;
        kept.extend((0..k).filter_map(|a| Some((a, self.place(columns[a])?))));
        if k == before && kept.len() == k && kept.iter().all(|(a, was)| a == was) {
            return Ok(&self.entries);
        }
        let mut square = memory::zeros(k * k)?;
        for &(a, was) in &kept {
            let (to, from) = (&mut square[a * k..][..k], &self.entries[was * before..][..before]);
            kept.iter().for_each(|&(b, was)| to[b] = from[was]);
        }
        let mut order = memory::with_capacity(k)?;
        order.extend(kept.iter().map(|it| it.0));
        order.extend((0..k).filter(|&a| self.place(columns[a]).is_none()));
        let rows = if kept.len() < k { self.weight.len() } else { 0 };
        let mut panel = memory::zeros::<[f64; PANEL]>(rows)?;
        for first in (kept.len()..k).step_by(PANEL) {
            let new = &order[first..k.min(first + PANEL)];
            for (lane, &a) in new.iter().enumerate() {
                entries[a].for_each(|i, value| panel[i][lane] = self.weight[i] * value);
            }
            vectorized!(for &b in &order[..first + new.len()] {
                for (&a, product) in new.iter().zip(dots(entries[b], &panel)) {
                    (square[a * k + b], square[b * k + a]) = (product, product);
                }
            });
            new.iter().for_each(|&a| entries[a].for_each(|i, _| panel[i] = [0.0; PANEL]));
        }
        self.places = memory::collect(columns.iter().copied().zip(0..k))?;
        self.places.sort_unstable();
        (self.entries, self.wanted) = (square, 0);
        Ok(&self.entries)
    }
}

#[inline(always)]
fn dots(column: RowRef, panel: &[[f64; PANEL]]) -> [f64; PANEL] {
    let mut sums = [0.0; PANEL];
    column.for_each(
        #[inline(always)]
        |i, value| sums = std::array::from_fn(|lane| sums[lane] + value * panel[i][lane]),
    );
    sums
}
