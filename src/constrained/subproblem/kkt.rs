//! The KKT matrix of the subproblem, and the shift that makes its inertia that of a minimum.
//!
//! A term ±r·rᵀ of W is one more row r with ∓1 on the diagonal, so a dense r adds nothing to the rest of
//! the factor. The shift is found as in Wächter and Biegler, "On the implementation of an interior-point
//! filter line-search algorithm for large-scale nonlinear programming" (2006), section 3.1.

use super::{Activity, Subproblem};
use crate::error::Result;
use crate::linalg::rows::Rows;
use crate::run::Run;
use crate::sys::memory;

/// The first shift that is tried, relative to W, and the factor by which it grows.
const LEAST_SHIFT: f64 = 1e-8;
const GROWTH: f64 = 5.0;
/// Dependent rows have no unique multipliers. The rows' errors may move those by this ratio to their usual size.
const DRIFT: f64 = 0.01;

impl Subproblem {
    /// Says whether the factor fits in `max_memory`.
    pub(super) fn load_matrix(&mut self, max_memory: u64) -> Result<bool> {
        let (n, end) = (self.n, self.ends.len());
        let entries = (self.w.parts.iter().flat_map(Rows::entries).filter(|(i, j, _)| j <= i))
            .chain(self.a.entries().map(|(i, j, it)| (n + i, j, it)))
            .chain(self.w.border.entries().map(|(k, j, it)| (end + k, j, it)));
        self.saddle.load((n, end + self.w.signs.len()), entries, max_memory)
    }

    /// δ of row i, which becomes aᵀs − δ·Δy = end, so that dependent rows have a factor.
    fn regularization(&self, i: usize) -> f64 {
        (self.noise[i] / (DRIFT * self.y_scale)).min(1e-4 / self.w_scale)
    }

    /// Factors the matrix with a term ½·weight(k)·v² for the value v of each variable or row k. A weight of 0
    /// frees it, and an infinite one fixes it. Returns the first shift, from `least` up, with the right inertia.
    pub(super) fn factor(
        &mut self,
        weight: impl Fn(usize) -> f64,
        least: f64,
        run: &mut Run,
    ) -> Result<Option<f64>> {
        let (n, end, root) = (self.n, self.ends.len(), self.w_scale.sqrt());
        let mut added = memory::zeros::<f64>(end + self.w.signs.len())?;
        (n..end).for_each(|k| added[k] = -weight(k).recip() - self.regularization(k - n));
        added[end..].iter_mut().zip(&self.w.signs).for_each(|(added, sign)| *added = -sign);
        let negatives = added[n..].iter().filter(|it| it.is_finite() && **it <= 0.0).count();
        let guess = |k: usize| match k {
            _ if k < n => root.recip(),
            _ if k < end => root,
            _ => 1.0,
        };
        let mut shift = least;
        while shift <= (1e6 * self.w_scale.max(least)).min(f64::MAX) {
            run.check_clock()?;
            (0..n).for_each(|j| added[j] = weight(j) + shift);
            if self.saddle.factor(&added, guess)? == Some(negatives) {
                self.last_shift = if shift > least { shift } else { self.last_shift };
                return Ok(Some(shift));
            }
            let resumed = (self.last_shift / GROWTH.powi(2)).min(1e-2 * self.w_scale);
            shift = (GROWTH * shift).max(resumed).max(LEAST_SHIFT * self.w_scale);
        }
        Ok(None)
    }

    /// The same with the active variables and rows fixed, and the others free.
    pub(in crate::constrained) fn factor_face(
        &mut self,
        active: &[Activity],
        least: f64,
        run: &mut Run,
    ) -> Result<Option<f64>> {
        self.factor(|k| if active[k] == Activity::Free { 0.0 } else { f64::INFINITY }, least, run)
    }

    /// Solves with the latest factor. The right side and the solution have an entry for each variable and row.
    pub(in crate::constrained) fn solve_kkt(&mut self, mut v: Vec<f64>) -> Result<Vec<f64>> {
        let size = self.ends.len() + self.w.signs.len();
        memory::hold(&mut v, size)?;
        v.resize(size, 0.0);
        self.saddle.solve(&mut v)?;
        v.truncate(self.ends.len());
        Ok(v)
    }

    /// The solution for the right side (−g, 0). Its y makes g + Aᵀy least, in the norm of the factored W⁻¹.
    pub(in crate::constrained) fn solve_for_gradient(&mut self) -> Result<Vec<f64>> {
        self.solve_kkt(memory::collect(self.g.iter().map(|g| -g))?)
    }
}
