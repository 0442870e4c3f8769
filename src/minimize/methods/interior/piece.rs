//! One sloping piece of a row's loss, as the greatest α·t − q·α²/2 over 0 ≤ α ≤ U.
//!
//! t = ±(z − y) − ε. A kinked loss has q = 0 and U = cost; a squared one has q = 1 / (2·cost) and no
//! U; and Huber's has that q and U = 2δ·cost. With multipliers s and ξ for the two bounds, the central path is
//!   t − q·α + s − ξ = 0,   α·s = τ·size,   (U − α)·ξ = τ·size,
//! where the size is a weight of the piece: about its largest α, or without a U the cost.

use crate::problem::Criterion;

/// α, U − α, s and ξ, or a change in them. Without a U, U − α stays 1 and ξ stays 0.
#[derive(Clone, Copy, Default)]
struct Variables {
    alpha: f64,
    room: f64,
    s: f64,
    xi: f64,
}

pub(super) struct LossPiece {
    pub(super) row: usize,
    sign: f64,
    size: f64,
    is_capped: bool,
    q: f64,
    t: f64,
    at: Variables,
    change: Variables,
    /// What α·s and (U − α)·ξ are to become.
    targets: [f64; 2],
}

impl LossPiece {
    /// Starts at a distance `scale`, in z, from the bounds.
    pub(super) fn new(
        row: usize,
        sign: f64,
        t: f64,
        cost: f64,
        of: &Criterion,
        scale: f64,
    ) -> Self {
        let (above, s) = (t.max(0.0) + scale, (-t).max(0.0) + scale);
        let (q, cap) =
            (if of.loss.is_smooth() { 0.5 / cost } else { 0.0 }, cost * of.steepest_slope());
        let (size, at) = if cap.is_finite() {
            let alpha = (0.5 * cap).min(above / q);
            let room = cap - alpha;
            (2.0 * alpha, Variables { alpha, room, s, xi: above * alpha / room })
        } else {
            (cost, Variables { alpha: above / q, room: 1.0, s, xi: 0.0 })
        };
        let (is_capped, change) = (cap.is_finite(), Variables::default());
        Self { row, sign, size, is_capped, q, t, at, change, targets: [0.0; 2] }
    }

    /// The same piece with at least this size. s and ξ grow in proportion.
    pub(super) fn enlarged(self, size: f64) -> Self {
        let (Variables { s, xi, .. }, ratio) = (self.at, (size / self.size).max(1.0));
        Self {
            size: ratio * self.size,
            at: Variables { s: ratio * s, xi: ratio * xi, ..self.at },
            ..self
        }
    }

    /// Its weight in τ = Σ complementarity / Σ weight.
    pub(super) fn weight(&self) -> f64 {
        if self.is_capped { 2.0 * self.size } else { self.size }
    }

    /// Its term in the row's slope.
    pub(super) fn slope(&self) -> f64 {
        self.sign * self.at.alpha
    }

    /// dα/dt along the path: its term in the row's curvature.
    pub(super) fn curvature(&self) -> f64 {
        let Variables { alpha, room, s, xi } = self.at;
        1.0 / (self.q + s / alpha + xi / room)
    }

    /// The change in α if z stays where it is.
    fn free_change(&self) -> f64 {
        let (Variables { alpha, room, .. }, [lower, upper]) = (self.at, self.targets);
        self.curvature() * (self.t - self.q * alpha + lower / alpha - upper / room)
    }

    /// The slope after that change.
    pub(super) fn free_slope(&self) -> f64 {
        self.slope() + self.sign * self.free_change()
    }

    /// Aims at the path's point τ, less the second-order terms of the last change.
    pub(super) fn aim(&mut self, tau: f64) {
        let Variables { alpha, room, s, xi } = self.change;
        let upper = if self.is_capped { tau * self.size - room * xi } else { 0.0 };
        self.targets = [tau * self.size - alpha * s, upper];
    }

    /// Completes Newton's step, given the change in z.
    pub(super) fn follow(&mut self, dz: f64) {
        let (Variables { alpha, room, s, xi }, [lower, upper]) = (self.at, self.targets);
        let d_alpha = self.curvature() * self.sign * dz + self.free_change();
        let d_room = if self.is_capped { -d_alpha } else { 0.0 };
        self.change = Variables {
            alpha: d_alpha,
            room: d_room,
            s: (lower - s * d_alpha) / alpha - s,
            xi: (upper - xi * d_room) / room - xi,
        };
    }

    /// One over the length of step at which some variable reaches zero.
    pub(super) fn inverse_max_step(&self) -> f64 {
        let (at, change) = (self.at, self.change);
        let rates =
            [change.alpha / at.alpha, change.room / at.room, change.s / at.s, change.xi / at.xi];
        rates.into_iter().fold(0.0, |most, rate| f64::max(most, -rate))
    }

    fn after(&self, length: f64) -> Variables {
        let (at, change) = (self.at, self.change);
        Variables {
            alpha: at.alpha + length * change.alpha,
            room: at.room + length * change.room,
            s: at.s + length * change.s,
            xi: at.xi + length * change.xi,
        }
    }

    /// α·s + (U − α)·ξ after a step of this length: its term in the duality gap.
    pub(super) fn complementarity(&self, length: f64) -> f64 {
        let Variables { alpha, room, s, xi } = self.after(length);
        alpha * s + room * xi
    }

    pub(super) fn advance(&mut self, length: f64, dz: f64) {
        self.t += length * self.sign * dz;
        (self.at, self.change, self.targets) = (self.after(length), Variables::default(), [0.0; 2]);
    }
}
