//! The products of one row with a table, which has a line of all outputs for each column.

use super::design::Design;
use super::storage::block::{Block, with_rows};
use super::storage::row::Row;
use super::storage::row_ref::RowRef;
use crate::error::Result;
use crate::sys::memory;
use crate::sys::simd::{Level, Quad};

/// The entries of a row: the place of each in a table, and its value.
type Entries<'a> = &'a [(usize, f64)];

/// The quads that are held in registers at a time.
const BAND: usize = 6;

/// Calls a kernel for a band of this many quads.
macro_rules! for_band {
    ($quads:expr, $kernel:ident($($argument:expr),*)) => {
        match $quads {
            1 => $kernel::<1>($($argument),*),
            2 => $kernel::<2>($($argument),*),
            3 => $kernel::<3>($($argument),*),
            4 => $kernel::<4>($($argument),*),
            5 => $kernel::<5>($($argument),*),
            _ => $kernel::<BAND>($($argument),*),
        }
    };
}

/// A sparse row, decoded so that the kernels are compiled once for all ways of storing it.
pub(crate) struct Reader {
    /// The intercept's place in a table.
    intercept: Option<usize>,
    entries: Vec<(usize, f64)>,
    /// A number for each output.
    z: Vec<Quad>,
}

impl Reader {
    pub(crate) fn new(design: &Design) -> Result<Self> {
        let intercept = design.intercept.then(|| (design.stored_columns() - 1) * design.quads());
        // A row is no longer than its block, and may have a merged entry and the intercept's.
        let sparse = design.matrix.store.blocks.iter().filter(|it| it.tile().is_none());
        let longest = sparse.map(Block::cost).max().unwrap_or(0).min(design.stored_columns());
        let entries = memory::with_capacity(longest + 2)?;
        Ok(Self { intercept, entries, z: memory::zeros(design.quads())? })
    }

    #[inline(always)]
    pub(super) fn read(&mut self, block: &Block, i: usize) {
        let quads = self.z.len();
        self.entries.clear();
        with_rows!(block, row => row(i).append_to(&mut self.entries, |j, x| (j * quads, x)));
        self.entries.extend(self.intercept.map(|place| (place, 1.0)));
    }

    #[inline(always)]
    pub(crate) fn read_ref(&mut self, row: RowRef) {
        let (block, i) = row.place();
        self.read(block, i);
    }

    #[inline(always)]
    pub(crate) fn outputs(&mut self, count: usize) -> &mut [f64] {
        &mut self.z.as_flattened_mut()[..count]
    }

    /// z ← tableᵀx, for the row x.
    #[inline(always)]
    pub(crate) fn multiply(&mut self, level: Level, table: &[Quad]) {
        for (first, z) in (0..).step_by(BAND).zip(self.z.chunks_mut(BAND)) {
            for_band!(
                z.len(),
                gather(level, &self.entries, table.get(first..).unwrap_or_default(), z)
            );
        }
    }

    /// table += x·zᵀ, with the entries of the row x squared if `SQUARED`.
    #[inline(always)]
    pub(crate) fn add_to<const SQUARED: bool>(&mut self, level: Level, table: &mut [Quad]) {
        if SQUARED {
            self.entries.iter_mut().for_each(|(_, x)| *x *= *x);
        }
        for (first, z) in (0..).step_by(BAND).zip(self.z.chunks(BAND)) {
            for_band!(
                z.len(),
                scatter(level, &self.entries, z, table.get_mut(first..).unwrap_or_default())
            );
        }
    }
}

#[inline(always)]
fn gather<const QUADS: usize>(level: Level, entries: Entries, table: &[Quad], z: &mut [Quad]) {
    let mut sums = [[0.0; 4]; QUADS];
    for &(place, x) in entries {
        for (sum, &quad) in sums.iter_mut().zip(&table[place..][..QUADS]) {
            *sum = level.add(*sum, level.multiply([x; 4], quad));
        }
    }
    z.copy_from_slice(&sums);
}

#[inline(always)]
fn scatter<const QUADS: usize>(level: Level, entries: Entries, z: &[Quad], table: &mut [Quad]) {
    let z: [Quad; QUADS] = std::array::from_fn(|k| z[k]);
    for &(place, x) in entries {
        for (sum, quad) in table[place..][..QUADS].iter_mut().zip(z) {
            *sum = level.add(*sum, level.multiply([x; 4], quad));
        }
    }
}
