//! The dual of a loss with one output, which has one variable a row.

use super::coordinate::DualVariable;
use super::variables::{Findings, LOOKAHEAD, Start, Variables};
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Criterion, Data, DataIterate, DualPoint};
use crate::run::Run;
use crate::sys::memory;
use crate::sys::simd::{prefetch, vectorized};

pub(super) struct Scalars<'a> {
    criterion: Criterion,
    coordinates: Vec<DualVariable<'a>>,
    /// With an intercept, b comes last.
    w: Vec<f64>,
    /// Σ a, and its weight in a prediction.
    sum: f64,
    s: f64,
    slopes: DualPoint,
}

impl<'a> Scalars<'a> {
    pub(super) fn new(data: &'a Data, start: Start) -> Result<Self> {
        let (&Start { at, ratio, q, s, .. }, criterion) = (&start, data.criterion);
        let mut coordinates = memory::with_capacity(q.len())?;
        coordinates.extend(start.weighted(data.matrix.row_refs()).map(|(i, row)| {
            DualVariable::new(row, data.y[i], at.cost[i], q[i], -ratio * at.row_slopes()[i])
        }));
        let sum = coordinates.iter().map(|row| row.a).sum();
        Ok(Self { criterion, coordinates, w: start.w, sum, s, slopes: DualPoint::default() })
    }
}

impl Variables for Scalars<'_> {
    fn sweep(&mut self, rows: &[u32], mut findings: Findings) {
        let Self { criterion, s, mut sum, .. } = *self;
        let (coordinates, w) = (&mut self.coordinates[..], &mut self.w[..]);
        let n = w.len() - usize::from(criterion.intercept);
        let (b, per_l2) = (w.get(n).copied().unwrap_or(0.0), 1.0 / criterion.l2);
        vectorized!(|level| for (turn, row) in rows.iter().map(|&row| row as usize).enumerate() {
            let ahead = |by: usize| &coordinates[rows[(turn + by).min(rows.len() - 1)] as usize];
            prefetch(ahead(2 * LOOKAHEAD));
            ahead(LOOKAHEAD).row.prefetch();
            let (old, coordinate) = (coordinates[row].a, &mut coordinates[row]);
            let visit =
                coordinate.maximize(&criterion, coordinate.row.dot(level, w) + (b + s * sum));
            coordinate.row.add_to(level, (coordinate.a - old) * per_l2, w);
            findings.record(row, visit);
            sum += coordinate.a - old;
        });
        w[n..].fill(b + s * sum);
        self.sum = sum;
    }

    fn point(&mut self) -> Result<&[f64]> {
        Ok(&self.w)
    }

    fn gain(&mut self, row: usize, z: &[f64]) -> f64 {
        { self.coordinates[row] }.maximize(&self.criterion, z[0]).gain
    }

    /// −Σ cost·loss*(−a / cost) − l2/2·‖w‖². With an intercept it is a bound only once Σ a is made
    /// zero, which costs a pass.
    fn lower_bound(&mut self, of: &DataIterate, run: &mut Run) -> Result<f64> {
        let slopes = self.slopes.cleared(of.cost.len(), run)?;
        let weighted = slopes.iter_mut().zip(&of.cost).filter(|(_, cost)| **cost > 0.0);
        weighted.zip(&self.coordinates).for_each(|((slope, _), row)| *slope = -row.a);
        if self.criterion.intercept {
            return self.slopes.bound(of, false, run);
        }
        let conjugate = self.criterion.conjugate(1.0, slopes, &of.data.y, &of.cost);
        Ok(-conjugate - 0.5 * self.criterion.l2 * vector::dot(&self.w, &self.w))
    }
}
