//! Sparse Cholesky factors of A + shift·I, by faer on the calling thread.
//!
//! The ordering comes first and alone: it says what a factor costs, in memory of the order of A's.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    self, CholeskySymbolicParams, LltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
};
use faer::sparse::linalg::{SupernodalThreshold, amd};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::gemm;
use super::triangle::{Bounds, Triangle};
use crate::error::{Error, Result, Status};
use crate::sys::memory;

/// The size of a factor.
#[derive(Clone, Copy)]
pub(crate) struct Fill {
    /// Its entries below the diagonal.
    pub(crate) entries: f64,
    /// The multiplications that find them.
    pub(crate) flops: f64,
}

/// A matrix with an order of elimination, by approximate minimum degree.
pub(crate) struct Ordered {
    a: Triangle,
    forward: Vec<usize>,
    inverse: Vec<usize>,
    pub(crate) fill: Fill,
}

impl Ordered {
    pub(crate) fn new(a: Triangle) -> Result<Self> {
        let n = a.size();
        let (mut forward, mut inverse) = (memory::zeros(n)?, memory::zeros(n)?);
        let mut buffer = scratch(amd::order_scratch::<usize>(n, a.row.len()))?;
        let stack = MemStack::new(&mut buffer);
        let count = amd::order(&mut forward, &mut inverse, pattern(&a), Default::default(), stack)
            .map_err(|_| no_room())?;
        let fill = Fill { entries: count.n_div, flops: count.n_mult_subs_ldl };
        Ok(Self { a, forward, inverse, fill })
    }

    /// The matrix, and where its factor has entries.
    pub(super) fn analyse(
        self,
        threshold: SupernodalThreshold,
    ) -> Result<(Triangle, SymbolicCholesky<usize>)> {
        let order = PermRef::new_checked(&self.forward, &self.inverse, self.a.size());
        let symbolic = cholesky::factorize_symbolic_cholesky(
            pattern(&self.a),
            Side::Lower,
            SymmetricOrdering::Custom(order),
            CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: threshold,
                ..Default::default()
            },
        );
        Ok((self.a, symbolic.map_err(|_| no_room())?))
    }
}

/// The symbolic analysis, and the factor at the latest shift.
pub(crate) struct SparseCholesky {
    /// A, with the latest shift on its diagonal.
    shifted: Triangle,
    pub(crate) diagonal: Vec<f64>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    buffer: MemBuffer,
    /// The shift of the factor, if there is one.
    pub(crate) shift: Option<f64>,
    pub(crate) bounds: Bounds,
}

impl SparseCholesky {
    /// Allocates all that `factor` and `solve` need.
    pub(crate) fn new(ordered: Ordered) -> Result<Self> {
        Self::with(ordered, SupernodalThreshold::AUTO)
    }

    /// The same with no dense blocks, as [`Self::inverse_diagonal`] needs.
    pub(crate) fn by_single_columns(ordered: Ordered) -> Result<Self> {
        Self::with(ordered, SupernodalThreshold::FORCE_SIMPLICIAL)
    }

    fn with(ordered: Ordered, threshold: SupernodalThreshold) -> Result<Self> {
        let (a, symbolic) = ordered.analyse(threshold)?;
        let to_factor = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        Ok(Self {
            buffer: scratch(to_factor.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))?,
            factor: memory::zeros(symbolic.len_val())?,
            diagonal: memory::collect((0..a.size()).map(|j| a.diagonal(j)))?,
            bounds: a.bounds()?,
            shifted: a,
            shift: None,
            symbolic,
        })
    }

    /// Has `fill` change the values of A. The bounds stay those of the first.
    pub(crate) fn refill(&mut self, fill: impl FnOnce(&mut Triangle)) {
        fill(&mut self.shifted);
        self.diagonal.iter_mut().enumerate().for_each(|(j, it)| *it = self.shifted.diagonal(j));
        self.shift = None;
    }

    /// Factors A + shift·I unless that is at hand, and says whether it is positive definite.
    pub(crate) fn factor(&mut self, shift: f64) -> Result<bool> {
        if self.shift != Some(shift) {
            check_room_for_blocks(&self.symbolic)?;
            let a = &mut self.shifted;
            a.start.iter().zip(&self.diagonal).for_each(|(&at, entry)| a.value[at] = entry + shift);
            let outcome = self.symbolic.factorize_numeric_llt(
                &mut self.factor,
                SparseColMatRef::new(pattern(a), &a.value),
                Side::Lower,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut self.buffer),
                Default::default(),
            );
            self.shift = outcome.is_ok().then_some(shift);
        }
        Ok(self.shift.is_some())
    }

    /// The diagonal of Z = (A + shift·I)⁻¹, at about twice the cost of the factor L. From the last column
    /// back, Z·L = L⁻ᵀ gives Z wherever L has an entry: Takahashi, Fagan and Chin, "Formation of a sparse
    /// bus impedance matrix and its application to short circuit study" (1973).
    pub(crate) fn inverse_diagonal(&self) -> Result<Vec<f64>> {
        let (SymbolicCholeskyRaw::Simplicial(pattern), Some(order)) =
            (self.symbolic.raw(), self.symbolic.perm())
        else {
            unreachable!("the factor is by single columns")
        };
        let (n, l, start, row) =
            (self.diagonal.len(), &self.factor, pattern.col_ptr(), pattern.row_idx());
        let (mut z, mut column, mut sums) =
            (memory::zeros::<f64>(l.len())?, memory::zeros::<f64>(n)?, memory::zeros::<f64>(n)?);
        for j in (0..n).rev() {
            let (below, pivot) = (start[j] + 1..start[j + 1], l[start[j]]);
            below.clone().for_each(|at| (column[row[at]], sums[row[at]]) = (l[at] / pivot, 0.0));
            for &k in &row[below.clone()] {
                let mut sum = z[start[k]] * column[k];
                for at in start[k] + 1..start[k + 1] {
                    sums[row[at]] += z[at] * column[k];
                    sum += z[at] * column[row[at]];
                }
                sums[k] += sum;
            }
            z[start[j]] = pivot.powi(-2);
            for at in below {
                z[at] = -sums[row[at]];
                z[start[j]] -= z[at] * std::mem::take(&mut column[row[at]]);
            }
        }
        memory::collect(order.arrays().1.iter().map(|&place| z[start[place]]))
    }

    /// v ← (A + shift·I)⁻¹v.
    pub(crate) fn solve(&mut self, v: &mut [f64]) {
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(v, self.diagonal.len(), 1),
            Par::Seq,
            MemStack::new(&mut self.buffer),
        );
    }
}

/// A supernodal factorisation multiplies dense blocks.
pub(super) fn check_room_for_blocks(symbolic: &SymbolicCholesky<usize>) -> Result<()> {
    match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(_) => Ok(()),
        SymbolicCholeskyRaw::Supernodal(_) => gemm::check_room_to_pack(symbolic.nrows()),
    }
}

pub(super) fn pattern(a: &Triangle) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(a.size(), a.size(), &a.start, None, &a.row)
}

pub(super) fn scratch(need: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(need).map_err(|_| no_room())
}

pub(super) fn no_room() -> Error {
    Error::new(Status::OutOfMemory, "out of memory in a sparse factorisation")
}
