//! The matrix handle: shared, immutable blocks of rows, and the map of their columns.

use std::sync::Arc;

use sprs::CsMatI;

use super::block::{Block, with_rows};
use super::column_map::ColumnMap;
use super::columns::pack_columns;
use super::row::Row;
use super::row_ref::RowRef;
use super::{memory, pool};
use crate::error::{Error, Result, Status};
use crate::limits::MAX_DIMENSION;

/// A checked matrix in plain compressed rows, with sorted indices.
pub(crate) type Csr = CsMatI<f64, u32, usize>;

/// A sparse or dense matrix in the library's own layout. Clones share the entries.
#[derive(Clone)]
pub struct Matrix {
    pub(super) store: Arc<Store>,
    pub(super) map: Option<Arc<ColumnMap>>,
    pub(super) columns: usize,
}

pub(super) struct Store {
    pub(super) blocks: Vec<Block>,
    /// The rows, and the cost of a pass, before each block and after the last.
    pub(super) before: Vec<(usize, usize)>,
    nonzeros: usize,
}

pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<()> {
    if rows.max(columns) <= MAX_DIMENSION {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "a matrix of {rows} rows and {columns} columns is past the limit of {MAX_DIMENSION} of each"
    )))
}

impl Matrix {
    /// Stacks blocks whose indices are all below `columns`.
    pub(crate) fn from_blocks(columns: usize, mut blocks: Vec<Block>) -> Result<Self> {
        let rows = blocks.iter().map(|block| block.rows).sum();
        let nonzeros = blocks.iter().map(|block| block.nonzeros).sum();
        check_shape(rows, columns)?;
        let map = pack_columns(&mut blocks, rows, columns)?.map(Arc::new);
        let mut before = memory::with_capacity(blocks.len() + 1)?;
        before.push((0, 0));
        if columns == 0 {
            blocks.iter_mut().for_each(|block| *block = Block::without_columns(block.rows));
        }
        pool::try_map(blocks.iter_mut(), pool::parts(rows, 10_000) > 1, Block::arrange)?;
        for (k, block) in blocks.iter().enumerate() {
            before.push((before[k].0 + block.rows, before[k].1 + block.cost()));
        }
        Ok(Self { store: Arc::new(Store { blocks, before, nonzeros }), map, columns })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.store.before[self.store.blocks.len()].0
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of entries that are not zero.
    pub fn nonzeros(&self) -> usize {
        self.store.nonzeros
    }

    /// What a pass costs, in units of one sparse entry.
    pub(crate) fn pass_cost(&self) -> usize {
        self.store.before[self.store.blocks.len()].1
    }

    /// Z in X = Z·Pᵀ, if the columns are packed; see [`ColumnMap`].
    pub(crate) fn packed(&self) -> Option<Self> {
        let columns = self.map.as_ref()?.packed_columns();
        Some(Self { store: Arc::clone(&self.store), map: None, columns })
    }

    /// packed ← Pᵀv. Entries past the last column, such as an intercept, are carried over.
    pub(crate) fn pack(&self, v: &[f64], packed: &mut [f64]) {
        let map = self.map.as_ref().expect("only a matrix with a map packs");
        let (packed, rest) = packed.split_at_mut(map.packed_columns());
        map.pack(v, packed);
        rest.copy_from_slice(&v[self.columns..]);
    }

    /// v ← P·packed. Entries past the last column are carried over.
    pub(crate) fn unpack(&self, packed: &[f64], v: &mut [f64]) {
        self.unpack_onto::<false>((0.0, &[]), packed, v);
    }

    /// As `unpack`, but added to a multiple of a vector, and with P's entries squared if `SQUARED`.
    pub(crate) fn unpack_onto<const SQUARED: bool>(
        &self,
        base: (f64, &[f64]),
        packed: &[f64],
        out: &mut [f64],
    ) {
        let map = self.map.as_ref().expect("only packed columns are unpacked");
        let (packed, rest) = packed.split_at(map.packed_columns());
        map.unpack::<SQUARED>(base, packed, &mut out[..self.columns]);
        out[self.columns..].copy_from_slice(rest);
    }

    /// Every row, in order. The columns must not be packed behind a map.
    pub(crate) fn row_refs(&self) -> impl Iterator<Item = RowRef<'_>> {
        assert!(self.map.is_none());
        self.store.blocks.iter().flat_map(Block::row_refs)
    }

    /// The entries as they were given, but sorted, summed and without zeros.
    pub(crate) fn to_csr(&self) -> Result<Csr> {
        let mut start = memory::with_capacity(self.rows() + 1)?;
        let mut index = memory::with_capacity(self.nonzeros())?;
        let mut value = memory::with_capacity(self.nonzeros())?;
        let mut entries: Vec<(usize, f64)> =
            memory::with_capacity(self.columns.min(self.nonzeros()))?;
        start.push(0);
        let originals = self.map.as_ref().map(|map| map.originals()).transpose()?;
        let lone = self.map.as_ref().map(|map| map.lone_entries()).transpose()?;
        let mut lone = lone.into_iter().flatten().peekable();
        for block in &self.store.blocks {
            for i in 0..block.rows {
                with_rows!(block, row => row(i).for_each(|column, entry| {
                    let column = originals.as_ref().map_or(Some(column), |all| all.get(column).map(|&j| j as usize));
                    entries.extend(column.filter(|_| entry != 0.0).map(|column| (column, entry)));
                }));
                while let Some((column, _, entry)) =
                    lone.next_if(|entry| entry.1 + 1 == start.len())
                {
                    entries.push((column, entry));
                }
                entries.sort_unstable_by_key(|entry| entry.0);
                index.extend(entries.iter().map(|entry| entry.0 as u32));
                value.extend(entries.drain(..).map(|entry| entry.1));
                start.push(index.len());
            }
        }
        Csr::try_new((self.rows(), self.columns), start, index, value)
            .map_err(|(_, _, _, error)| Error::new(Status::InternalError, error.to_string()))
    }
}

impl std::fmt::Debug for Matrix {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Matrix({} by {}, {} nonzeros)", self.rows(), self.columns, self.nonzeros())
    }
}
