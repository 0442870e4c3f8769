//! Small dense factorisations, by faer on the calling thread, with reusable work space.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::{llt, llt_pivoting};
use faer::linalg::evd::{self, ComputeEigenvectors};

use faer::linalg::svd::{self, ComputeSvdVectors};
use faer::linalg::triangular_inverse;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;

use faer::{MatMut, MatRef, Par};

use super::{gemm, vector};
use crate::error::{Error, Result, Status};
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// faer's scratch memory, which only grows.
#[derive(Default)]
pub(super) struct Stack(Option<MemBuffer>);

impl Stack {
    /// Makes ready for a call on matrices of this `order`, which has this `need`.
    pub(super) fn holding(&mut self, order: usize, need: StackReq) -> Result<&mut MemStack> {
        gemm::check_room_to_pack(order)?;
        if !self.0.as_mut().is_some_and(|buffer| MemStack::new(buffer).can_hold(need)) {
            self.0 = MemBuffer::try_new(need).ok();
        }
        let no_room = || Error::new(Status::OutOfMemory, "out of memory in a dense factorisation");
        Ok(MemStack::new(self.0.as_mut().ok_or_else(no_room)?))
    }
}

/// The eigendecomposition of a symmetric matrix.
#[derive(Default)]
pub(crate) struct Eigen {
    /// In increasing order.
    pub(crate) values: Vec<f64>,
    /// By columns.
    pub(crate) vectors: Vec<f64>,
    stack: Stack,
}

impl Eigen {
    /// Allocates what an n by n matrix needs.
    pub(crate) fn prepare(&mut self, n: usize) -> Result<()> {
        memory::resize(&mut self.values, n)?;
        memory::resize(&mut self.vectors, n.saturating_mul(n))?;
        self.stack.holding(n, Self::need(n)).map(drop)
    }

    fn need(n: usize) -> StackReq {
        // faer's formula subtracts 1 from n.
        evd::self_adjoint_evd_scratch::<f64>(
            n.max(1),
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        )
    }

    /// Decomposes the n by n `matrix`, which is left scaled.
    pub(crate) fn decompose(&mut self, matrix: &mut [f64], n: usize) -> Result<()> {
        if matrix.iter().any(|entry| !entry.is_finite()) {
            return Err(Error::not_finite("the curvature overflowed; the problem needs rescaling"));
        }
        self.prepare(n)?;
        let size = vector::largest_magnitude(matrix).max(f64::MIN_POSITIVE);
        matrix.iter_mut().for_each(|entry| *entry /= size);
        evd::self_adjoint_evd(
            MatRef::from_column_major_slice(matrix, n, n),
            DiagMut::from_slice_mut(&mut self.values),
            Some(MatMut::from_column_major_slice_mut(&mut self.vectors, n, n)),
            Par::Seq,
            self.stack.holding(n, Self::need(n))?,
            Default::default(),
        )
        .map_err(|_| Error::stalled("the dense eigensolver did not converge"))?;
        vector::scale(&mut self.values, size);
        Ok(())
    }

    /// The unit eigenvector of `values[k]`.
    pub(crate) fn vector(&self, k: usize) -> &[f64] {
        let n = self.values.len();
        &self.vectors[k * n..][..n]
    }
}

/// The singular values of a matrix, and its right singular vectors.
#[derive(Default)]
pub(crate) struct Svd {
    /// In decreasing order.
    pub(crate) values: Vec<f64>,
    /// One after another.
    pub(crate) vectors: Vec<f64>,
    /// Work space, as long as `values`.
    pub(crate) work: Vec<f64>,
}

impl Svd {
    /// Decomposes the m by n `matrix`, which is by columns.
    pub(crate) fn decompose(&mut self, matrix: &[f64], (m, n): (usize, usize)) -> Result<()> {
        let (count, mut stack) = (m.min(n), Stack::default());
        memory::resize(&mut self.values, count)?;
        memory::resize(&mut self.work, count)?;
        memory::resize(&mut self.vectors, count * n)?;
        if count == 0 {
            return Ok(());
        }
        let (left, right) = (ComputeSvdVectors::No, ComputeSvdVectors::Thin);
        svd::svd(
            MatRef::from_column_major_slice(matrix, m, n),
            DiagMut::from_slice_mut(&mut self.values),
            None,
            Some(MatMut::from_column_major_slice_mut(&mut self.vectors, n, count)),
            Par::Seq,
            stack.holding(
                m.max(n),
                svd::svd_scratch::<f64>(m, n, left, right, Par::Seq, Default::default()),
            )?,
            Default::default(),
        )
        .map_err(|_| Error::stalled("the singular value decomposition did not converge"))
    }
}

/// The Cholesky factor of a positive definite matrix.
#[derive(Default)]
pub(crate) struct Cholesky {
    /// The matrix before `factor`, and its factor after.
    pub(crate) entries: Vec<f64>,
    stack: Stack,
}

impl Cholesky {
    /// Factors the n by n `entries` in place, and says whether they were positive definite.
    pub(crate) fn factor(&mut self, n: usize) -> Result<bool> {
        factor_in_place(
            MatMut::from_column_major_slice_mut(&mut self.entries, n, n),
            &mut self.stack,
        )
    }

    /// Updates the factor of an n by n matrix to that of a `size` by `size` one, whose leading block is the
    /// `kept` rows and columns of the old. [`Self::remove`] must have been called on the others. `entry(i, j)`
    /// gives the new matrix, for i ≥ j. Each new column costs O(n²). Says whether it is positive definite.
    pub(crate) fn extend(
        &mut self,
        (n, kept): (usize, &[usize]),
        size: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Result<bool> {
        // The kept entries close up, and then spread out to the new size, both in place.
        let (old, entries) = (kept.len(), &mut self.entries);
        for (b, &j) in kept.iter().enumerate().filter(|_| old < n) {
            kept.iter()
                .enumerate()
                .skip(b)
                .for_each(|(a, &i)| entries[b * old + a] = entries[j * n + i]);
        }
        memory::reserve(entries, (size * size).saturating_sub(entries.len()))?;
        entries.resize(size * size, 0.0);
        for j in (0..old).rev().filter(|_| old < size) {
            entries.copy_within(j * old + j..(j + 1) * old, j * size + j);
        }
        for (j, column) in entries.chunks_mut(size.max(1)).enumerate() {
            (j.max(old)..size).for_each(|i| column[i] = entry(i, j));
        }
        let (first, _, mut below, mut last) =
            MatMut::from_column_major_slice_mut(entries, size, size).split_at_mut(old, old);
        gemm::check_room_to_pack(size)?;
        solve_lower_triangular_in_place(first.as_ref(), below.as_mut().transpose_mut(), Par::Seq);
        gemm::add_product(last.as_mut(), -1.0, below.as_ref(), below.as_ref().transpose())?;
        factor_in_place(last, &mut self.stack)
    }

    /// Factors a semidefinite matrix with complete pivoting, and writes the permutation to `order`. From the
    /// first pivot that is at most `least`, the factor is the identity. Returns the rank, or `None` if an
    /// entry is not finite.
    pub(crate) fn factor_pivoted(
        &mut self,
        order: &mut [usize],
        least: f64,
    ) -> Result<Option<usize>> {
        use llt_pivoting::factor::{cholesky_in_place, cholesky_in_place_scratch};
        let (n, mut places) = (order.len(), memory::zeros(order.len())?);
        let need = cholesky_in_place_scratch::<usize, f64>(n, Par::Seq, Default::default());
        let matrix = MatMut::from_column_major_slice_mut(&mut self.entries, n, n);
        let stack = self.stack.holding(n, need)?;
        let Ok((found, _)) =
            cholesky_in_place(matrix, order, &mut places, Par::Seq, stack, Default::default())
        else {
            return Ok(None);
        };
        let roots = self.entries.iter().step_by(n + 1).take(found.rank);
        let rank = roots.take_while(|&root| root * root > least).count();
        self.entries[rank * n..].fill(0.0);
        self.entries.iter_mut().step_by(n + 1).skip(rank).for_each(|root| *root = 1.0);
        Ok(Some(rank))
    }

    /// v ← A⁻¹v.
    pub(crate) fn solve(&mut self, v: &mut [f64]) -> Result<()> {
        self.solve_each(v, v.len())
    }

    /// The same for vectors of length n that lie one after another.
    pub(crate) fn solve_each(&mut self, vectors: &mut [f64], n: usize) -> Result<()> {
        let count = vectors.len() / n.max(1);
        let stack = self
            .stack
            .holding(n.max(count), llt::solve::solve_in_place_scratch::<f64>(n, count, Par::Seq))?;
        let factor = MatRef::from_column_major_slice(&self.entries, n, n);
        let vectors = MatMut::from_column_major_slice_mut(vectors, n, count);
        llt::solve::solve_in_place(factor, vectors, Par::Seq, stack);
        Ok(())
    }

    /// L⁻¹, by rows.
    pub(crate) fn inverse_root(&self, n: usize) -> Result<Vec<f64>> {
        let mut inverse = memory::zeros(n * n)?;
        gemm::check_room_to_pack(n)?;
        triangular_inverse::invert_lower_triangular(
            MatMut::from_row_major_slice_mut(&mut inverse, n, n),
            MatRef::from_column_major_slice(&self.entries, n, n),
            Par::Seq,
        );
        Ok(inverse)
    }

    /// Updates the factor to that of A with row and column j replaced by the identity's.
    /// Givens rotations fold
    /// column j of L into the later ones, in O(n²).
    pub(crate) fn remove(&mut self, j: usize, n: usize) {
        let (before, later) = self.entries.split_at_mut((j + 1) * n);
        let v = &mut before[j * n..];
        vectorized!(for (k, column) in (j + 1..).zip(later.chunks_mut(n)) {
            let length = (column[k] * column[k] + v[k] * v[k]).sqrt();
            let (cos, sin) = (column[k] / length, v[k] / length);
            for (l, v) in column[k..].iter_mut().zip(&mut v[k..]) {
                (*l, *v) = (cos * *l + sin * *v, cos * *v - sin * *l);
            }
        });
        v.fill(0.0);
        (0..=j).for_each(|k| before[k * n + j] = f64::from(k == j));
    }
}

fn factor_in_place(matrix: MatMut<f64>, stack: &mut Stack) -> Result<bool> {
    let need =
        llt::factor::cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
    let (stack, unregularised) = (stack.holding(matrix.nrows(), need)?, Default::default());
    Ok(llt::factor::cholesky_in_place(matrix, unregularised, Par::Seq, stack, Default::default())
        .is_ok())
}
