//! Moré and Sorensen's safeguards: an interval that holds the multiplier, and the next shift in it.

use crate::linalg::triangle::Bounds;

/// The search ends after so many changes of the shift that are within rounding. Some are allowed,
/// since the factor of a graded H resolves far smaller changes than ‖H‖ suggests.
const MOVES_IN_ROUNDING: u32 = 12;
/// A guess outside the interval is placed inside it, this ratio of its width from the end.
const INSET: f64 = 1e-3;

pub(super) struct Bracket {
    /// The multiplier is at least this, by Gershgorin's bound.
    least: f64,
    /// The largest shift that was too small, and the least that is large enough.
    low: f64,
    high: f64,
    /// An eigenvalue smaller than this in magnitude may be a rounded zero.
    pub(super) rounding: f64,
    moves_left: u32,
}

impl Bracket {
    /// The multiplier is to be at least `floor`.
    pub(super) fn new(h: Bounds, g_over_radius: f64, floor: f64) -> Self {
        let rounding = (8.0 * f64::EPSILON * h.highest.max(-h.lowest)).max(f64::MIN_POSITIVE);
        Self {
            least: floor.max(g_over_radius - h.highest),
            low: f64::NEG_INFINITY,
            high: 2.0 * floor.max(g_over_radius - h.lowest) + rounding,
            rounding,
            moves_left: MOVES_IN_ROUNDING,
        }
    }

    /// Leaves only the floor, and then the shift that a semidefinite H needs.
    pub(super) fn without_radius(self, floor: f64) -> Self {
        Self { least: floor, high: floor + self.rounding, moves_left: 0, ..self }
    }

    pub(super) fn raise(&mut self, too_small: f64) {
        self.low = self.low.max(too_small);
    }

    pub(super) fn lower(&mut self, large_enough: f64) {
        self.high = self.high.min(large_enough);
    }

    /// Whether every shift that should be large enough has failed.
    pub(super) fn is_empty(&self) -> bool {
        self.low >= self.high || !self.high.is_finite()
    }

    /// Whether the next factor must give the step.
    pub(super) fn is_spent(&self) -> bool {
        self.moves_left == 0
    }

    pub(super) fn first(&self, guess: f64) -> f64 {
        let shift = guess.max(self.least);
        if self.low < shift && shift < self.high { shift } else { self.middle() }
    }

    /// The shift to try after `last`, given an estimate of the multiplier if there is one.
    pub(super) fn next(&mut self, last: f64, estimate: Option<f64>) -> f64 {
        let wanted = estimate.map_or_else(|| self.middle(), |shift| shift.max(self.least));
        let inset = INSET * (self.high - self.low.max(self.least));
        let shift = match wanted {
            _ if wanted <= self.low => self.low + inset,
            _ if wanted >= self.high => self.high - inset,
            _ => wanted,
        };
        let distance = (wanted - last).abs().min((shift - last).abs());
        if distance <= self.rounding + 4.0 * f64::EPSILON * last {
            self.moves_left = self.moves_left.saturating_sub(1);
        }
        if self.is_spent() && estimate.is_none() { self.high } else { shift }
    }

    fn middle(&self) -> f64 {
        let low = self.low.max(self.least);
        match self.is_spent() {
            true => self.high,
            false => (low.sqrt() * self.high.sqrt()).max(INSET * self.high),
        }
    }
}
