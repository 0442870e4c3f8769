//! A few Lanczos steps on B = (H + σI)⁻¹, which approximate the eigenvalues of H nearest to −σ.
//!
//! Each step costs one solve with the factor.

use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::sparse_cholesky::SparseCholesky;
use crate::linalg::vector;
use crate::step::reduced::secular::Secular;
use crate::step::reduced::tridiagonal::Tridiagonal;
use crate::sys::memory;

/// One step would be Newton's method for the multiplier, and inverse iteration for the eigenvector.
/// A few more save factorisations, and further ones hardly do.
const STEPS: usize = 4;

#[derive(Default)]
pub(super) struct Ritz {
    basis: [Vec<f64>; STEPS + 1],
    /// Of B on the basis.
    eigen: Eigen,
    /// The coupling of the basis to the next vector.
    beta: f64,
    secular: Secular,
}

impl Ritz {
    /// Runs the process from `start`, which is not zero.
    pub(super) fn run(&mut self, factor: &mut SparseCholesky, start: &[f64]) -> Result<()> {
        self.basis.iter_mut().try_for_each(|q| memory::resize(q, start.len()))?;
        let norm = vector::norm(start);
        self.basis[0].iter_mut().zip(start).for_each(|(q, start)| *q = start / norm);
        let (mut t, mut size) = ([[0.0; STEPS]; STEPS], 0);
        while size < STEPS {
            size += 1;
            let (basis, [next, ..]) = self.basis.split_at_mut(size) else { unreachable!() };
            next.copy_from_slice(&basis[size - 1]);
            factor.solve(next);
            let before = vector::norm(next);
            for _ in 0..2 {
                let overlaps = &mut [0.0; STEPS][..size];
                vector::dots(overlaps, |i| (&basis[i], next));
                vector::combine_with(next, 1.0, size, |i| (-overlaps[i], &basis[i]));
                vector::add_kernel(&mut t[size - 1][..size], 1.0, overlaps);
            }
            self.beta = vector::norm(next);
            if self.beta <= 64.0 * f64::EPSILON * before {
                break;
            }
            next.iter_mut().for_each(|entry| *entry /= self.beta);
        }
        let mut whole: [f64; STEPS * STEPS] = std::array::from_fn(|at| {
            let (i, j) = (at / size % size, at % size);
            t[i.max(j)][i.min(j)]
        });
        self.eigen.decompose(&mut whole[..size * size], size)
    }

    /// After a run from d(σ), whose length is `norm`: the μ at which Gauss's rule for
    /// ‖d(μ)‖² = dᵀ(I + (μ − σ)B)⁻²d gives radius². The rule is a lower bound, so the true μ is larger.
    pub(super) fn multiplier(&mut self, shift: f64, norm: f64, radius: f64) -> Result<f64> {
        let (nodes, size) = (&self.eigen.values, self.eigen.values.len());
        let (mut diagonal, mut c) = ([0.0; STEPS], [0.0; STEPS]);
        for (k, node) in nodes.iter().enumerate() {
            let curvature = 1.0 / node.max(f64::EPSILON * nodes[size - 1]);
            (diagonal[k], c[k]) = (curvature - shift, norm * self.eigen.vector(k)[0] * curvature);
        }
        let t = Tridiagonal { diagonal: &diagonal[..size], beside: &[] };
        self.secular.multiplier = 0.0;
        self.secular.solve(t, &c[..size], radius, 0.0)?;
        Ok(self.secular.multiplier)
    }

    /// Writes the unit Ritz vector of B's largest eigenvalue, and returns its relative residual.
    pub(super) fn dominant(&self, out: &mut [f64]) -> f64 {
        let last = self.eigen.values.len() - 1;
        let y = self.eigen.vector(last);
        vector::combine_with(out, 0.0, y.len(), |i| (y[i], &self.basis[i]));
        (self.beta * y[last]).abs() / self.eigen.values[last]
    }
}
