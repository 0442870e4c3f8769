//! The products of a matrix with several vectors, in one pass over its rows.
//!
//! The vectors are laid side by side in a table, so that one entry of X meets them all in a few
//! SIMD registers.

use std::ops::Range;

use super::parts::{Base, GRAIN, NO_BASE};
use super::products::{Design, Scratch};
use super::storage::block::{Block, with_rows};
use super::storage::row::Row;
use crate::error::Result;
use crate::linalg::vector;
use crate::sys::simd::{Level, Quad, vectorized};
use crate::sys::{memory, pool};

/// The entries of a row: the place of each in a table, and its value.
type Entries<'a> = &'a [(usize, f64)];

/// The quads that are held in registers at a time.
const PANEL: usize = 6;
/// The lines of a table that are transposed at a time.
const TILE: usize = 128;

/// Calls a kernel for a panel of this many quads.
macro_rules! for_panel {
    ($quads:expr, $kernel:ident($($argument:expr),*)) => {
        match $quads {
            1 => $kernel::<1>($($argument),*),
            2 => $kernel::<2>($($argument),*),
            3 => $kernel::<3>($($argument),*),
            4 => $kernel::<4>($($argument),*),
            5 => $kernel::<5>($($argument),*),
            _ => $kernel::<PANEL>($($argument),*),
        }
    };
}

impl Design {
    /// The quads in a line of a table.
    fn quads(&self) -> usize {
        self.outputs.div_ceil(4)
    }

    pub(super) fn multiply_each(
        &self,
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let table = self.to_table(v, &mut scratch.packed_in, &mut scratch.tables[0])?;
        self.matrix.fill_rows(self.outputs, out, |block, out| {
            let mut reader = Reader::new(self, block);
            vectorized!(|level| for (i, out) in out.chunks_mut(self.outputs).enumerate() {
                reader.multiply(level, i, table);
                out.copy_from_slice(&reader.z.as_flattened()[..self.outputs]);
            })
        });
        Ok(())
    }

    pub(super) fn weighted_rows_each<const SQUARED: bool>(
        &self,
        base: Base,
        r: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Scratch { sums, packed_out, tables: [_, total], .. } = scratch;
        self.sum_tables(total, sums, |reader, rows, sum| {
            let r = r[rows.start * self.outputs..rows.end * self.outputs].chunks(self.outputs);
            vectorized!(|level| for (i, r) in r.enumerate().filter(|(_, r)| !is_zero(r)) {
                reader.z.as_flattened_mut()[..self.outputs].copy_from_slice(r);
                reader.add_to::<SQUARED>(level, i, sum);
            })
        })?;
        self.unfold::<SQUARED>(base, total, packed_out, out)
    }

    /// out ← base + Xᵀu, where `weigh` turns each row of X·v into that of u, given the row's weights.
    pub(crate) fn gram_each(
        &self,
        base: Base,
        (weight, weigh): (&[f64], impl Fn(&[f64], &mut [f64]) + Sync),
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        let Scratch { sums, packed_in, packed_out, tables: [table, total] } = scratch;
        let table = self.to_table(v, packed_in, table)?;
        self.sum_tables(total, sums, |reader, rows, sum| {
            let weight =
                weight[rows.start * self.outputs..rows.end * self.outputs].chunks(self.outputs);
            vectorized!(
                |level| for (i, weight) in weight.enumerate().filter(|(_, it)| !is_zero(it)) {
                    reader.multiply(level, i, table);
                    weigh(weight, &mut reader.z.as_flattened_mut()[..self.outputs]);
                    reader.add_to::<false>(level, i, sum);
                }
            )
        })?;
        self.unfold::<false>(base, total, packed_out, out)
    }

    fn sum_tables(
        &self,
        total: &mut Vec<f64>,
        sums: &mut Vec<Vec<f64>>,
        add: impl Fn(&mut Reader, Range<usize>, &mut [Quad]) + Sync,
    ) -> Result<()> {
        memory::fit(total, 4 * self.quads() * self.stored_columns())?;
        let parts = pool::parts(self.matrix.pass_cost() * self.quads(), GRAIN.max(total.len()));
        self.matrix.sum_parts(parts, NO_BASE, total, sums, |blocks, sum| {
            for (block, rows) in self.matrix.blocks(blocks) {
                add(&mut Reader::new(self, block), rows, sum.as_chunks_mut().0);
            }
        })
    }

    fn to_table<'t>(
        &self,
        v: &[f64],
        packed: &mut Vec<f64>,
        table: &'t mut Vec<f64>,
    ) -> Result<&'t [Quad]> {
        let (lines, width) = (self.stored_columns(), 4 * self.quads());
        memory::fit(table, width * lines)?;
        let mut stored = v;
        if self.matrix.map.is_some() {
            memory::fit(packed, self.outputs * lines)?;
            v.chunks(self.stride())
                .zip(packed.chunks_mut(lines))
                .for_each(|(v, packed)| self.matrix.pack(v, packed));
            stored = packed;
        }
        for (first, tile) in (0..).step_by(TILE).zip(table.chunks_mut(TILE * width)) {
            for k in 0..width {
                let column =
                    stored.get(k * lines + first..).unwrap_or_default().iter().chain(&[0.0; TILE]);
                tile.chunks_exact_mut(width).zip(column).for_each(|(line, &entry)| line[k] = entry);
            }
        }
        Ok(table.as_chunks().0)
    }

    /// out ← base + the vectors in a table.
    fn unfold<const SQUARED: bool>(
        &self,
        (shift, v): Base,
        table: &[f64],
        packed: &mut Vec<f64>,
        out: &mut [f64],
    ) -> Result<()> {
        let (lines, width, is_packed) =
            (self.stored_columns(), 4 * self.quads(), self.matrix.map.is_some());
        memory::fit(packed, usize::from(is_packed) * self.outputs * lines)?;
        let stored = if is_packed { &mut *packed } else { &mut *out };
        for (first, tile) in (0..).step_by(TILE).zip(table.chunks(TILE * width)) {
            for (k, stored) in stored.chunks_mut(lines).enumerate() {
                stored[first..]
                    .iter_mut()
                    .zip(tile.chunks_exact(width))
                    .for_each(|(out, line)| *out = line[k]);
            }
        }
        for (packed, out) in packed.chunks(lines.max(1)).zip(out.chunks_mut(self.stride().max(1))) {
            self.matrix.unpack_onto::<SQUARED>(NO_BASE, packed, out);
        }
        self.weights()
            .filter(|_| shift != 0.0)
            .for_each(|w| vector::add(&mut out[w.clone()], shift, &v[w]));
        Ok(())
    }
}

#[inline(always)]
fn is_zero(values: &[f64]) -> bool {
    values.iter().all(|&value| value == 0.0)
}

/// The rows of a block, decoded so that the kernels are compiled once for all ways of storing them.
struct Reader<'a> {
    block: &'a Block,
    /// The intercept's place in a table.
    intercept: Option<usize>,
    entries: Vec<(usize, f64)>,
    /// The row that `entries` holds.
    row: usize,
    /// A number for each output.
    z: Vec<Quad>,
}

impl<'a> Reader<'a> {
    fn new(design: &Design, block: &'a Block) -> Self {
        let intercept = design.intercept.then(|| (design.stored_columns() - 1) * design.quads());
        Self {
            block,
            intercept,
            entries: Vec::new(),
            row: usize::MAX,
            z: vec![[0.0; 4]; design.quads()],
        }
    }

    #[inline(always)]
    fn read(&mut self, i: usize) {
        if std::mem::replace(&mut self.row, i) != i {
            let quads = self.z.len();
            self.entries.clear();
            with_rows!(self.block, row => row(i).append_to(&mut self.entries, |j, x| (j * quads, x)));
            self.entries.extend(self.intercept.map(|place| (place, 1.0)));
        }
    }

    /// z ← row i times the table.
    #[inline(always)]
    fn multiply(&mut self, level: Level, i: usize, table: &[Quad]) {
        self.read(i);
        for (first, z) in (0..).step_by(PANEL).zip(self.z.chunks_mut(PANEL)) {
            for_panel!(
                z.len(),
                gather(level, &self.entries, table.get(first..).unwrap_or_default(), z)
            );
        }
    }

    /// table += row i times z.
    #[inline(always)]
    fn add_to<const SQUARED: bool>(&mut self, level: Level, i: usize, table: &mut [Quad]) {
        self.read(i);
        self.entries.iter_mut().filter(|_| SQUARED).for_each(|(_, x)| *x *= *x);
        for (first, z) in (0..).step_by(PANEL).zip(self.z.chunks(PANEL)) {
            for_panel!(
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
