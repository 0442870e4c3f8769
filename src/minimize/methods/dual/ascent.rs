//! Coordinate ascent on the dual.
//!
//! Hsieh and others, "A dual coordinate descent method for large-scale linear SVM" (2008); Yu,
//! Huang and Lin, "Dual coordinate descent methods for logistic regression and maximum entropy
//! models" (2011). A visit reads one row. An iteration is as many sweeps as pass before it is worth
//! two more passes to look at f and its gradient.
//!
//! An intercept is the constraint Σ aᵢ = 0, and b its multiplier. By the method of multipliers a row
//! predicts with b + s·Σ a, as if it had one more entry √(s·l2), and after each sweep that is b.

use super::classes::Classes;
use super::scalars::Scalars;
use super::schedule::VisitOrder;
use super::variables::{Findings, Start, Variables};
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::search::{Line, WOLFE, bracket};
use crate::minimize::state::State;
use crate::problem::{Criterion, Data, DataIterate, Iterate};
use crate::run::{Ability, Method, Run};
use crate::sys::memory;

/// s over the median ‖xᵢ‖² / l2. A larger s shortens every row's step, and so takes more sweeps.
const INTERCEPT_RATIO: f64 = 0.01;
/// The least s times the curvature along b. A sweep divides the error in b by at most one plus that.
const INTERCEPT_GAIN: f64 = 10.0;
/// An iteration that does not look done adds a quarter to the sweeps so far, within this range.
const FEWEST_SWEEPS: f64 = 10.0;
const MOST_SWEEPS: f64 = 50.0;

/// Fails unless the dual method can take this problem.
pub(crate) fn check_dual(data: &Data, is_split: bool) -> Result<()> {
    let obstacle = match data.criterion.loss {
        loss if !loss.properties().has_dual_step => &format!("the loss {loss}"),
        _ if data.criterion.l2 == 0.0 => "l2 = 0",
        _ if data.l2_weights.is_some() => "l2_weights",
        _ if data.offset.is_some() => "an offset under this loss",
        _ if is_split && !Method::Dual.can(Ability::SplitRows) => "split rows",
        _ => return Ok(()),
    };
    Err(Error::invalid(format!("method dual cannot take {obstacle}")))
}

pub(crate) struct Dual<'a> {
    criterion: Criterion,
    variables: Box<dyn Variables + 'a>,
    /// Each row's [`Visit::gradient_square`](super::variables::Visit) at its last visit.
    gradient_square: Vec<f64>,
    schedule: VisitOrder,
    /// An estimate of the primal gradient's norm, from the last visit to each row.
    estimate: f64,
    /// The true norm over that estimate, when both were last known.
    calibration: f64,
    /// The visits so far, over the number of rows.
    sweeps: f64,
    /// How often w has been offered, which costs two passes.
    offers: f64,
}

impl<'a> Dual<'a> {
    pub(crate) fn new(data: &'a Data, at: &mut State, run: &mut Run) -> Result<Self> {
        let (criterion, is_warm) =
            (data.criterion, data.criterion.loss.is_smooth() && at.x_norm > 0.0);
        let (at, mut q) = (&*at.rows(), memory::zeros(data.y.len())?);
        run.passes(1, |_| {
            at.design.squared_row_norms(&mut q);
            Ok(())
        })?;
        let s = if criterion.intercept { weight_of_sum(&q, at)? } else { 0.0 };
        q.iter_mut().for_each(|square| *square = *square / criterion.l2 + s);
        let weighted = || (0..q.len()).filter(|&i| at.cost[i] > 0.0);
        if let Some(i) = weighted().find(|&i| !(q[i] * at.cost[i]).is_finite()) {
            return Err(Error::not_finite(format!(
                "the squared norm of row {i} overflows; scale the largest columns, or c, down"
            )));
        }
        let mut w = memory::copy(at.x())?;
        let ratio = if is_warm { warm_start(at, &mut w) } else { 0.0 };
        at.design.weights().for_each(|own| vector::combine(&mut w[own], ratio, &[]));
        let (rows, start) = (weighted().count(), Start { at, ratio, w, s, q: &q });
        Ok(Self {
            criterion,
            variables: match data.outputs {
                1 => Box::new(Scalars::new(data, start)?),
                _ => Box::new(Classes::new(data, start)?),
            },
            gradient_square: memory::zeros(rows)?,
            schedule: VisitOrder::new(rows)?,
            estimate: f64::INFINITY,
            calibration: 1.0,
            sweeps: 0.0,
            offers: 0.0,
        })
    }

    /// Makes about as many visits as there are rows, or fewer if most are at rest.
    fn sweep(&mut self, run: &mut Run) -> Result<()> {
        let Self { criterion, variables, gradient_square, schedule, .. } = self;
        let (rows, rates) = schedule.plan();
        variables.sweep(rows, Findings { rates, gradient_square });
        self.estimate = (criterion.l2 * vector::sum(gradient_square)).sqrt();
        // Even an empty sweep costs its planning.
        let sweeps = self.sweeps + (rows.len() as f64 / gradient_square.len() as f64).max(0.05);
        run.monitor.report.passes += (2.0 * sweeps) as u64 - (2.0 * self.sweeps) as u64;
        self.sweeps = sweeps;
        run.check_clock()
    }

    /// Moves the point to w if f is lower there, and wakes the resting rows that would now gain.
    fn offer(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.offers += 1.0;
        let is_taken = at.offer(self.variables.point()?, run)?;
        let rows = at.rows();
        let predictions = rows.predictions(!is_taken).chunks(rows.design.outputs).zip(&rows.cost);
        for (row, (z, _)) in predictions.filter(|(_, cost)| **cost > 0.0).enumerate() {
            self.schedule.wake(row, || self.variables.gain(row, z));
        }
        if at.gradient_norm <= at.goal || !self.criterion.loss.is_smooth() {
            at.lower_bound = at.lower_bound.max(self.variables.lower_bound(at.rows(), run)?);
        }
        if is_taken {
            self.calibration = (at.gradient_norm / self.estimate).clamp(0.1, 10.0);
        }
        Ok(())
    }

    /// After a stop, moves to w, or else to a lower point on the way there.
    fn salvage(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let w = self.variables.point()?;
        if at.offer(w, run)? {
            return Ok(());
        }
        let mut way = at.iterate.new_direction(run)?;
        vector::combine(way.edit(), 0.0, &[(1.0, w), (-1.0, at.iterate.x())]);
        bracket(Line::new(at, &mut way, run)?, 0.5, WOLFE, run).map(drop)
    }

    fn looks_done(&self, at: &State) -> bool {
        self.criterion.loss.is_smooth() && self.calibration * self.estimate <= at.goal
    }
}

/// s, given the rows' squared norms.
fn weight_of_sum(squares: &[f64], at: &DataIterate) -> Result<f64> {
    let curvature = vector::sum(at.hessian().weight) / at.design.outputs as f64;
    // Far out a loss has saturated, and has less curvature than it will have at the minimum.
    let least =
        INTERCEPT_GAIN / curvature.max(0.1 * vector::sum(&at.cost) / at.design.outputs as f64);
    let by_norms = INTERCEPT_RATIO * median(squares)? / at.data.criterion.l2;
    Ok(if least.is_finite() { by_norms.max(least) } else { by_norms })
}

/// The median of the rows' squared norms that are not zero, or 1 if there are none.
fn median(squares: &[f64]) -> Result<f64> {
    let mut sorted = memory::copy(squares)?;
    sorted.retain(|&square| square > 0.0);
    let middle = sorted.len() / 2;
    if sorted.is_empty() {
        return Ok(1.0);
    }
    Ok(*sorted.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The dual point that x implies has w = x − ∇f / l2. Scaled to lie nearest to x, it is exact if x
/// is the optimum for a smaller c. Sets that w, unscaled, and returns the scale; or 0 if w is more
/// than about 45° from x.
fn warm_start(at: &DataIterate, w: &mut [f64]) -> f64 {
    let (x, mut sums) = (at.x(), [0.0; 3]);
    for own in at.design.weights() {
        let (w, x, g) = (&mut w[own.clone()], &x[own.clone()], &at.gradient()[own]);
        vector::add(w, -1.0 / at.data.criterion.l2, g);
        let products = [vector::dot(w, x), vector::dot(w, w), vector::dot(x, x)];
        vector::add_kernel(&mut sums, 1.0, &products);
    }
    let [overlap, w_square, x_square] = sums;
    let is_near = overlap > 0.7 * w_square.sqrt() * x_square.sqrt();
    if is_near { (overlap / w_square).min(1.0) } else { 0.0 }
}

impl Minimizer for Dual<'_> {
    fn method(&self) -> Method {
        Method::Dual
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let budget = self.sweeps + (0.25 * self.sweeps).clamp(FEWEST_SWEEPS, MOST_SWEEPS);
        let mut swept = self.sweep(run);
        while swept.is_ok() && !self.looks_done(at) && self.sweeps < budget {
            swept = self.sweep(run);
        }
        // The stop is reported whether or not a lower point is found.
        swept.inspect_err(|_| drop(self.salvage(at, run)))?;
        self.offer(at, run)
    }

    fn work(&self) -> f64 {
        self.sweeps + self.offers
    }
}
