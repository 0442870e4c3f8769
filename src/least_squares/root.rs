//! Whether a point is a root. Its gap is then f itself, which needs no model.

use super::descent::{Descent, Parts};
use super::model::scaled_norm;
use super::region::UNLIMITED;
use super::terms::is_balanced;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Domain, measure_noise, noise_in_root, noise_reach};
use crate::run::{Measured, Run};
use crate::sys::memory;
use crate::sys::random::Random;

/// The largest ratio of ‖r‖ to its terms in x that may be the rounding of constants.
const MAX_ROUNDING: f64 = 1e-6;
/// The least ratio of that rounding to ‖r‖, since data carry a few roundings of their own.
const LEAST_ROUNDING: f64 = 0.1;
/// Steps beyond a root end once f is this ratio of min(1, f(x₀)).
const VANISHED: f64 = 1e-80;
/// They also end once each |sⱼ| is below this ratio of |xⱼ|.
const SETTLED: f64 = 1e-10;
/// The most such steps, and the most that are rejected in a row.
const MAX_STEPS: usize = 200;
const MAX_FAILURES: u32 = 3;
/// Such a step is accepted up to this nonlinearity.
const MAX_NONLINEARITY: f64 = 0.8;

impl Descent<'_, '_> {
    /// Whether f itself is within the allowed gap, on the estimate of its rounding.
    pub(super) fn seems_root(&self) -> bool {
        let at = &self.parts.at;
        self.rule.is_ok(at.value(), self.rule.is_lost_in_noise(at.value(), at), at)
    }

    /// The same, but if that rests on the estimate, the rounding is measured.
    pub(super) fn is_root(&mut self, run: &mut Run) -> Result<bool> {
        if !self.seems_root() {
            return Ok(false);
        }
        let estimate = std::mem::take(&mut self.parts.at.rounding);
        if !self.seems_root() && self.may_be_rounding() {
            // A move of about 16 times the (ε/4)·|xⱼ| that the estimate assumes.
            let Parts { at, s, .. } = &mut *self.parts;
            for (j, s) in s.iter_mut().enumerate() {
                *s = 4.0 * f64::EPSILON * at.here.x[j] * Random::sign_at(j) * f64::from(at.free[j]);
            }
            self.set_trial();
            self.parts.image.fill(0.0);
            self.parts.at.rounding = estimate.min(self.evaluate(run)?.powi(2) / 64.0);
        }
        self.report_gap(self.parts.at.value(), run);
        Ok(self.seems_root())
    }

    fn may_be_rounding(&mut self) -> bool {
        let Parts { at, error, .. } = &mut *self.parts;
        !at.are_equations || is_balanced(&at.here, &at.start, at.first_value, error)
    }

    /// Whether it is a root of equations to within the rounding of large constants in r, which J does not show.
    ///
    /// Let ‖J·s‖ = ‖r‖, and d(t) = ‖r(x + t·s) + r(x − t·s) − 2r‖. A kink makes d grow as t, and curvature as t².
    /// So if r is nearly linear out to a far t, d there bounds both, and what is beyond that bound is rounding.
    pub(super) fn is_root_in_rounding(&mut self, run: &mut Run) -> Result<bool> {
        const FAR: f64 = 1e4;
        const NEAR: [f64; 5] = [3.7, 11.0, 31.0, 97.0, 290.0];
        let Some(line) = self.line_of_rounding()? else { return Ok(false) };
        let (norm, mut sum) =
            (self.parts.at.residual_norm(), memory::zeros(self.parts.error.len())?);
        // The model's error at t, and d(t), both over ‖r‖.
        let mut probe = |t: f64| -> Result<[f64; 2]> {
            let mut error = 0.0_f64;
            sum.fill(0.0);
            for t in [t, -t] {
                vector::assign(&mut self.parts.s, t, &line);
                self.set_trial();
                error = error.max(self.evaluate(run)? / norm);
                vector::add(&mut sum, 1.0, &self.parts.error);
            }
            Ok([error, vector::norm(&sum) / norm])
        };
        let [far_error, far_bend] = probe(FAR)?;
        for t in NEAR.into_iter().filter(|_| far_error <= 0.1 * FAR) {
            let [error, bend] = probe(t)?;
            if error.is_finite() && bend - 2.0 * far_bend * t / FAR >= LEAST_ROUNDING {
                let at = &mut self.parts.at;
                at.noise = at.noise.max(at.value());
                return self.is_root(run);
            }
        }
        Ok(false)
    }

    /// That s, unless r is too large to be rounding. A variable's size is mostly how far it has come, since at a
    /// far origin |x| would let any feature of r seem small.
    fn line_of_rounding(&mut self) -> Result<Option<Vec<f64>>> {
        let Parts { at, image, .. } = &mut *self.parts;
        if !at.are_equations {
            return Ok(None);
        }
        let mut line = memory::copy(&at.here.x)?;
        for (j, s) in line.iter_mut().enumerate() {
            let size = (*s - at.start[j]).abs() + MAX_ROUNDING * s.abs();
            *s = size * Random::sign_at(j) * f64::from(at.free[j]);
        }
        at.here.jacobian.multiply(&line, image);
        let ratio = at.residual_norm() / vector::norm(image);
        vector::scale(&mut line, ratio);
        Ok((ratio <= MAX_ROUNDING).then_some(line))
    }

    /// Whether it is a root to within the noise, which is measured along the last step.
    pub(super) fn is_root_in_noise(&mut self, run: &mut Run) -> Result<bool> {
        let Parts { at, error, .. } = &mut *self.parts;
        if !is_balanced(&at.here, &at.start, at.first_value, error) {
            return Ok(false);
        }
        let (line, f) = (memory::copy(&self.parts.s)?, self.parts.at.value());
        let reach = noise_reach(&line, &self.parts.at.here.x, &self.parts.at.start);
        let change = |t: f64| {
            if t.abs() > reach {
                return Ok(f64::NAN);
            }
            vector::assign(&mut self.parts.s, t, &line);
            self.set_trial();
            self.evaluate(run).map(|_| self.parts.trial.value - f)
        };
        let found = measure_noise(change, 1e4 * f, f64::EPSILON * f)?;
        let Parts { at, differences, .. } = &mut *self.parts;
        differences.noise.record(found, f);
        let factor = if at.are_equations { noise_in_root(at.here.residuals.len()) } else { 1.0 };
        let stated =
            std::mem::replace(&mut at.noise, factor * differences.noise.known(f).unwrap_or(0.0));
        let is_root = self.is_root(run);
        self.parts.at.noise = stated;
        is_root
    }

    /// Whether it is a root, after any polishing. There is none if the user has set a tolerance
    /// that is met.
    pub(super) fn ends_at_root(&mut self, run: &mut Run) -> Result<bool> {
        if self.rule.refinements == 0 && self.is_root(run)? {
            return Ok(true);
        }
        if !std::mem::replace(&mut self.is_polished, true) {
            self.polish(run)?;
        }
        self.is_root(run)
    }

    /// Takes Newton's steps until x has converged. An f that is nearly 0 may only be in tiny units,
    /// or may hide a small equation behind the rounding of a large one.
    fn polish(&mut self, run: &mut Run) -> Result<()> {
        let mut failures = 0;
        for _ in 0..MAX_STEPS {
            if failures >= MAX_FAILURES || self.is_at_rounding() {
                break;
            }
            run.allow_iteration(self.settings.iteration_limit())?;
            if failures == 0 {
                self.parts.region.radius = UNLIMITED;
            }
            self.parts.models.get().load(&self.parts.at)?;
            self.find_step(run)?;
            let Parts { at, s, region, image, .. } = &mut *self.parts;
            let is_settled = s.iter().zip(&at.here.x).all(|(s, x)| s.abs() <= SETTLED * x.abs());
            let (image, ceiling) = (vector::norm(image), at.value().max(self.rule.noise(at)));
            if image == 0.0 {
                break;
            }
            region.radius = 0.25 * scaled_norm(&region.scales, s);
            let nonlinearity = self.evaluate(run)? / image;
            let is_good = nonlinearity <= MAX_NONLINEARITY && self.parts.trial.value <= ceiling;
            if is_good && self.accept(self.is_secant, run)? == Domain::Inside {
                (failures, self.parts.at.nonlinearity) = (0, nonlinearity);
                run.monitor.report.iterations += 1;
                self.least_value = self.parts.at.value();
                self.announce(run)?;
            } else if !is_settled {
                failures += 1;
                if self.parts.at.is_updated && self.differentiate_again(run)? == Domain::Inside {
                    self.parts.region.radius = UNLIMITED;
                }
            }
            if is_settled {
                break;
            }
        }
        Ok(())
    }

    /// Whether each residual is down to the rounding of its own terms.
    fn is_at_rounding(&mut self) -> bool {
        let Parts { at, error: terms, .. } = &mut *self.parts;
        at.here.jacobian.row_terms(|j| at.here.x[j].abs(), terms);
        let is_rounding = |(r, terms): (&f64, &f64)| r.abs() <= 8.0 * f64::EPSILON * terms;
        at.value() <= (VANISHED * at.first_value.min(1.0)).max(at.noise)
            || at.here.residuals.iter().zip(&*terms).all(is_rounding)
    }
}
