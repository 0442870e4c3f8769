//! The pattern of a sparse Jacobian: as the user gave it, coloured for differences, or learnt from a builder.

use std::sync::Arc;

use super::jacobian::Jacobian;
use crate::error::Result;
use crate::linalg::structure::{ByColumns, Structure};
use crate::matrix::{Layout, Matrix};

/// A user's pattern of a Jacobian.
pub(crate) struct Pattern {
    pub(super) structure: Arc<Structure>,
    /// The slot of each of the user's values, or nothing if they are in order.
    pub(super) slots: Vec<usize>,
}

impl Pattern {
    /// From starts and indices that have been checked.
    pub(crate) fn new(
        shape: (usize, usize),
        (start, index): (&[i64], &[i64]),
        layout: Layout,
    ) -> Result<Self> {
        let count = |it: i64| it as usize - usize::from(layout.one_based);
        let entries = start.windows(2).enumerate().flat_map(|(line, ends)| {
            let others = index[count(ends[0])..count(ends[1])].iter().map(move |&it| count(it));
            others.map(move |other| if layout.by_column { (other, line) } else { (line, other) })
        });
        let (structure, slots) = Structure::of_entries(shape, entries)?;
        let is_in_order = slots.iter().copied().eq(0..slots.len());
        let slots = if is_in_order { Vec::new() } else { slots };
        Ok(Self { structure: Arc::new(structure), slots })
    }
}

/// What a solve keeps between its calls for a Jacobian.
#[derive(Default)]
pub(crate) struct Staging {
    /// The callback's values, in its own order.
    pub(super) values: Vec<f64>,
    /// The union of the patterns that a builder has returned, so that an entry that is 0 for now
    /// needs no new analysis.
    pub(super) built: Option<Arc<Structure>>,
}

/// A pattern whose columns are in groups that share no row.
pub(crate) struct Colouring {
    pub(super) structure: Arc<Structure>,
    pub(super) columns: ByColumns,
    /// Row c lists the columns of colour c.
    pub(super) colours: Structure,
}

impl Colouring {
    pub(crate) fn of(Pattern { structure, .. }: Pattern) -> Result<Self> {
        let columns = structure.by_columns()?;
        Ok(Self { colours: structure.colours(&columns)?, structure, columns })
    }
}

/// Copies a matrix into the `known` structure, which grows if it lacks some entry.
pub(super) fn adopt(
    matrix: &Matrix,
    known: &mut Option<Arc<Structure>>,
    out: &mut Jacobian,
) -> Result<()> {
    let (shape, rows) = ((matrix.rows(), matrix.columns()), matrix.to_csr()?);
    let entries = || {
        let row = |i: usize| rows.indices()[rows.indptr().outer_inds_sz(i)].iter();
        (0..shape.0).flat_map(move |i| row(i).map(move |&j| (i, j as usize)))
    };
    let slots = match known.as_deref() {
        Some(it) if it.index == rows.indices() && it.start == rows.indptr().raw_storage() => {
            out.reshape(shape, known.as_ref())?;
            out.values.copy_from_slice(rows.data());
            return Ok(());
        }
        earlier => {
            let all = entries().chain(earlier.into_iter().flat_map(Structure::entries));
            let (union, slots) = Structure::of_entries(shape, all)?;
            if earlier != Some(&union) {
                *known = Some(Arc::new(union));
            }
            slots
        }
    };
    out.reshape(shape, known.as_ref())?;
    out.values.fill(0.0);
    slots.iter().zip(rows.data()).for_each(|(&slot, &value)| out.values[slot] = value);
    Ok(())
}
