//! Symmetric tridiagonal matrices, and their factors after a shift. Each operation costs O(k).

use crate::error::Result;
use crate::linalg::vector;
use crate::sys::memory;
use crate::sys::random::Random;

/// A symmetric tridiagonal matrix. `beside[i]` couples i and i + 1; entries that it lacks are zero.
#[derive(Clone, Copy)]
pub(crate) struct Tridiagonal<'a> {
    pub(crate) diagonal: &'a [f64],
    pub(crate) beside: &'a [f64],
}

impl Tridiagonal<'_> {
    fn coupling(&self, i: usize) -> f64 {
        self.beside.get(i).copied().unwrap_or(0.0)
    }

    /// A bound on the norm.
    pub(crate) fn norm_bound(&self) -> f64 {
        let inside = self.beside.len().min(self.diagonal.len().saturating_sub(1));
        vector::largest_magnitude(self.diagonal)
            + 2.0 * vector::largest_magnitude(&self.beside[..inside])
    }

    /// An eigenvalue smaller than this in magnitude may be a rounded zero.
    pub(crate) fn rounding(&self) -> f64 {
        4.0 * f64::EPSILON * self.norm_bound() * (self.diagonal.len() as f64).sqrt()
    }
}

/// The factors L·D·Lᵀ of a shifted tridiagonal matrix.
#[derive(Default)]
pub(crate) struct Factors {
    pub(crate) pivots: Vec<f64>,
    /// `below[i]` is L's entry left of the diagonal in row i.
    below: Vec<f64>,
}

impl Factors {
    /// Allocates for a matrix of this size, so that nothing after can fail.
    pub(crate) fn make_room(&mut self, size: usize) -> Result<()> {
        memory::hold(&mut self.pivots, size)?;
        memory::hold(&mut self.below, size)
    }

    /// Factors T + shift·I, and says whether it is positive definite.
    pub(crate) fn factor(&mut self, t: Tridiagonal, shift: f64) -> bool {
        self.pivots.clear();
        self.below.clear();
        let (mut below, mut coupling) = (0.0, 0.0);
        for (i, diagonal) in t.diagonal.iter().enumerate() {
            let pivot = (diagonal + shift) - below * coupling;
            if pivot.is_nan() || pivot <= 0.0 {
                return false;
            }
            self.pivots.push(pivot);
            self.below.push(below);
            coupling = t.coupling(i);
            below = coupling / pivot;
        }
        true
    }

    /// Factors T + shift·I at the least shift above `failed` that allows it, and returns that.
    pub(crate) fn factor_at_edge(&mut self, t: Tridiagonal, failed: f64) -> f64 {
        let size = t.norm_bound();
        let nudge = (f64::EPSILON * f64::EPSILON * size).max(f64::MIN_POSITIVE);
        // Positive doubles are ordered as their bits, so 64 halvings reach any scale.
        let (mut low, mut high) = (failed.max(nudge).to_bits() - 1, (2.0 * size + nudge).to_bits());
        while low + 1 < high {
            let middle = low.midpoint(high);
            *if self.factor(t, f64::from_bits(middle)) { &mut high } else { &mut low } = middle;
        }
        let shift = f64::from_bits(high);
        self.factor(t, shift);
        shift
    }

    /// y ← (T + shift·I)⁻¹y.
    pub(crate) fn solve(&self, y: &mut [f64]) {
        let mut carried = 0.0;
        for (y, below) in y.iter_mut().zip(&self.below) {
            carried = *y - below * carried;
            *y = carried;
        }
        let mut carried = 0.0;
        for ((y, pivot), below) in y.iter_mut().zip(&self.pivots).zip(&self.below).rev() {
            *y = *y / pivot - carried;
            carried = below * *y;
        }
    }

    /// uᵀ(T + shift·I)⁻¹u for u = y / `norm`.
    pub(crate) fn inverse_form(&self, y: &[f64], norm: f64) -> f64 {
        let mut carried = 0.0;
        let terms = y.iter().zip(&self.below).zip(&self.pivots).map(|((y, below), pivot)| {
            carried = y / norm - below * carried;
            carried * carried / pivot
        });
        terms.sum()
    }

    /// Replaces z by the unit vector along (T + shift·I)⁻¹z.
    pub(crate) fn inverse_iteration(&self, z: &mut [f64]) {
        let least = self.pivots.iter().fold(f64::INFINITY, |least, &pivot| pivot.min(least));
        vector::scale(z, least.sqrt() / vector::norm(z));
        self.solve(z);
        vector::scale(z, 1.0 / vector::norm(z));
    }

    /// The unit eigenvector of T's lowest eigenvalue, by inverse iteration after `factor_at_edge`.
    pub(crate) fn lowest_vector(&self, z: &mut Vec<f64>) {
        let mut random = Random::new(0);
        z.clear();
        z.extend(self.pivots.iter().map(|_| 0.5 + random.uniform()));
        (0..3).for_each(|_| self.inverse_iteration(z));
    }
}
