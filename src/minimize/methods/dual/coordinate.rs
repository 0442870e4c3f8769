//! One variable of the dual problem, and its maximisation for each loss.
//!
//! With w = Σ aᵢxᵢ / l2, the best aᵢ solves a = −cost·loss′(z + q·(a − aᵢ)), where z = xᵢᵀw and
//! q = ‖xᵢ‖² / l2.

use std::ops::Range;

use super::variables::Visit;
use crate::matrix::RowRef;
use crate::problem::{Criterion, Loss, twice_atanh};

/// A logistic a is never 0, so it starts at this margin, where it is negligible.
const FAR_MARGIN: f64 = 40.0;
/// The longest move of a margin over which the logistic curve is taken to be straight.
const SHORT_MOVE: f64 = 0.25;
/// The p for which short moves are allowed. They cannot leave 0, and near 1 they would magnify its
/// rounding.
const SHORT_MOVE_RANGE: Range<f64> = f64::MIN_POSITIVE..0.99;

/// One cache line, since rows are visited at random.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct DualVariable<'a> {
    pub(crate) row: RowRef<'a>,
    y: f64,
    cost: f64,
    q: f64,
    pub(crate) a: f64,
    /// For the logistic loss, the margin at which `a` is optimal.
    margin: f64,
    /// The probability 1 / (1 + eᵐ) of the wrong class at that margin m, so that a = y·cost·p.
    p: f64,
}

impl<'a> DualVariable<'a> {
    pub(crate) fn new(row: RowRef<'a>, y: f64, cost: f64, q: f64, a: f64) -> Self {
        let margin = if a == 0.0 {
            FAR_MARGIN
        } else {
            (cost / a.abs() - 1.0).max(0.0).ln().clamp(-700.0, 700.0)
        };
        Self { row, y, cost, q, a, margin, p: a.abs() / cost }
    }

    /// Sets `a` to its best value given z.
    #[inline(always)]
    pub(super) fn maximize(&mut self, criterion: &Criterion, z: f64) -> Visit {
        let (old, y, cost, q) = (self.a, self.y, self.cost, self.q);
        // y − xᵀw, with the row's own term taken out of w.
        let residual = y - (z - q * old);
        let (excess, sign) = match criterion.loss {
            Loss::Logistic => return self.maximize_logistic(z),
            Loss::Poisson => return self.maximize_poisson(z),
            Loss::SquaredHinge | Loss::Hinge => (y * residual, y),
            Loss::Squared | Loss::Huber => (residual.abs(), residual.signum()),
            Loss::SquaredInsensitive | Loss::Absolute => {
                (residual.abs() - criterion.epsilon, residual.signum())
            }
            _ => unreachable!("this loss has no step in one variable"),
        };
        let is_smooth = criterion.loss.is_smooth();
        let curvature = q + if is_smooth { 0.5 / cost } else { 0.0 };
        let size = if excess > 0.0 { excess / curvature } else { 0.0 };
        self.a = sign * size.min(cost * criterion.steepest_slope());
        let gain = (self.a - old).powi(2) * curvature;
        Visit { gain, gradient_square: 4.0 * cost * cost * gain * curvature * q }
    }

    /// Solves m + q·cost·eᵐ = z − q·a + q·cost·y for the row's log-mean m, by Newton's method.
    /// Right of the root each step lowers m by only about 1, so where eᵐ dominates, no step may
    /// raise it by more.
    #[inline(always)]
    fn maximize_poisson(&mut self, z: f64) -> Visit {
        let (old, q_cost) = (self.a, self.q * self.cost);
        let (right, mut mean) =
            (z - self.q * old + q_cost * self.y, (self.y - old / self.cost).max(1e-300));
        let (first_mean, mut m) = (mean, mean.ln());
        let first_residual = m - z;
        for _ in 0..100 {
            let next = m - (m + q_cost * mean - right) / (1.0 + q_cost * mean);
            let next = next.min((m + 1.0).max(-q_cost.ln())).min(700.0);
            mean = next.exp();
            if (next - std::mem::replace(&mut m, next)).abs() < 0.1 {
                break;
            }
        }
        self.a = self.cost * (self.y - mean);
        let gradient_square = ((self.a - old) * (1.0 + q_cost * first_mean)).powi(2) * self.q;
        Visit { gain: ((self.a - old) * first_residual).abs(), gradient_square }
    }

    /// Solves m = rest + q·cost / (1 + eᵐ) for the row's margin m. The next visit goes on from here,
    /// so the root need only be near.
    #[inline(always)]
    fn maximize_logistic(&mut self, z: f64) -> Visit {
        let (old, residual) = (self.a, self.margin - self.y * z);
        let shift = -residual * (1.0 / self.logistic_curvature());
        if shift.abs() < SHORT_MOVE && SHORT_MOVE_RANGE.contains(&self.p) {
            // Newton's step in `p` needs no exponential, and w need not wait for the margin.
            self.margin += twice_atanh(shift / (2.0 + shift * (2.0 * self.p - 1.0)));
            self.p -= shift * (self.p * (1.0 - self.p));
        } else {
            self.move_margin(z);
        }
        self.a = self.y * self.cost * self.p;
        let gradient_square = ((self.a - old) * self.logistic_curvature()).powi(2) * self.q;
        Visit { gain: ((self.a - old) * residual).abs(), gradient_square }
    }

    /// The slope of that equation in m.
    #[inline(always)]
    fn logistic_curvature(&self) -> f64 {
        1.0 + self.q * self.cost * (self.p * (1.0 - self.p))
    }

    /// Newton's method in m. The curve has an inflection at m = 0, so m is kept on the root's side
    /// of that, where the iteration cannot cycle.
    #[inline(always)]
    fn move_margin(&mut self, z: f64) {
        let (q_cost, first_residual) = (self.q * self.cost, self.margin - self.y * z);
        let rest = self.y * z - q_cost * self.p;
        let is_positive = rest + 0.5 * q_cost > 0.0;
        let mut residual = first_residual;
        for _ in 0..400 {
            let next = self.margin - residual / self.logistic_curvature();
            let next = if is_positive { next.max(0.0) } else { next.min(0.0) };
            let distance = (next - self.margin).abs();
            (self.margin, self.p) = (next, 1.0 / (1.0 + next.exp()));
            residual = next - rest - q_cost * self.p;
            if distance < 0.1 || residual.abs() <= 0.3 * first_residual.abs().min(1.0) {
                break;
            }
        }
    }
}
