//! Coordinate ascent on the dual, in random order, setting aside the rows that are stuck.
//!
//! Hsieh and others, "A dual coordinate descent method for large-scale linear SVM" (2008); Yu,
//! Huang and Lin, "Dual coordinate descent methods for logistic regression and maximum entropy
//! models" (2011). A sweep reads each active row once. An iteration is as many sweeps as pass
//! before it is worth two more passes to look at f and its gradient.

use super::coordinate::Coordinate;
use super::descent::Minimizer;
use super::point::Point;
use crate::error::{Error, Result};
use crate::linalg::random::Random;
use crate::linalg::simd::vectorized;
use crate::linalg::{memory, vector};
use crate::problem::{Criterion, Data, Loss};
use crate::run::Run;

/// How many rows ahead to fetch.
const LOOKAHEAD: usize = 3;
/// The logistic dual has no zero; it starts where a is negligible.
const FIRST_MARGIN: f64 = 40.0;

/// Fails unless the dual method can take this problem.
pub(super) fn check_dual(criterion: &Criterion, is_split: bool) -> Result<()> {
    let obstacle = match criterion.loss {
        Loss::LogBarrier | Loss::Power => "the losses log_barrier and power",
        _ if criterion.l2 == 0.0 => "l2 = 0",
        _ if criterion.intercept => "an unpenalised intercept",
        _ if is_split => "split rows",
        _ => return Ok(()),
    };
    Err(Error::invalid(format!("method dual cannot take {obstacle}")))
}

pub(super) struct Dual<'a> {
    criterion: Criterion,
    w: Vec<f64>,
    /// The first `active` are swept.
    coordinates: Vec<Coordinate<'a>>,
    active: usize,
    /// The largest move of a margin in the last sweep: rows with more slack are set aside.
    unrest: f64,
    /// The primal gradient's norm over the last sweep's estimate of it.
    calibration: f64,
    /// The last sweep's estimate.
    pub(super) estimate: f64,
    /// Sweeps so far, each counted by the share of the rows that it visited.
    pub(super) sweeps: f64,
    random: Random,
}

impl<'a> Dual<'a> {
    pub(super) fn new(data: &'a Data, run: &mut Run) -> Result<Self> {
        let criterion = data.criterion;
        let costs = data.costs()?;
        let mut squares = memory::zeros(data.y.len())?;
        run.passes(1, |_| {
            data.design().squared_row_norms(&mut squares);
            Ok(())
        })?;
        let mut coordinates = memory::with_capacity(squares.len())?;
        for (number, row) in data.matrix.row_refs().enumerate().filter(|&(i, _)| costs[i] > 0.0) {
            let (y, cost, q) = (data.y[number], costs[number], squares[number] / criterion.l2);
            if !(q * cost).is_finite() {
                return Err(Error::not_finite(format!(
                    "the squared norm of row {number} overflows"
                )));
            }
            coordinates.push(Coordinate { row, number, y, cost, q, a: 0.0, margin: FIRST_MARGIN });
        }
        let w = memory::zeros(data.matrix.columns())?;
        let active = coordinates.len();
        Ok(Self {
            criterion,
            w,
            coordinates,
            active,
            unrest: f64::INFINITY,
            calibration: 1.0,
            estimate: f64::INFINITY,
            sweeps: 0.0,
            random: Random::new(1),
        })
    }

    /// Visits the active rows once, and estimates the norm of the primal gradient.
    pub(super) fn sweep(&mut self, run: &mut Run) -> Result<()> {
        let Self { criterion, w, coordinates, .. } = self;
        let share = self.active as f64 / coordinates.len().max(1) as f64;
        run.monitor.report.passes +=
            (2.0 * (self.sweeps + share)) as u64 - (2.0 * self.sweeps) as u64;
        self.sweeps += share.max(1e-3);
        self.random.shuffle(&mut coordinates[..self.active]);
        let (mut square, mut unrest, mut kept) = (0.0, 0.0f64, 0);
        let (per_l2, limit) = (1.0 / criterion.l2, self.unrest * 1.0f64);
        vectorized!(for at in 0..self.active {
            coordinates.get(at + LOOKAHEAD).inspect(|ahead| ahead.row.prefetch());
            let coordinate = &mut coordinates[at];
            let mut slack = 0.0;
            coordinate.row.update(
                w,
                #[inline(always)]
                |z| {
                    let old = coordinate.a;
                    let visit = coordinate.maximize(criterion, z);
                    square += visit.violation * visit.violation * coordinate.q;
                    unrest = unrest.max(((coordinate.a - old) * coordinate.q).abs());
                    slack = visit.slack;
                    (coordinate.a - old) * per_l2
                },
            );
            if slack <= limit {
                if kept != at {
                    coordinates.swap(kept, at);
                }
                kept += 1;
            }
        });
        (self.active, self.unrest, self.estimate) = (kept, unrest, (square * criterion.l2).sqrt());
        run.check_clock()
    }

    /// Offers w to the point, which takes it if it is lower, and recalls the rows that are not
    /// stuck there after all.
    pub(super) fn offer(&mut self, at: &mut Point, run: &mut Run) -> Result<()> {
        let ceiling = at.iterate.value() + at.noise();
        let Some(iterate) = at.iterate.data() else {
            unreachable!("the dual method runs over data")
        };
        let is_taken = iterate.jump(&self.w, ceiling, run)?;
        let z = iterate.predictions(!is_taken);
        let mut unrest = self.unrest;
        for at in self.active..self.coordinates.len() {
            let mut trial = self.coordinates[at];
            if trial.maximize(&self.criterion, z[trial.number]).slack <= self.unrest {
                unrest = unrest.max(((trial.a - self.coordinates[at].a) * trial.q).abs());
                self.coordinates.swap(self.active, at);
                self.active += 1;
            }
        }
        self.unrest = unrest;
        if is_taken {
            at.measure(run)?;
            self.calibration = (at.gradient_norm / self.estimate).clamp(0.1, 10.0f64);
        }
        Ok(())
    }

    /// Whether the last sweep's estimate says that the tolerance may be met.
    pub(super) fn looks_done(&self, at: &Point) -> bool {
        self.estimate == 0.0
            || (self.criterion.loss.is_smooth() && self.calibration * self.estimate <= at.goal)
    }
}

impl Minimizer for Dual<'_> {
    fn iterate(&mut self, at: &mut Point, run: &mut Run) -> Result<()> {
        let budget = self.sweeps + (0.25 * self.sweeps).clamp(6.0f64, 50.0);
        loop {
            self.sweep(run)?;
            if self.looks_done(at) || self.sweeps >= budget {
                return self.offer(at, run);
            }
        }
    }

    fn restart(&mut self) {}

    fn lower_bound(&self) -> Option<f64> {
        let Criterion { loss, l2, epsilon, .. } = self.criterion;
        let toll = if loss == Loss::Absolute { epsilon } else { 0.0 };
        (!loss.is_smooth()).then(|| {
            let gain: f64 =
                self.coordinates.iter().map(|row| row.a * row.y - toll * row.a.abs()).sum();
            gain - 0.5 * l2 * vector::dot(&self.w, &self.w)
        })
    }
}
