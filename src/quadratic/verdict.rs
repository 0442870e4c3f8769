//! A point of q = ½‖Xw − y‖² + l2/2·‖w‖² + l1·‖w‖₁ as `run/rule.rs` sees it. The user's f is 2c·q.

use super::subset::Subset;
use crate::run::{Measured, Method, Report, Rule};

/// The relative error of a moment, or of a sum of their multiples.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// 2c.
    pub(super) scale: f64,
    pub(super) l1: f64,
    pub(super) l2: f64,
    pub(super) is_nonnegative: bool,
}

impl Terms {
    /// From the weights of the user's f.
    pub(crate) fn new(c: f64, l1: f64, l2: f64, is_nonnegative: bool) -> Self {
        Self { scale: 2.0 * c, l1: 0.5 * l1 / c, l2: 0.5 * l2 / c, is_nonnegative }
    }

    /// Whether any weight can be held at zero.
    pub(crate) fn is_lasso(self) -> bool {
        self.l1 > 0.0 || self.is_nonnegative
    }

    /// The fastest rate of decrease from a weight of zero with this slope, over the feasible directions.
    #[inline(always)]
    pub(super) fn descent(self, slope: f64) -> f64 {
        if self.is_nonnegative { -slope } else { slope.abs() }
    }
}

/// All in the units of f.
#[derive(Clone, Copy, Default)]
pub(super) struct Verdict {
    pub(super) value: f64,
    pub(super) gap: f64,
    pub(super) gradient_norm: f64,
    /// What the rounding of the predictions does to f, where that has been found.
    pub(super) noise: f64,
    null_value: f64,
    reference_norm: f64,
}

impl Verdict {
    /// What is known before any point: f with no weights, and the subgradient's norm at the origin.
    pub(super) fn begin(subset: &Subset, target: usize, terms: Terms) -> Self {
        let y_sum = subset.moments.total * subset.y_mean(target);
        let (mut shortest, mut whole) = (y_sum * y_sum, y_sum * y_sum);
        for (j, xy) in subset.moments.of_target(target).iter().enumerate() {
            let slope = -(xy + y_sum * subset.x_mean(j));
            shortest += (terms.descent(slope) - terms.l1).max(0.0).powi(2);
            whole += slope * slope;
        }
        Self {
            null_value: 0.5 * terms.scale * subset.moments.yy[target],
            // Where l1 almost cancels the gradient, the remainder may be rounding.
            reference_norm: terms.scale * shortest.max(1e-12 * whole).sqrt(),
            ..Self::default()
        }
    }

    /// The same at a point, from q, its gap and its subgradient's norm there.
    pub(super) fn at(self, terms: Terms, [value, gap, gradient_norm]: [f64; 3]) -> Self {
        let [value, gap, gradient_norm] = [value, gap, gradient_norm].map(|it| terms.scale * it);
        Self { value, gap, gradient_norm, ..self }
    }

    pub(super) fn is_ok(&self, rule: &Rule) -> bool {
        let is_spent = self.noise > 0.0 && rule.is_lost_in_noise(self.gap, self);
        self.value.is_finite() && rule.is_ok(self.gap, is_spent, self)
    }

    pub(super) fn write(&self, method: Method, rule: &Rule, report: &mut Report) {
        (report.method, report.value) = (Some(method), self.value);
        (report.gap, report.allowed_gap) = (self.gap, rule.allowed_gap(self));
        (report.residual, report.initial_gradient_norm) = self.residual();
    }
}

impl Measured for Verdict {
    fn value(&self) -> f64 {
        self.value
    }

    fn first_value(&self) -> f64 {
        self.null_value
    }

    fn size(&self) -> f64 {
        self.value.min(self.null_value - self.value).max(0.0)
    }

    fn residual(&self) -> (f64, f64) {
        (self.gradient_norm, self.reference_norm)
    }

    fn error(&self, relative_rounding: f64) -> f64 {
        self.noise.max(relative_rounding * self.value)
    }
}
