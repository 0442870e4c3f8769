//! exp(αz)/α + y·exp(−βz)/β, where α = 2 − p and β = p − 1 for a power p from 1 to 2.
//!
//! Up to terms in y alone, it is half the deviance of a mean μ = exp(z) with a variance
//! proportional to μᵖ. At α = 0 the first term is z, which gives the gamma's loss. At β = 0 the
//! second is −yz, which gives Poisson's.

use super::elementary::{SHORT, exp, exp_remainder, log};
use super::row_loss::{Parameter, Properties, RowLoss, Smoothness, Target};

/// Newton's method for the conjugate ends at a step this short, or after so many.
const SETTLED: f64 = 1e-5;
const MAX_STEPS: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Tweedie {
    alpha: f64,
    beta: f64,
}

/// (exp(kd) − 1 − kd) / k for a short d, which is 0 at k = 0.
#[inline(always)]
fn short_remainder(k: f64, d: f64) -> f64 {
    exp_remainder(k * d) * if k == 0.0 { 0.0 } else { 1.0 / k }
}

/// The same for any d.
fn remainder(k: f64, d: f64) -> f64 {
    if (k * d).abs() <= SHORT { short_remainder(k, d) } else { (exp(k * d) - 1.0 - k * d) / k }
}

impl Tweedie {
    pub(super) fn new(power: f64) -> Self {
        Self { alpha: 2.0 - power, beta: power - 1.0 }
    }

    /// exp(αz) and y·exp(−βz), whose difference is the slope.
    #[inline(always)]
    fn terms(self, z: f64, y: f64) -> [f64; 2] {
        [exp(self.alpha * z), if y == 0.0 { 0.0 } else { y * exp(-self.beta * z) }]
    }

    /// The z at which the slope a − b is u, for y > 0. Newton's method runs on
    /// log(a + u⁻) − log(b + u⁺), which is convex or concave in z, so it cannot cycle.
    fn inverse_slope(self, u: f64, y: f64) -> f64 {
        let mut z = libm::log(y);
        for _ in 0..MAX_STEPS {
            let [a, b] = self.terms(z, y);
            let [left, right] = [a + (-u).max(0.0), b + u.max(0.0)];
            let step = libm::log(left / right) / (self.alpha * a / left + self.beta * b / right);
            z -= step;
            if step.is_nan() || step.abs() <= SETTLED {
                break;
            }
        }
        z
    }
}

impl RowLoss for Tweedie {
    const PROPERTIES: Properties = Properties {
        target: Target::Count,
        smoothness: Smoothness::Twice,
        is_bounded_below: false,
        has_flat_tail: true,
        has_dual_step: false,
        parameter: Some(Parameter::Power),
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let (Self { alpha, beta }, [a, b]) = (self, self.terms(z, y));
        let first = if alpha == 0.0 { z } else { a * (1.0 / alpha) };
        let second = if beta == 0.0 { -y * z } else { b * (1.0 / beta) };
        [first + second, a - b, alpha * a + beta * b]
    }

    #[inline(always)]
    fn slopes(self, y: f64) -> [f64; 2] {
        let least = if self.beta == 0.0 || y == 0.0 { -y } else { f64::NEG_INFINITY };
        [least, if self.alpha == 0.0 { 1.0 } else { f64::INFINITY }]
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        let entropy = |t: f64, log_of: f64| if t > 0.0 { t * (log(t / log_of) - 1.0) } else { 0.0 };
        if self.beta == 0.0 || y == 0.0 {
            return entropy(u + y, 1.0) / self.alpha;
        }
        if self.alpha == 0.0 {
            return entropy(1.0 - u, y);
        }
        let z = self.inverse_slope(u, y);
        u * z - self.derivatives(z, y)[0]
    }

    /// The two terms are recovered from the slope and the curvature, so the large constant in y
    /// never enters.
    #[inline(always)]
    fn change(self, [old, slope, curve]: [f64; 3], d: f64, new: f64) -> f64 {
        let (a, b) = (curve + self.beta * slope, curve - self.alpha * slope);
        let second_order = a * short_remainder(self.alpha, d) - b * short_remainder(-self.beta, d);
        // 0·new is NaN if the loss has overflowed.
        if d.abs() <= SHORT { slope * d + second_order + 0.0 * new } else { new - old }
    }

    /// The change from z = log y, where both terms are y to the power α.
    fn excess(self, z: f64, y: f64) -> Option<f64> {
        let least = (y > 0.0).then(|| libm::log(y))?;
        let d = z - least;
        Some(exp(self.alpha * least) * (remainder(self.alpha, d) - remainder(-self.beta, d)))
    }
}
