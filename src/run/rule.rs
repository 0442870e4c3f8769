//! What OK means: a gap within the allowed one, and a small gradient.

use super::settings::Settings;

/// The default tolerance and accuracy.
const FOR_CALLBACKS: [f64; 2] = [1e-8, 1e-10];
const OVER_DATA: [f64; 2] = [1e-4, 1e-5];
/// A gap of this many times the noise cannot be told from none.
pub(crate) const NOISE_MULTIPLE: f64 = 8.0;

/// The most steps from a point that is OK, each of which must cut the gap tenfold.
const MAX_REFINEMENTS: u32 = 5;

/// What the rule asks of a point.
pub(crate) trait Measured {
    /// f, with any penalty.
    fn value(&self) -> f64;

    /// f(x₀). Over data, x₀ is the model with no weights.
    fn first_value(&self) -> f64;

    /// min(|f|, f(x₀) − f), to which the gap is relative. A far start cannot inflate the first, nor a
    /// constant in f the second.
    fn size(&self) -> f64;

    /// The left side of the first test, and what it is relative to.
    fn residual(&self) -> (f64, f64);

    /// The error in f: its known noise, or if larger that of rounding x, and f by this ratio.
    fn error(&self, relative_rounding: f64) -> f64;
}

#[derive(Clone, Copy)]
pub(crate) struct Rule {
    /// The steps that may follow a point that is OK. There are none if the user set a tolerance or
    /// the accuracy.
    pub(crate) refinements: u32,
    tolerance: f64,
    absolute_tolerance: f64,
    accuracy: f64,
    /// Whether the user left the tolerance unset, so that noise may waive it.
    may_waive: bool,
    /// The relative rounding of f: of one number, or of a sum over rows.
    rounding: f64,
}

impl Rule {
    pub(crate) fn new(settings: &Settings, is_over_data: bool) -> Self {
        let [tolerance, accuracy] = if is_over_data { OVER_DATA } else { FOR_CALLBACKS };
        let is_default = settings.tolerance.or(settings.accuracy).is_none()
            && settings.absolute_tolerance == 0.0;
        Self {
            refinements: if is_default { MAX_REFINEMENTS } else { 0 },
            tolerance: settings.tolerance.unwrap_or(tolerance),
            absolute_tolerance: settings.absolute_tolerance,
            accuracy: settings.accuracy.unwrap_or(accuracy.max(settings.tolerance.unwrap_or(0.0))),
            may_waive: settings.tolerance.is_none(),
            rounding: if is_over_data { 16.0 } else { 0.5 } * f64::EPSILON,
        }
    }

    /// Whether the point is the answer. `is_noise_limited` says that the gradient can get no smaller.
    pub(crate) fn is_ok(&self, gap: f64, is_noise_limited: bool, at: &impl Measured) -> bool {
        let is_waived = self.may_waive && is_noise_limited;
        self.suffices(at)
            || (gap <= self.allowed_gap(at) && (self.is_small_gradient(at) || is_waived))
    }

    /// Whether the user's `absolute_tolerance` is met.
    pub(crate) fn suffices(&self, at: &impl Measured) -> bool {
        self.absolute_tolerance > 0.0 && at.residual().0 <= self.absolute_tolerance
    }

    pub(crate) fn accuracy(&self) -> f64 {
        self.accuracy
    }

    /// max(accuracy·size, noise, zero).
    pub(crate) fn allowed_gap(&self, at: &impl Measured) -> f64 {
        if self.accuracy.is_infinite() {
            return f64::INFINITY;
        }
        (self.accuracy * at.size()).max(self.noise(at)).max(self.zero(at))
    }

    pub(crate) fn is_lost_in_noise(&self, gap: f64, at: &impl Measured) -> bool {
        gap <= self.noise(at).max(self.zero(at))
    }

    /// The gap that the noise in f hides, with what rounding f and x does.
    pub(crate) fn noise(&self, at: &impl Measured) -> f64 {
        NOISE_MULTIPLE * at.error(self.rounding)
    }

    /// The gap allowed for a minimum of 0 at x = 0, which has no scale: 10⁻⁴·accuracy²·min(1,
    /// |f(x₀)|) if |f| is that small, and otherwise 0.
    pub(crate) fn zero(&self, at: &impl Measured) -> f64 {
        let zero = 1e-4 * self.accuracy.powi(2) * at.first_value().abs().min(1.0);
        if at.value().abs() <= zero && zero.is_finite() { zero } else { 0.0 }
    }

    /// The residual that passes the test of the gradient.
    pub(crate) fn goal(&self, reference: f64) -> f64 {
        (self.tolerance * reference).max(self.absolute_tolerance)
    }

    pub(crate) fn is_small_gradient(&self, at: &impl Measured) -> bool {
        let (residual, reference) = at.residual();
        residual <= self.goal(reference)
    }
}
