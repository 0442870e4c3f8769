//! Dense rows, gathered side by side so that one matrix multiplication takes many.

use std::ops::Range;

use super::design::Design;
use super::storage::tile::{Tile, with_floats};
use crate::error::Result;
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// The entries of a panel that stay in a core's own cache.
const CACHED: usize = 1 << 16;
/// The range of rows in which a matrix multiplication is efficient.
const MIN_ROWS: usize = 64;
const MAX_ROWS: usize = 256;

#[derive(Default)]
pub(super) struct Panel {
    /// The number that the caller gave each row.
    pub(super) places: Vec<usize>,
    /// The rows, each with any intercept's 1.
    pub(super) entries: Vec<f64>,
    /// Room for each row's outputs.
    pub(super) outputs: Vec<f64>,
}

impl Design {
    /// Passes the rows, given as (place, tile, row of the tile), to `visit` a panel at a time.
    pub(super) fn in_panels<'t>(
        &self,
        rows: impl Iterator<Item = (usize, &'t Tile, usize)>,
        mut visit: impl FnMut(&mut Panel) -> Result<()>,
    ) -> Result<()> {
        let height =
            (CACHED / self.stride().max(1)).clamp(MIN_ROWS, MAX_ROWS).min(self.matrix.rows());
        let (mut rows, mut panel) = (rows.peekable(), Panel::default());
        while rows.peek().is_some() {
            panel.places.clear();
            panel.entries.clear();
            memory::hold(&mut panel.entries, height * self.stride())?;
            for (place, tile, i) in rows.by_ref().take(height) {
                panel.places.push(place);
                push_row(tile, i, 0..tile.width, 1.0, self.matrix.columns, &mut panel.entries);
                panel.entries.extend(self.intercept.then_some(1.0));
            }
            memory::resize(&mut panel.outputs, panel.places.len() * self.outputs)?;
            visit(&mut panel)?;
        }
        Ok(())
    }
}

/// Appends a·xᵢ in these columns, padded with zeros to `length` entries.
pub(super) fn push_row(
    tile: &Tile,
    i: usize,
    columns: Range<usize>,
    a: f64,
    length: usize,
    panel: &mut Vec<f64>,
) {
    let end = panel.len() + length;
    vectorized!(with_floats!(tile, values => tile.row(values, i, columns).append_times(a, panel)));
    panel.resize(end, 0.0);
}
