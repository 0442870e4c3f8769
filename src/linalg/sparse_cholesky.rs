//! Sparse Cholesky factors of A + shift·I, by faer on the calling thread.
//!
//! The ordering comes first and alone: it says what a factor costs, in memory of the order of A's.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{self, LltRef, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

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
    pub(crate) fn new(Ordered { a, forward, inverse, .. }: Ordered) -> Result<Self> {
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&forward, &inverse, a.size()));
        let symbolic = cholesky::factorize_symbolic_cholesky(
            pattern(&a),
            Side::Lower,
            order,
            Default::default(),
        )
        .map_err(|_| no_room())?;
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

    /// Factors A + shift·I unless that is at hand, and says whether it is positive definite.
    pub(crate) fn factor(&mut self, shift: f64) -> bool {
        if self.shift != Some(shift) {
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
        self.shift.is_some()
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

fn pattern(a: &Triangle) -> SymbolicSparseColMatRef<'_, usize> {
    SymbolicSparseColMatRef::new_checked(a.size(), a.size(), &a.start, None, &a.row)
}

fn scratch(need: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(need).map_err(|_| no_room())
}

fn no_room() -> Error {
    Error::new(Status::OutOfMemory, "out of memory in a sparse factorisation")
}
