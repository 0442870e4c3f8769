//! The dual variables a of all rows that have weight, and the point w = Σ aᵢxᵢ / l2 that they make.

use super::schedule::Rates;
use crate::error::Result;
use crate::matrix::RowRef;
use crate::problem::DataIterate;
use crate::run::Run;

/// How many visits ahead a row is fetched.
pub(super) const LOOKAHEAD: usize = 3;

/// What one visit to a row has found.
pub(super) struct Visit {
    /// In proportion to the increase in the dual objective.
    pub(super) gain: f64,
    /// ‖xᵢ‖²·‖aᵢ + cost·loss′‖² / l2: the row's term in an estimate of ‖∇f‖² / l2.
    pub(super) gradient_square: f64,
}

/// Where each visit's findings go.
pub(super) struct Findings<'a> {
    pub(super) rates: &'a mut Rates,
    pub(super) gradient_square: &'a mut [f64],
}

impl Findings<'_> {
    #[inline(always)]
    pub(super) fn record(&mut self, row: usize, visit: Visit) {
        self.rates.learn(row, visit.gain);
        self.gradient_square[row] = visit.gradient_square;
    }
}

/// Where the ascent begins: at a = −ratio times the rows' slopes, whose point is w.
pub(super) struct Start<'s> {
    pub(super) at: &'s DataIterate,
    pub(super) ratio: f64,
    pub(super) w: Vec<f64>,
    /// The weight of Σ a in a prediction, or 0 without an intercept.
    pub(super) s: f64,
    /// ‖xᵢ‖² / l2 + s, for every row.
    pub(super) q: &'s [f64],
}

impl Start<'_> {
    /// Those of the rows that have weight, with their numbers.
    pub(super) fn weighted<'a>(
        &self,
        rows: impl Iterator<Item = RowRef<'a>>,
    ) -> impl Iterator<Item = (usize, RowRef<'a>)> {
        rows.enumerate().filter(|&(i, _)| self.at.cost[i] > 0.0)
    }
}

pub(super) trait Variables {
    /// Maximises over each of these rows in turn. A row predicts with xᵀw + b + s·Σ a, and afterwards
    /// b + s·Σ a is the new b.
    fn sweep(&mut self, rows: &[u32], findings: Findings);

    /// Each output's w, and then any b.
    fn point(&mut self) -> Result<&[f64]>;

    /// What a visit to the row would gain, if it predicted z.
    fn gain(&mut self, row: usize, z: &[f64]) -> f64;

    /// The dual objective, if a can be made feasible.
    fn lower_bound(&mut self, _of: &DataIterate, _run: &mut Run) -> Result<f64> {
        Ok(f64::NEG_INFINITY)
    }
}
