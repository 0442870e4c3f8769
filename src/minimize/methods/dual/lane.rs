//! One thread's visits to the rows: to all of each row, or to its half of the columns.

use super::coordinate::Coordinate;
use super::exchange::Link;
use super::schedule::Rates;
use crate::problem::Criterion;
use crate::sys::simd::{prefetch, vectorized};

/// How many visits ahead a row is fetched.
const LOOKAHEAD: usize = 3;

/// The rows to visit, in order. Each predicts with xᵀw + b + s·Σ a.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    pub(super) rows: &'a [u32],
    pub(super) criterion: Criterion,
    pub(super) b: f64,
    pub(super) s: f64,
}

/// Where each visit's findings go.
pub(super) struct Findings<'a> {
    pub(super) rates: &'a mut Rates,
    pub(super) gradient_square: &'a mut [f64],
}

pub(super) struct Lane<'a> {
    /// One for each row that has weight.
    pub(super) coordinates: Vec<Coordinate<'a>>,
    pub(super) w: Vec<f64>,
    /// Σ a.
    pub(super) sum: f64,
}

impl Lane<'_> {
    /// Makes the visits from `turn` on, and returns the turn that it has reached: the end, unless
    /// the other half of an xᵀw was late.
    pub(super) fn visit(
        &mut self,
        Sweep { rows, criterion, b, s }: Sweep,
        mut turn: usize,
        link: Option<Link>,
        mut findings: Option<&mut Findings>,
    ) -> usize {
        let (coordinates, w) = (&mut self.coordinates[..], &mut self.w[..]);
        let (per_l2, mut sum) = (1.0 / criterion.l2, self.sum);
        let mut posted = link.and_then(|link| link.posted(turn));
        vectorized!(|level| while turn < rows.len() {
            let ahead = |by: usize| &coordinates[rows[(turn + by).min(rows.len() - 1)] as usize];
            prefetch(ahead(2 * LOOKAHEAD));
            ahead(LOOKAHEAD).row.prefetch();
            let row = rows[turn] as usize;
            let (old, coordinate) = (coordinates[row].a, &mut coordinates[row]);
            let own =
                if let Some(own) = posted.take() { own } else { coordinate.row.dot(level, w) };
            let z = if let Some(link) = link { link.total(turn, own) } else { Some(own) };
            let Some(z) = z else { break };
            let visit = coordinate.maximize(&criterion, z + (b + s * sum));
            coordinate.row.add_to(level, (coordinate.a - old) * per_l2, w);
            if let Some(findings) = &mut findings {
                findings.rates.learn(row, visit.gain);
                findings.gradient_square[row] = visit.gradient_square;
            }
            (sum, turn) = (sum + (coordinate.a - old), turn + 1);
        });
        self.sum = sum;
        turn
    }
}
