//! One variable of the dual problem, and its maximisation for each loss.
//!
//! With w = Σ aᵢxᵢ / l2, the best aᵢ solves a = −cost·loss′(z + q·(a − aᵢ)), where z = xᵢᵀw and
//! q = ‖xᵢ‖² / l2.

use crate::linalg::RowRef;
use crate::problem::{Criterion, Loss};

/// The logistic dual has no zero; it starts at a margin where a is negligible.
const FAR_MARGIN: f64 = 40.0;

/// One cache line, since rows are visited at random.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Coordinate<'a> {
    pub(super) row: RowRef<'a>,
    pub(super) y: f64,
    cost: f64,
    q: f64,
    pub(super) a: f64,
    /// For the logistic loss, the margin at which `a` is optimal.
    margin: f64,
    /// The square of the row's share of the primal gradient, over l2, as of the last visit.
    pub(super) unrest: f64,
}

impl<'a> Coordinate<'a> {
    pub(super) fn new(row: RowRef<'a>, y: f64, cost: f64, q: f64, a: f64) -> Self {
        let margin = if a == 0.0 {
            FAR_MARGIN
        } else {
            (cost / a.abs() - 1.0).max(0.0).ln().clamp(-700.0, 700.0)
        };
        Self { row, y, cost, q, a, margin, unrest: 0.0 }
    }

    /// Sets `a` to its best value given z, and returns a number in proportion to the gain.
    #[inline(always)]
    pub(super) fn maximize(&mut self, criterion: &Criterion, z: f64) -> f64 {
        let (old, y, cost, q) = (self.a, self.y, self.cost, self.q);
        // How far the row would miss its target without its own share of w.
        let miss = y - (z - q * old);
        let (pull, sign) = match criterion.loss {
            Loss::Logistic => return self.maximize_logistic(z),
            Loss::SquaredHinge | Loss::Hinge => (y * miss, y),
            Loss::Squared => (miss.abs(), miss.signum()),
            Loss::SquaredInsensitive | Loss::Absolute => {
                (miss.abs() - criterion.epsilon, miss.signum())
            }
            Loss::LogBarrier | Loss::Power => unreachable!("the dual method refuses this loss"),
        };
        let is_smooth = criterion.loss.is_smooth();
        let stiffness = q + if is_smooth { 0.5 / cost } else { 0.0 };
        let size = if pull > 0.0 { pull / stiffness } else { 0.0 };
        self.a = sign * if is_smooth { size } else { size.min(cost) };
        let gain = (self.a - old).powi(2) * stiffness;
        self.unrest = 4.0 * cost * cost * gain * stiffness * q;
        gain
    }

    /// Solves m = rest + q·cost / (1 + eᵐ) for the row's margin m, by Newton's method. The curve
    /// turns at m = 0, so the iteration is kept on the root's side of that, where it cannot cycle.
    #[inline(always)]
    fn maximize_logistic(&mut self, z: f64) -> f64 {
        let (old, reach, first_miss) = (self.a, self.q * self.cost, self.margin - self.y * z);
        let mut wrong = self.y * old / self.cost;
        let rest = self.y * z - reach * wrong;
        let is_positive = rest + 0.5 * reach > 0.0;
        let mut miss = first_miss;
        for _ in 0..400 {
            let next = self.margin - miss / (1.0 + reach * wrong * (1.0 - wrong));
            let next = if is_positive { next.max(0.0) } else { next.min(0.0) };
            let distance = (next - self.margin).abs();
            (self.margin, wrong) = (next, 1.0 / (1.0 + next.exp()));
            miss = next - rest - reach * wrong;
            // The next visit goes on from here, so the root need only be near.
            if distance < 0.1 || miss.abs() <= 0.3 * first_miss.abs().min(1.0) {
                break;
            }
        }
        self.a = self.y * self.cost * wrong;
        self.unrest = ((self.a - old) * (1.0 + reach * wrong * (1.0 - wrong))).powi(2) * self.q;
        ((self.a - old) * first_miss).abs()
    }
}
