//! Factors L·D·Lᵀ of symmetric indefinite matrices, by faer on the calling thread.

use faer::diag::{DiagMut, DiagRef};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::lblt;
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::{Conj, MatMut, MatRef, Par, Side};

use super::dense::Stack;
use super::sparse_cholesky::{Ordered, check_room_for_blocks, pattern, scratch};
use super::triangle::Triangle;
use crate::error::Result;
use crate::sys::memory;

/// With the pivots of Bunch and Kaufman, so that D has blocks of one and two rows.
#[derive(Default)]
pub(super) struct DenseLdl {
    /// The lower triangle by columns before `factor`, and the factor after.
    pub(super) entries: Vec<f64>,
    subdiagonal: Vec<f64>,
    order: [Vec<usize>; 2],
    stack: Stack,
}

impl DenseLdl {
    /// Returns the number of negative eigenvalues, unless the matrix is singular.
    pub(super) fn factor(&mut self, n: usize) -> Result<Option<usize>> {
        let [forward, inverse] = &mut self.order;
        memory::resize(&mut self.subdiagonal, n)?;
        self.subdiagonal.fill(0.0);
        memory::resize(forward, n)?;
        memory::resize(inverse, n)?;
        let need =
            lblt::factor::cholesky_in_place_scratch::<usize, f64>(n, Par::Seq, Default::default());
        lblt::factor::cholesky_in_place(
            MatMut::from_column_major_slice_mut(&mut self.entries, n, n),
            DiagMut::from_slice_mut(&mut self.subdiagonal),
            forward,
            inverse,
            Par::Seq,
            self.stack.holding(n, need)?,
            Default::default(),
        );
        // The pivots are chosen so that a block of two rows has an eigenvalue of each sign.
        let (mut negatives, mut j) = (0, 0);
        while j < n {
            let (pivot, is_pair) = (self.entries[j * (n + 1)], self.subdiagonal[j] != 0.0);
            if !pivot.is_finite() || (pivot == 0.0 && !is_pair) {
                return Ok(None);
            }
            negatives += usize::from(is_pair || pivot < 0.0);
            j += 1 + usize::from(is_pair);
        }
        Ok(Some(negatives))
    }

    pub(super) fn solve(&mut self, v: &mut [f64]) -> Result<()> {
        let n = v.len();
        let factor = MatRef::from_column_major_slice(&self.entries, n, n);
        lblt::solve::solve_in_place(
            factor,
            factor.diagonal(),
            DiagRef::from_slice(&self.subdiagonal),
            PermRef::new_checked(&self.order[0], &self.order[1], n),
            MatMut::from_column_major_slice_mut(v, n, 1),
            Par::Seq,
            self.stack
                .holding(n, lblt::solve::solve_in_place_scratch::<usize, f64>(n, 1, Par::Seq))?,
        );
        Ok(())
    }
}

/// In a fixed order, with a diagonal D. The matrix must be regularised so that no pivot is near 0.
pub(super) struct SparseLdl {
    /// The matrix to factor. Its values may change.
    pub(super) a: Triangle,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    buffer: MemBuffer,
}

impl SparseLdl {
    pub(super) fn new(ordered: Ordered) -> Result<Self> {
        let (a, symbolic) = ordered.analyse(SupernodalThreshold::AUTO)?;
        let to_factor =
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let buffer = scratch(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))?;
        Ok(Self { a, factor: memory::zeros(symbolic.len_val())?, symbolic, buffer })
    }

    /// Returns the number of negative eigenvalues, unless a pivot is 0.
    pub(super) fn factor(&mut self) -> Result<Option<usize>> {
        check_room_for_blocks(&self.symbolic)?;
        let outcome = self.symbolic.factorize_numeric_ldlt(
            &mut self.factor,
            SparseColMatRef::new(pattern(&self.a), &self.a.value),
            Side::Lower,
            Default::default(),
            Par::Seq,
            MemStack::new(&mut self.buffer),
            Default::default(),
        );
        Ok(outcome.is_ok().then(|| self.negative_pivots()))
    }

    fn negative_pivots(&self) -> usize {
        let is_negative = |&at: &usize| self.factor[at] < 0.0;
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(it) => {
                it.col_ptr()[..self.a.size()].iter().copied().filter(is_negative).count()
            }
            SymbolicCholeskyRaw::Supernodal(it) => {
                let diagonal = |node: usize| {
                    let width = it.supernode_end()[node] - it.supernode_begin()[node];
                    let height = width + it.supernode(node).pattern().len();
                    (0..width).map(move |j| it.col_ptr_for_val()[node] + j * (height + 1))
                };
                (0..it.n_supernodes()).flat_map(diagonal).filter(is_negative).count()
            }
        }
    }

    pub(super) fn solve(&mut self, v: &mut [f64]) {
        LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(v, self.a.size(), 1),
            Par::Seq,
            MemStack::new(&mut self.buffer),
        );
    }
}
