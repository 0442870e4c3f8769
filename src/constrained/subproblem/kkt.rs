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

/// The first shift that is tried, beside the stiffness, and the factor by which it grows.
const LEAST_SHIFT: f64 = 1e-8;
const GROWTH: f64 = 5.0;
/// Rows that repeat each other share their multiplier, and their errors may change it by this ratio.
const DRIFT: f64 = 0.01;

impl Subproblem {
    pub(super) fn load_matrix(&mut self, max_memory: u64) -> Result<bool> {
        let (n, end) = (self.n, self.ends.len());
        let entries = (self.w.parts.iter().flat_map(Rows::entries).filter(|(i, j, _)| j <= i))
            .chain(self.a.entries().map(|(i, j, it)| (n + i, j, it)))
            .chain(self.w.border.entries().map(|(k, j, it)| (end + k, j, it)));
        self.saddle.load((n, end + self.w.signs.len()), entries, max_memory)
    }

    /// Row i gives way by this times the change in its multiplier.
    pub(super) fn regularization(&self, i: usize) -> f64 {
        (self.noise[i] / (DRIFT * self.y_scale)).min(1e-4 / self.w_scale)
    }

    /// Factors the matrix in which variable or row k is held by a spring of stiffness `weight(k)`, which may
    /// be 0 or infinite. Returns the shift, from `least` up, unless there is none.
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
        let guess = |k: usize| {
            if k < n {
                root.recip()
            } else if k < end {
                root
            } else {
                1.0
            }
        };
        let mut shift = least;
        while shift <= 1e6 * self.w_scale.max(least) {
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

    /// The same with these variables and rows held exactly.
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
}
