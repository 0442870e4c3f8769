//! Sparse LU factors with partial pivoting, by faer on the calling thread. The pattern is analysed once.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{self, LuRef, NumericLu, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};

use super::gemm;
use super::sparse_cholesky::{Fill, Ordered, no_room, scratch};
use super::structure::{ByColumns, Structure};
use super::triangle::Triangle;
use crate::error::Result;
use crate::sys::memory;

pub(crate) struct SparseLu {
    /// A, by columns.
    start: Vec<u32>,
    row: Vec<u32>,
    value: Vec<f64>,
    symbolic: SymbolicLu<u32>,
    numeric: NumericLu<u32, f64>,
    buffer: MemBuffer,
}

impl SparseLu {
    /// Indices have 32 bits, and the ordering needs room for a few times the entries.
    pub(crate) const MAX_ENTRIES: usize = 1 << 28;
    /// About the size of the factors of a square A. Without pivoting they would be twice the Cholesky
    /// factor of A + Aᵀ, and pivoting about doubles each column.
    pub(crate) fn estimate(a: &Structure) -> Result<Fill> {
        let n = a.columns;
        let entries = a.entries().map(|(i, j)| (i.min(j), i.max(j))).chain((0..n).map(|j| (j, j)));
        let Structure { start, index, .. } = Structure::of_entries((n, n), entries)?.0;
        let row = memory::collect(index.into_iter().map(|i| i as usize))?;
        let fill = Ordered::new(Triangle { start, row, value: Vec::new() })?.fill;
        Ok(Fill { entries: 4.0 * fill.entries, flops: 8.0 * fill.flops })
    }

    /// A has at most [`Self::MAX_ENTRIES`].
    pub(crate) fn new(a: &ByColumns) -> Result<Self> {
        let start = memory::collect(a.start.iter().map(|&it| it as u32))?;
        let row = memory::collect(a.entries.iter().map(|entry| entry[0] as u32))?;
        check_room(start.len())?;
        let symbolic = lu::factorize_symbolic_lu(pattern(&start, &row), Default::default())
            .map_err(|_| no_room())?;
        let to_factor = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let buffer = scratch(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))?;
        let value = memory::zeros(row.len())?;
        Ok(Self { start, row, value, symbolic, numeric: NumericLu::new(), buffer })
    }

    /// Factors A·diag(`scales`), and says whether its pattern allows that. A pivot may be 0, and
    /// solutions are then not finite.
    pub(crate) fn factor(&mut self, a: &ByColumns, values: &[f64], scales: &[f64]) -> Result<bool> {
        for (j, scale) in scales.iter().enumerate() {
            let column = self.value[self.start[j] as usize..].iter_mut().zip(a.column(j));
            column.for_each(|(value, &[_, slot])| *value = scale * values[slot]);
        }
        gemm::check_room_to_pack(scales.len())?;
        check_room(scales.len())?;
        match self.symbolic.factorize_numeric_lu(
            &mut self.numeric,
            SparseColMatRef::new(pattern(&self.start, &self.row), &self.value),
            Par::Seq,
            MemStack::new(&mut self.buffer),
            Default::default(),
        ) {
            Ok(_) => Ok(true),
            Err(LuError::SymbolicSingular { .. }) => Ok(false),
            Err(LuError::Generic(_)) => Err(no_room()),
        }
    }

    /// v ← A⁻¹v, or A⁻ᵀv.
    pub(crate) fn solve(&mut self, transpose: bool, v: &mut [f64]) {
        let (lu, n) = (LuRef::new_unchecked(&self.symbolic, &self.numeric), v.len());
        let v = MatMut::from_column_major_slice_mut(v, n, 1);
        let stack = MemStack::new(&mut self.buffer);
        match transpose {
            true => lu.solve_transpose_in_place_with_conj(Conj::No, v, Par::Seq, stack),
            false => lu.solve_in_place_with_conj(Conj::No, v, Par::Seq, stack),
        }
    }
}

/// faer's LU has a few lists of n entries, and aborts if it cannot allocate those, so their room is sought first.
fn check_room(n: usize) -> Result<()> {
    memory::check_room(256 * n)
}

fn pattern<'a>(start: &'a [u32], row: &'a [u32]) -> SymbolicSparseColMatRef<'a, u32> {
    SymbolicSparseColMatRef::new_checked(start.len() - 1, start.len() - 1, start, None, row)
}
