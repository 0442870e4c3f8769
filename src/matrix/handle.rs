//! The matrix handle: shared, immutable blocks of rows, and the map of their columns.

use std::sync::{Arc, Mutex, OnceLock};

use super::packing::build::pack_columns;
use super::packing::column_map::ColumnMap;
use super::storage::block::Block;
use super::storage::row_ref::RowRef;
use super::storage::tile::Tile;
use crate::error::{Error, Result};
use crate::limits::MAX_DIMENSION;
use crate::sys::{memory, pool};

/// The fewest rows whose ordering is worth a thread.
const ROWS_PER_THREAD: usize = 10_000;

/// A sparse or dense matrix in the library's own layout. Clones share the entries.
#[derive(Clone)]
pub struct Matrix {
    pub(super) store: Arc<Store>,
    pub(super) map: Option<Arc<ColumnMap>>,
    pub(super) columns: usize,
    /// A cache for XXᵀ, which the clones of this handle share; see [`Self::keeping_kernel`].
    pub(super) kernel: Option<Arc<Mutex<Option<Kernel>>>>,
}

pub(crate) type Kernel = Arc<Vec<f64>>;

pub(super) struct Store {
    pub(super) blocks: Vec<Block>,
    /// One before each block, and one after the last.
    pub(super) edges: Vec<Edge>,
    nonzeros: usize,
    pub(super) is_symmetric: OnceLock<bool>,
}

/// A boundary between blocks, with the totals of those before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Edge {
    pub(super) rows: usize,
    pub(super) cost: usize,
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
        check_shape(rows, columns)?;
        let nonzeros = blocks.iter().map(|block| block.nonzeros).sum();
        let map = pack_columns(&mut blocks, rows, columns)?.map(Arc::new);
        Self::stack((columns, nonzeros), blocks, map)
    }

    /// Stacks the blocks as they are. `nonzeros` counts the entries before any were merged.
    pub(super) fn stack(
        (columns, nonzeros): (usize, usize),
        mut blocks: Vec<Block>,
        map: Option<Arc<ColumnMap>>,
    ) -> Result<Self> {
        let rows = blocks.iter().map(|block| block.rows).sum();
        let mut edges = memory::with_capacity(blocks.len() + 1)?;
        edges.push(Edge::default());
        if columns == 0 {
            blocks.iter_mut().for_each(|block| *block = Block::without_columns(block.rows));
        }
        pool::try_map(
            blocks.iter_mut(),
            pool::parts(rows, ROWS_PER_THREAD) > 1,
            Block::order_rows,
        )?;
        for (k, block) in blocks.iter().enumerate() {
            let Edge { rows, cost } = edges[k];
            edges.push(Edge { rows: rows + block.rows, cost: cost + block.cost() });
        }
        Ok(Self {
            store: Arc::new(Store { blocks, edges, nonzeros, is_symmetric: OnceLock::new() }),
            map,
            columns,
            kernel: None,
        })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.store.edges[self.store.blocks.len()].rows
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
        self.store.edges[self.store.blocks.len()].cost
    }

    /// Whether every entry is stored.
    pub(crate) fn is_dense(&self) -> bool {
        self.store
            .blocks
            .iter()
            .all(|block| block.tile().is_some_and(|tile| tile.width == self.columns))
    }

    /// Whether every block holds compressed rows.
    pub(crate) fn is_sparse(&self) -> bool {
        self.store.blocks.iter().all(|block| block.tile().is_none())
    }

    /// Whether the entries of a row lie far apart, so that single rows are slow to read.
    pub(crate) fn is_by_column(&self) -> bool {
        self.store.blocks.iter().filter_map(Block::tile).any(Tile::is_by_column)
    }

    /// Z in X = Z·Pᵀ, if the columns are packed; see [`ColumnMap`].
    pub(crate) fn packed(&self) -> Option<Self> {
        let columns = self.map.as_ref()?.packed_columns();
        Some(Self { map: None, columns, ..self.clone() })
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

    /// out ← shift·v + P·packed, where `base` is (shift, v). P's entries are squared if `SQUARED`.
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

    /// Every row, in order. The matrix must have no column map; see [`Self::packed`].
    pub(crate) fn row_refs(&self) -> impl Iterator<Item = RowRef<'_>> {
        assert!(self.map.is_none());
        self.store.blocks.iter().flat_map(Block::row_refs)
    }
}

impl std::fmt::Debug for Matrix {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "Matrix({} by {}, {} nonzeros)", self.rows(), self.columns, self.nonzeros())
    }
}
