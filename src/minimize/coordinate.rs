//! One variable of the dual problem, and its exact maximisation for each loss.
//!
//! With w = Σ aᵢxᵢ / l2, the best aᵢ solves a = −cost·loss′(z + q·(a − aᵢ)), where z = xᵢᵀw and
//! q = ‖xᵢ‖² / l2.

use crate::linalg::RowRef;
use crate::problem::{Criterion, Loss, sigmoid};

#[derive(Clone, Copy)]
pub(super) struct Coordinate<'a> {
    pub(super) row: RowRef<'a>,
    pub(super) number: usize,
    pub(super) y: f64,
    pub(super) cost: f64,
    pub(super) q: f64,
    pub(super) a: f64,
    /// For the logistic loss, the margin at which `a` is optimal.
    pub(super) margin: f64,
}

/// What one visit found.
pub(super) struct Visit {
    /// How far `a` was from −cost·loss′(z): the row's share of the primal gradient. For a loss
    /// that is not smooth, a number of that size.
    pub(super) violation: f64,
    /// How far z may move before `a` leaves the bound at which it is stuck; zero if it is free.
    pub(super) slack: f64,
}

impl Coordinate<'_> {
    /// Sets `a` to its best value, given z.
    #[inline(always)]
    pub(super) fn maximize(&mut self, criterion: &Criterion, z: f64) -> Visit {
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
        let stiffness = 1.0 + 2.0 * cost * q;
        let (size, slack) = if criterion.loss.is_smooth() {
            (2.0 * cost * pull.max(0.0) / stiffness, -pull)
        } else {
            (if pull > 0.0 { (pull / q).min(cost) } else { 0.0 }, (-pull).max(pull - q * cost))
        };
        self.a = sign * size;
        Visit {
            violation: (self.a - old) * stiffness,
            slack: if self.a == old { slack.max(0.0) } else { 0.0 },
        }
    }

    /// Solves m = rest + q·cost·σ(−m) for the row's margin m, by Newton's method. The curve turns
    /// at m = 0, so the iteration is kept on the root's side of it, where it cannot cycle.
    #[inline(always)]
    fn maximize_logistic(&mut self, z: f64) -> Visit {
        let (old, gain) = (self.a, self.q * self.cost);
        let mut wrong = self.y * old / self.cost;
        let rest = self.y * z - gain * wrong;
        let is_positive = rest + 0.5 * gain > 0.0;
        let first_miss = (self.margin - self.y * z).abs().min(1.0);
        for _ in 0..100 {
            let slope = 1.0 + gain * wrong * (1.0 - wrong);
            let mut next = self.margin - (self.margin - rest - gain * wrong) / slope;
            next = if is_positive { next.max(0.0) } else { next.min(0.0) };
            let distance = (next - self.margin).abs();
            (self.margin, wrong) = (next, sigmoid(-next));
            // The next visit goes on from here, so the root need only be near.
            if (self.margin - rest - gain * wrong).abs() <= 0.15 * first_miss || distance < 0.1 {
                break;
            }
        }
        self.a = self.y * self.cost * wrong;
        Visit { violation: (self.a - old) * (1.0 + gain * wrong * (1.0 - wrong)), slack: 0.0 }
    }
}
