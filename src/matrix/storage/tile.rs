//! The entries of a dense block: singles or doubles, by row or by column, owned or the caller's.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::dense_row::{DenseRow, Line};

pub(crate) enum Floats {
    Singles(Cow<'static, [f32]>),
    Doubles(Cow<'static, [f64]>),
}

/// A type in which a caller's values can be used without a copy.
pub(crate) trait Float: Copy + Into<f64> + Send + Sync + 'static {
    fn floats(values: Cow<'static, [Self]>) -> Floats;
}

impl Float for f32 {
    fn floats(values: Cow<'static, [f32]>) -> Floats {
        Floats::Singles(values)
    }
}

impl Float for f64 {
    fn floats(values: Cow<'static, [f64]>) -> Floats {
        Floats::Doubles(values)
    }
}

/// Evaluates `$body` with `$values` bound to a tile's values, whichever their type.
macro_rules! with_floats {
    ($tile:expr, $values:ident => $body:expr) => {
        match &*$tile.values {
            $crate::matrix::storage::tile::Floats::Singles(values) => {
                let $values: &[f32] = values;
                $body
            }
            $crate::matrix::storage::tile::Floats::Doubles(values) => {
                let $values: &[f64] = values;
                $body
            }
        }
    };
}
pub(in crate::matrix) use with_floats;

/// The most rows of a tile that is stored by column.
pub(in crate::matrix) const MAX_TILE_ROWS: usize = 1024;

/// Entry (i, j) is `values[first + i·row_step + j·column_step] − centre[j]`. One step is 1.
#[derive(Clone)]
pub(in crate::matrix) struct Tile {
    pub(in crate::matrix) values: Arc<Floats>,
    pub(in crate::matrix) width: usize,
    pub(in crate::matrix) centre: Option<Arc<Vec<f64>>>,
    first: usize,
    row_step: usize,
    column_step: usize,
}

impl Tile {
    pub(in crate::matrix) fn by_row(values: Floats, width: usize) -> Self {
        Self {
            values: Arc::new(values),
            width,
            centre: None,
            first: 0,
            row_step: width,
            column_step: 1,
        }
    }

    /// Columns that start `step` apart.
    pub(in crate::matrix) fn by_column(values: Floats, width: usize, step: usize) -> Self {
        Self { row_step: 1, column_step: step, ..Self::by_row(values, width) }
    }

    pub(in crate::matrix) fn is_by_column(&self) -> bool {
        self.column_step != 1
    }

    pub(in crate::matrix) fn drop_first_column(&mut self) {
        assert!(self.width > 0 && self.centre.is_none());
        (self.first, self.width) = (self.first + self.column_step, self.width - 1);
    }

    /// Where row i starts.
    #[inline(always)]
    pub(in crate::matrix) fn start(&self, i: usize) -> usize {
        self.first + i * self.row_step
    }

    /// These `columns` of row i, given the tile's own `values`.
    #[inline(always)]
    pub(in crate::matrix) fn row<'a, T>(
        &'a self,
        values: &'a [T],
        i: usize,
        columns: Range<usize>,
    ) -> DenseRow<'a, T> {
        DenseRow {
            values: &values[self.start(i) + columns.start * self.column_step..],
            step: self.column_step,
            length: columns.len(),
            centre: self.centre.as_ref().map(|centre| &centre[columns]),
        }
    }

    /// Column j of a tile that is stored by column, and has this many rows.
    #[inline(always)]
    pub(in crate::matrix) fn column<'a, T>(
        &self,
        values: &'a [T],
        j: usize,
        rows: usize,
    ) -> Line<'a, T, f64> {
        Line {
            x: &values[self.first + j * self.column_step..][..rows],
            centre: self.centre.as_ref().map_or(0.0, |centre| centre[j]),
            ahead: 2 * self.column_step,
        }
    }
}
