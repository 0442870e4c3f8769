//! The true curvature of the Lagrangian on a face: the null space of the active constraints.
//!
//! Lanczos's method with the factored model M as a constraint preconditioner: Gould, Hribar and Nocedal,
//! "On the solution of equality constrained quadratic programming problems arising in optimization"
//! (2001). The directions are orthonormal under M, so an eigenvalue is the ratio of the true curvature to
//! the model's. Each direction costs one product with W.

use super::FEW;
use super::subproblem::{Activity, Subproblem};
use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// Among many variables, it ends once Newton's equations have a residual r with ‖r‖² ≤ this·‖g‖², under M⁻¹.
const RESIDUAL: f64 = 1e-5;
/// The directions between two tests of that.
const STRIDE: usize = 6;
/// Among many variables, this bounds n times the number of directions, and so their memory.
const MAX_ENTRIES: usize = 5_000_000;

/// A subproblem whose latest factor is that of M = W + shift·I on this active set.
pub(super) struct Face<'q> {
    pub(super) qp: &'q mut Subproblem,
    pub(super) active: &'q [Activity],
    pub(super) shift: f64,
}

/// A direction v, with M·v and W·v.
pub(super) struct Direction {
    pub(super) v: Vec<f64>,
    pub(super) mv: Vec<f64>,
    pub(super) wv: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Tangent {
    n: usize,
    directions: Vec<Direction>,
    eigen: Eigen,
    /// The gradient along each eigenvector.
    pub(super) slopes: Vec<f64>,
    /// The error in an eigenvalue.
    pub(super) error: f64,
    /// Whether the directions span the face.
    pub(super) is_complete: bool,
    /// Whether they solve Newton's equations on it.
    pub(super) is_converged: bool,
}

impl Face<'_> {
    /// The v on the face that minimises ½·vᵀMv − rᵀv.
    fn project(&mut self, r: &[f64]) -> Result<Vec<f64>> {
        let mut v = self.qp.solve_kkt(memory::copy(r)?)?;
        v.truncate(self.qp.n);
        Ok(v)
    }

    fn model(&self, v: &[f64]) -> Result<Vec<f64>> {
        let mut mv = memory::zeros(v.len())?;
        self.qp.w.multiply(v, &mut mv);
        vector::add(&mut mv, self.shift, v);
        Ok(mv)
    }

    /// The projection v of r, made M-orthonormal to these directions, and M·v; unless it lies in their span.
    pub(super) fn extend(
        &mut self,
        r: &[f64],
        earlier: &[Direction],
    ) -> Result<Option<[Vec<f64>; 2]>> {
        let mut v = self.project(r)?;
        for pass in 0..2 {
            let before = vector::norm(&v);
            for it in earlier {
                let overlap = vector::dot(&v, &it.mv);
                vector::add(&mut v, -overlap, &it.v);
            }
            // After cancellation, rounding may have carried v off the face, and it is then projected again.
            let (image, left) = (self.qp.image(&v)?, vector::norm(&v));
            let fixed = image.iter().zip(self.active).filter(|it| *it.1 != Activity::Free);
            let leak = fixed.fold(0.0, |most, it| it.0.abs().max(most));
            if !(left > 1e-9 * before && leak <= 1e-3 * vector::largest_magnitude(&v)) {
                return Ok(None);
            }
            if pass == 0 && !earlier.is_empty() && leak > 1e-10 * left {
                v = self.project(&self.model(&v)?)?;
            }
        }
        let mut mv = self.model(&v)?;
        let length = vector::dot(&v, &mv).sqrt();
        [&mut v, &mut mv].into_iter().for_each(|it| vector::scale(it, length.recip()));
        Ok(length.is_normal().then_some([v, mv]))
    }

    pub(super) fn random(&self, random: &mut Random) -> Result<Vec<f64>> {
        memory::collect((0..self.qp.n).map(|_| random.uniform() - 0.5))
    }
}

impl Tangent {
    /// `product` gives W·v to a relative error of about `accuracy`, or nothing outside the domain. If it
    /// `is_cheap`, the second direction is random, to find curvature outside the Krylov space of the gradient.
    pub(super) fn measure(
        face: &mut Face,
        gradient: &[f64],
        (accuracy, is_cheap): (f64, bool),
        mut product: impl FnMut(&Face, &[f64], &mut Run) -> Result<Option<Vec<f64>>>,
        run: &mut Run,
    ) -> Result<Self> {
        let (n, mut random) = (face.qp.n, Random::new(1));
        let mut tangent = Self { n, ..Self::default() };
        let most = if n <= FEW { n } else { (MAX_ENTRIES / n).clamp(4 * STRIDE, FEW) };
        // How many of the products W·v have been tried as new directions.
        let mut followed = 0;
        while tangent.directions.len() < most && !tangent.is_converged {
            let (count, known) = (tangent.directions.len(), &tangent.directions[..]);
            let mut found = if count == 0 { face.extend(gradient, known)? } else { None };
            while found.is_none() && followed < count && !(is_cheap && count == 1) {
                found = face.extend(&known[followed].wv, known)?;
                followed += 1;
            }
            if found.is_none() {
                found = face.extend(&face.random(&mut random)?, known)?;
            }
            let Some([v, mv]) = found else {
                tangent.is_converged = true;
                break;
            };
            let Some(wv) = product(face, &v, run)? else { break };
            memory::push(&mut tangent.directions, Direction { v, mv, wv })?;
            if n > FEW && (count + 1) % STRIDE == 0 && (!is_cheap || count + 1 >= 4 * STRIDE) {
                tangent.decompose(gradient, accuracy)?;
                tangent.is_converged = tangent.has_small_residual(face, gradient)?;
            }
        }
        let fixed = face.active.iter().filter(|&&it| it != Activity::Free).count();
        tangent.is_complete = tangent.directions.len() + fixed >= n;
        tangent.is_converged |= tangent.directions.len() == n;
        tangent.decompose(gradient, accuracy).map(|()| tangent)
    }

    fn decompose(&mut self, gradient: &[f64], accuracy: f64) -> Result<()> {
        let (all, k) = (&self.directions, self.directions.len());
        if k == 0 {
            return Ok(());
        }
        let (mut t, mut asymmetry) = (memory::zeros(k * k)?, 0.0_f64);
        vector::dots(&mut t, |at| (&all[at / k].v, &all[at % k].wv));
        for (i, j) in (0..k).flat_map(|i| (0..i).map(move |j| (i, j))) {
            asymmetry = asymmetry.max((t[i * k + j] - t[j * k + i]).abs());
            t[i * k + j] = t[i * k + j].midpoint(t[j * k + i]);
            t[j * k + i] = t[i * k + j];
        }
        self.eigen.decompose(&mut t, k)?;
        self.error =
            (accuracy * vector::largest_magnitude(&self.eigen.values).max(1.0)).max(asymmetry);
        let along = memory::collect(all.iter().map(|it| vector::dot(&it.v, gradient)))?;
        self.slopes = memory::collect((0..k).map(|i| vector::dot(self.eigen.vector(i), &along)))?;
        Ok(())
    }

    /// The eigenvalues, in increasing order.
    pub(super) fn values(&self) -> &[f64] {
        &self.eigen.values
    }

    /// The curvature that is assumed along eigenvector i.
    pub(super) fn curvature(&self, i: usize) -> f64 {
        self.eigen.values[i].abs().max(self.error)
    }

    /// Whether the curvature along eigenvector i is lost in the error.
    pub(super) fn is_weak(&self, i: usize) -> bool {
        self.eigen.values[i].abs() <= 10.0 * self.error
    }

    /// The coefficients of the eigenvectors in the M-orthogonal projection of r on the directions.
    pub(super) fn coordinates(&self, r: &[f64]) -> Result<Vec<f64>> {
        let along = memory::collect(self.directions.iter().map(|it| vector::dot(&it.mv, r)))?;
        memory::collect((0..along.len()).map(|i| vector::dot(self.eigen.vector(i), &along)))
    }

    /// The sum of `weight(i)` times eigenvector i, or times its product with M or W.
    pub(super) fn combine(
        &self,
        part: fn(&Direction) -> &[f64],
        weight: impl Fn(usize) -> f64,
    ) -> Result<Vec<f64>> {
        let (k, mut sum) = (self.directions.len(), memory::zeros(self.n)?);
        let mut weights = memory::zeros(k)?;
        for i in (0..k).filter(|&i| weight(i) != 0.0) {
            vector::add(&mut weights, weight(i), self.eigen.vector(i));
        }
        vector::combine_with(&mut sum, 0.0, k, |j| (weights[j], part(&self.directions[j])));
        Ok(sum)
    }

    pub(super) fn eigenvector(&self, i: usize) -> Result<Vec<f64>> {
        self.combine(|it| &it.v, |j| f64::from(j == i))
    }

    /// Newton's step, or its product with M or W.
    pub(super) fn step(&self, part: fn(&Direction) -> &[f64]) -> Result<Vec<f64>> {
        self.combine(part, |i| -self.slopes[i] / self.curvature(i))
    }

    fn has_small_residual(&self, face: &mut Face, gradient: &[f64]) -> Result<bool> {
        let mut left = self.step(|it| &it.wv)?;
        vector::add(&mut left, 1.0, gradient);
        let projected = face.project(&left)?;
        Ok(vector::dot(&projected, &face.model(&projected)?)
            <= RESIDUAL * vector::dot(&self.slopes, &self.slopes))
    }
}
