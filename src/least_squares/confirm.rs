//! Whether a point of a fit is OK, by `run/rule.rs`. The gap is the predicted reduction of the
//! Gauss-Newton step, and residuals at nearby points must confirm the model.

use super::descent::{Descent, Ending, Parts};
use super::history::History;
use super::model::Face;
use crate::error::Result;
use crate::linalg::vector;
use crate::run::{Measured, Run};

/// The first probe raises the model by this many times the allowed gap.
const RISE: f64 = 16.0;
/// The directions that are probed on both sides, if one probe does not settle it.
const DIRECTIONS: usize = 3;
/// Along them, the curvature of f must be at least this ratio of the model's.
const LEAST_CURVATURE: f64 = 0.1;
/// A probe confirms nothing if ‖r(x + s) − r − J·s‖ / ‖J·s‖ is above this.
const MAX_NONLINEARITY: f64 = 0.3;
/// A probe changes r by at least this many times what rounding x does.
const ABOVE_ROUNDING: f64 = 30.0;
/// A point is near a minimum if the Gauss-Newton step changes no variable by more than this ratio.
const NEAR: f64 = 0.03;
/// A variable is taken to diverge once it is this many times max(|x₀ⱼ|, 1).
const RUNAWAY: f64 = 100.0;

impl Descent<'_, '_> {
    pub(super) fn report_gap(&self, gap: f64, run: &mut Run) {
        let report = &mut run.monitor.report;
        (report.gap, report.allowed_gap) = (gap, self.rule.allowed_gap(&self.parts.at));
    }

    /// Whether the gradient can get no smaller, given the gap.
    fn is_spent(&self, gap: f64, history: &History) -> bool {
        let at = &self.parts.at;
        let has_stopped = history.last_gradient_norm.is_some_and(|it| at.gradient_norm >= 0.9 * it);
        self.rule.is_lost_in_noise(gap, at) || history.failures > 0 || has_stopped
    }

    /// Whether the point would be OK if its gap were this predicted reduction.
    pub(super) fn may_be_minimum(&self, predicted: f64, history: &History) -> bool {
        !self.parts.at.is_updated
            && predicted <= self.rule.allowed_gap(&self.parts.at)
            && !self.seems_root()
            && self.rule.is_ok(predicted, self.is_spent(predicted, history), &self.parts.at)
    }

    /// Whether the gap of the model is within the allowed one, or cannot be found.
    pub(super) fn has_small_gap(&mut self, run: &mut Run) -> Result<bool> {
        let Parts { at, models, region, .. } = &mut *self.parts;
        let allowed = self.rule.allowed_gap(at);
        models.get().load(at)?;
        let gap = models.get().gap(at, region.face(at), allowed, run)?;
        self.report_gap(gap.unwrap_or(f64::INFINITY), run);
        Ok(gap.is_none_or(|gap| gap <= allowed))
    }

    /// How the try ends here, or `None` if it goes on.
    pub(super) fn test_point(
        &mut self,
        history: &History,
        run: &mut Run,
    ) -> Result<Option<Ending>> {
        let Parts { at, models, region, .. } = &mut *self.parts;
        let allowed = self.rule.allowed_gap(at).min(1e-3 * at.value());

        let Some(gap) = models.get().gap(at, region.face(at), allowed, run)? else {
            // A more accurate J may resolve a direction that its error hid.
            return Ok((!self.refine_differences(run)?).then_some(Ending::Singular));
        };
        if !self.rule.is_ok(gap, self.is_spent(gap, history), &self.parts.at) {
            return Ok(None);
        }
        // Leaving a bound whose multiplier is this small may lower f greatly, along a direction of
        // low curvature.
        let at = &self.parts.at;
        let is_weakly_active = |j: usize| {
            let [lower, upper] = self.f.interval(j);
            lower < upper && at.here.gradient[j].abs() <= (2.0 * gap).sqrt() * at.norms[j]
        };
        if at.first_norm == 0.0 || (0..self.f.n).any(|j| !at.free[j] && is_weakly_active(j)) {
            return Ok(Some(Ending::Near));
        }
        // Standard errors need a more accurate J than the gap does.
        if !(self.has_forward_differences() && self.settings.covariance)
            && self.is_confirmed(allowed, run)?
        {
            let (gap, ending) = match self.parts.at.are_equations {
                true => (self.parts.at.value(), Ending::NoRoot),
                false => (gap, Ending::Answer),
            };
            self.report_gap(gap, run);
            return Ok(Some(ending));
        }
        if self.refine_differences(run)? { Ok(None) } else { self.classify(false).map(Some) }
    }

    /// Sets s to a random direction with ‖J·s‖ = `norm`. Says whether s is short enough to probe.
    fn random_step(&mut self, number: usize, norm: f64) -> Result<bool> {
        let Parts { at, models, region, s, image, .. } = &mut *self.parts;
        models.get().random_step(at, region.face(at), number, s)?;
        at.here.jacobian.multiply(s, image);
        let factor = norm / vector::norm(image);
        s.iter_mut().for_each(|s| *s *= factor);
        // A move that dwarfs a variable's own size is one along a plateau.
        let size = |j: usize| at.here.x[j].abs().max(at.start[j].abs()).max(1.0);
        Ok(s.iter().enumerate().all(|(j, s)| s.abs() <= 1e3 * size(j)))
    }

    /// Evaluates x + s. Returns ‖J·s‖, ‖e‖ for e = r(x + s) − r − J·s, and the model's error in f.
    fn probe(&mut self, run: &mut Run) -> Result<[f64; 3]> {
        self.set_trial();
        let error = self.evaluate(run)?;
        let Parts { at, trial, image, error: e, .. } = &*self.parts;
        let (r, length) = (&at.here.residuals, vector::norm(image));
        let value_error = match at.here.weights.is_empty() && error.is_finite() {
            true => vector::dot(r, e),
            false => trial.value - at.value() - vector::dot(r, image) - 0.5 * length * length,
        };
        Ok([length, error, value_error])
    }

    /// Whether residuals nearby agree with J so well that its error can hide no more gap than
    /// `allowed`.
    ///
    /// If J·s has the relative error ν, the true gap may be ν²·f. One probe usually shows that to
    /// be small. Otherwise probes at ±s cancel the curvature of r, and measure the slope of f.
    fn is_confirmed(&mut self, allowed: f64, run: &mut Run) -> Result<bool> {
        let at = &self.parts.at;
        let f = 0.5 * vector::dot(&at.here.residuals, &at.here.residuals);
        let (least, length) =
            (ABOVE_ROUNDING * at.residual_rounding, (2.0 * RISE * allowed).sqrt());
        let (uncertainty, residual_norm) = (at.uncertainty(), at.residual_norm());
        let count = at.free.iter().filter(|&&free| free).count();
        if count == 0 {
            return Ok(true);
        }
        if self.random_step(0, length.max(least))? {
            let [image, error, value_error] = self.probe(run)?;
            let is_linear =
                error <= MAX_NONLINEARITY * image && (error / image).powi(2) * f <= 4.0 * allowed;
            if is_linear && value_error.abs() <= 0.375 * image * image + uncertainty {
                return Ok(true);
            }
        }
        for number in 1..=DIRECTIONS.min(count) {
            if !self.random_step(number, (1e-3 * residual_norm).max(1e3 * least).max(length))? {
                return Ok(false);
            }
            let [ahead, error, up] = self.probe(run)?;
            self.parts.s.iter_mut().for_each(|s| *s = -*s);
            let [behind, _, down] = self.probe(run)?;
            // On average a random direction shows 1/`count` of a hidden gap.
            let slope = (up - down) / (ahead + behind);
            let curvature = 1.0 + 2.0 * (up + down) / (ahead * ahead + behind * behind);
            let hidden = 0.5 * slope * slope * count as f64 / curvature;
            let is_linear = error <= MAX_NONLINEARITY * ahead;
            if !(is_linear && curvature >= LEAST_CURVATURE && hidden <= 0.5 * allowed) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The ending at a point that is not OK. If it is near a minimum, another try would end there
    /// too.
    pub(super) fn classify(&mut self, is_stagnant: bool) -> Result<Ending> {
        let Parts { at, models, region, s, .. } = &mut *self.parts;
        if models.large.is_some() {
            // Only a divergent variable is worth naming: the general minimiser would stagnate too,
            // at more cost.
            let growth = |j: usize| at.here.x[j].abs() / at.start[j].abs().max(1.0);
            let is_moving = |&j: &usize| s[j].abs() >= 1e-3 * at.here.x[j].abs();
            let furthest =
                (0..s.len()).filter(is_moving).max_by(|&i, &j| growth(i).total_cmp(&growth(j)));
            let diverges = |&j: &usize| growth(j) > RUNAWAY && is_stagnant;
            return Ok(furthest.filter(diverges).map_or(Ending::Near, Ending::Runaway));
        }
        s.fill(0.0);
        models.get().load(at)?;
        models.dense.minimise(Face { radius: f64::INFINITY, ..region.face(at) }, s)?;
        let x = &at.here.x;
        let size = |j: usize| x[j].abs().max((x[j] - at.start[j]).abs());
        let is_near = (0..s.len()).all(|j| s[j].abs() <= NEAR * size(j));
        Ok(if is_near && !models.dense.is_singular() { Ending::Near } else { Ending::Lost })
    }
}
