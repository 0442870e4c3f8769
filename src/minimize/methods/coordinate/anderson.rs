//! Anderson's extrapolation of a few sweeps.
//!
//! Bertrand and Massias, "Anderson acceleration of coordinate descent" (2021). For k sweeps over n
//! variables it costs O(k²·n), and no pass.

use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::linalg::vector;
use crate::sys::memory;

#[derive(Default)]
pub(super) struct Anderson {
    /// The points before and after each sweep.
    points: Vec<Vec<f64>>,
    cholesky: Cholesky,
}

impl Anderson {
    pub(super) fn record(&mut self, x: &[f64]) -> Result<()> {
        memory::copy(x).map(|x| self.points.push(x))
    }

    /// Σ cᵢ·xᵢ, for the c that minimises ‖Σ cᵢ·(xᵢ − xᵢ₋₁)‖ subject to Σ cᵢ = 1, in the norm of
    /// this diagonal curvature. It forgets the points.
    pub(super) fn extrapolate(&mut self, curvature: &[f64]) -> Result<Option<Vec<f64>>> {
        let points = std::mem::take(&mut self.points);
        let scaled_move = |pair: &[Vec<f64>]| {
            memory::collect(
                (0..curvature.len()).map(|j| (pair[1][j] - pair[0][j]) * curvature[j].sqrt()),
            )
        };
        let moves = memory::try_collect(points.windows(2).map(scaled_move))?;
        let (k, mut weights) = (moves.len(), vec![1.0; moves.len()]);
        memory::resize(&mut self.cholesky.entries, k * k)?;
        vector::dots(&mut self.cholesky.entries, |at| (&moves[at / k], &moves[at % k]));
        self.cholesky.entries.iter_mut().step_by(k + 1).for_each(|square| *square *= 1.0 + 1e-12);
        if !self.cholesky.factor(k)? {
            return Ok(None);
        }
        self.cholesky.solve(&mut weights)?;
        // As a correction to the last point, so that a variable that has not moved keeps its bits.
        let (total, last, mut mean) =
            (vector::sum(&weights), &points[k], memory::copy(&points[k])?);
        for (weight, point) in weights.iter().zip(&points[1..]) {
            (0..mean.len()).for_each(|j| mean[j] += weight / total * (point[j] - last[j]));
        }
        Ok(Some(mean))
    }
}
