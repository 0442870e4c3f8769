//! One try at a fit: the trust-region loop of Levenberg, Marquardt and Moré.
//!
//! An iteration costs one evaluation, and one Jacobian if its step is accepted. There are two
//! additions:
//! - A poor step is corrected by geodesic acceleration, from the curvature of r that its own trial
//!   has measured (Transtrum and Sethna, "Improvements to the Levenberg-Marquardt algorithm",
//!   2012).
//! - Equations without a Jacobian take secant updates between differences, as in Powell's "A hybrid
//!   method for nonlinear equations" (1970).

use super::bounded::Bounded;
use super::dense::Dense;
use super::history::History;
use super::large::Large;
use super::model::{Face, Model, scaled_norm};
use super::point::Point;
use super::region::{Region, Trial};
use super::separable::Separable;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Callbacks, Differences, Domain, Evaluation};
use crate::run::{Measured, Rule, Run, Settings};
use crate::sys::memory;

/// A step is accepted if ρ, its actual over its predicted reduction, is above this.
const ACCEPT_ABOVE: f64 = 1e-4;
/// A step is accelerated if ρ is below this.
const ACCELERATE_BELOW: f64 = 0.5;
/// The accelerated step must predict at least this ratio of the plain step's predicted reduction.
const LEAST_RESTORED: f64 = 0.7;
/// The greatest ‖D·a‖ / ‖D·s‖ of an acceleration a.
const MAX_ACCELERATION: f64 = 0.5;
/// A trial of more nonlinearity than this would spoil a secant update.
const MAX_SECANT_NONLINEARITY: f64 = 100.0;

/// How a try ended.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) enum Ending {
    Answer,
    /// A minimum of equations that is no root.
    NoRoot,
    /// ‖r‖ is negligible, but a small equation is not solved.
    Unbalanced,
    /// Where J is singular, and offers no step.
    Singular,
    /// Near a minimum that it cannot reach or confirm.
    Near,
    /// Stagnant in a valley, along which this variable diverges.
    Runaway(usize),
    /// Anywhere else.
    Lost,
}

/// The memory of a fit, which the next one reuses.
#[derive(Default)]
pub(crate) struct Parts {
    pub(crate) at: Point,
    pub(crate) differences: Differences,
    pub(super) trial: Evaluation,
    pub(super) models: Models,
    pub(super) region: Region,
    pub(super) separable: Separable,
    pub(super) bounded: Bounded,
    /// The step, J·s, and r(x + s) − r − J·s.
    pub(super) s: Vec<f64>,
    pub(super) image: Vec<f64>,
    pub(super) error: Vec<f64>,
    /// The acceleration, or the step of a secant update.
    pub(super) correction: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Models {
    pub(super) dense: Dense,
    pub(super) large: Option<Large>,
}

impl Models {
    pub(super) fn get(&mut self) -> &mut dyn Model {
        self.large.as_mut().map_or(&mut self.dense as &mut dyn Model, |it| it)
    }
}

pub(super) struct Descent<'d, 'a> {
    pub(super) f: &'d Callbacks<'a>,
    pub(super) settings: &'d Settings,
    pub(super) rule: Rule,
    pub(super) parts: &'d mut Parts,
    /// The caller's x, which holds the best point of all tries.
    pub(super) x: &'d mut [f64],
    /// f there.
    pub(super) least_value: f64,
    /// Whether J takes secant updates.
    pub(super) is_secant: bool,
    /// Whether this try has gone on beyond a root.
    pub(super) is_polished: bool,
    /// The θ in a robust loss's weights w² = max(ψ′, θ·ρ′): 1 for reweighted least squares, and 0
    /// for Newton's model.
    pub(super) weight_floor: f64,
}

impl<'d, 'a> Descent<'d, 'a> {
    pub(super) fn new(
        f: &'d Callbacks<'a>,
        settings: &'d Settings,
        parts: &'d mut Parts,
        x: &'d mut [f64],
    ) -> Self {
        let (rule, least_value) = (Rule::new(settings, false), f64::INFINITY);
        Self {
            f,
            settings,
            rule,
            parts,
            x,
            least_value,
            is_secant: false,
            is_polished: false,
            weight_floor: 1.0,
        }
    }

    /// Iterates from the point, which has its Jacobian, for at most `budget` iterations.
    pub(super) fn run(&mut self, budget: u64, run: &mut Run) -> Result<Ending> {
        let (mut history, mut is_loaded, mut is_slow) = (History::default(), false, false);
        for _ in 0..budget {
            if self.seems_root() {
                if self.ends_at_root(run)? {
                    return Ok(Ending::Answer);
                }
                is_loaded = false;
            }
            if !std::mem::replace(&mut is_loaded, true) {
                self.parts.models.get().load(&self.parts.at)?;
            }
            let mut predicted = self.find_step(run)?;
            if self.may_be_minimum(predicted, &history) {
                if let Some(ending) = self.test_point(&history, run)? {
                    return Ok(if self.is_root_in_rounding(run)? {
                        Ending::Answer
                    } else {
                        ending
                    });
                }
                self.parts.models.get().load(&self.parts.at)?;
                predicted = self.find_step(run)?;
            }
            is_slow = self.is_slow(&history);
            if is_slow || history.is_stuck(predicted, &self.parts.at) {
                if is_slow || !self.improve_jacobian(&history, run)? {
                    break;
                }
                history.reset_counts();
                is_loaded = false;
                continue;
            }
            run.allow_iteration(self.settings.iteration_limit())?;
            let trial = self.try_step(predicted, run)?;
            is_loaded = !self.conclude(trial, &mut history, run)?;
            run.monitor.report.iterations += 1;
            self.announce(run)?;
        }
        if self.is_root(run)?
            || self.is_root_in_rounding(run)?
            || (history.is_noisy(&self.parts.at) && self.is_root_in_noise(run)?)
        {
            Ok(Ending::Answer)
        } else {
            self.classify(is_slow && history.failures < 2)
        }
    }

    /// Whether progress is too slow to go on. A large fit has a looser test, since the general
    /// minimiser would do no better.
    fn is_slow(&self, history: &History) -> bool {
        let at = &self.parts.at;
        match self.parts.models.large {
            Some(_) => history.is_stagnant(self.rule.allowed_gap(at).min(1e-6 * at.value())),
            None => history.is_slow(),
        }
    }

    /// Sets s and J·s, and returns the predicted reduction −rᵀJ·s − ½‖J·s‖².
    pub(super) fn find_step(&mut self, run: &mut Run) -> Result<f64> {
        let Parts { at, models, region, bounded, s, .. } = &mut *self.parts;
        let multiplier = bounded.step(models.get(), at, region.face(at), s, run)?;
        let report = &mut run.monitor.report;
        (report.multiplier, report.on_boundary) = (multiplier, multiplier > 0.0);
        self.set_trial();
        let Parts { at, image, .. } = &*self.parts;
        Ok(at.reduction(image))
    }

    /// Sets the trial's x to x + s, within the bounds and `max_step`. Then s becomes the step that
    /// rounding has left, and `image` J·s.
    pub(super) fn set_trial(&mut self) {
        let Parts { at, trial, s, image, .. } = &mut *self.parts;
        let cut = ((1.0 - 1e-12) * self.settings.max_step / vector::largest_magnitude(s)).min(1.0);
        for ((to, x), s) in trial.x.iter_mut().zip(&at.here.x).zip(&*s) {
            *to = x + if s.is_finite() { cut * s } else { 0.0 };
        }
        self.f.bounds.iter().for_each(|bounds| bounds.project(&mut trial.x));
        s.iter_mut().zip(trial.x.iter().zip(&at.here.x)).for_each(|(s, (to, x))| *s = to - x);
        at.here.jacobian.multiply(s, image);
    }

    /// Evaluates the trial, sets e = r(x + s) − r − J·s, and returns ‖e‖, which is infinite outside
    /// the domain.
    pub(super) fn evaluate(&mut self, run: &mut Run) -> Result<f64> {
        let Parts { at, trial, differences, image, error, .. } = &mut *self.parts;
        if self.f.evaluate(trial, false, differences, run)? == Domain::Outside {
            return Ok(f64::INFINITY);
        }
        at.here.change_to(trial, error);
        vector::add_kernel(error, -1.0, image);
        Ok(vector::norm(error))
    }

    fn try_step(&mut self, predicted: f64, run: &mut Run) -> Result<Trial> {
        let nonlinearity = self.evaluate(run)? / vector::norm(&self.parts.image);
        let ratio =
            |parts: &Parts| ((parts.at.value() - parts.trial.value) / predicted).max(f64::MIN);
        let uncertainty = self.parts.at.uncertainty();
        if predicted <= uncertainty
            && nonlinearity <= 0.5
            && ratio(self.parts) * predicted >= -uncertainty
        {
            // So small a reduction is lost in the rounding of f, but r has changed as predicted.
            return Ok(Trial { ratio: 1.0, nonlinearity });
        }
        if nonlinearity.is_finite() && !self.parts.separable.linear.is_empty() {
            let Parts { separable, differences, trial, .. } = &mut *self.parts;
            separable.project((self.f, differences), trial, run)?;
        } else if nonlinearity.is_finite()
            && ratio(self.parts) < ACCELERATE_BELOW
            && !self.parts.at.is_updated
        {
            self.accelerate(predicted, run)?;
        }
        Ok(Trial { ratio: ratio(self.parts), nonlinearity })
    }

    /// Moves the trial by −a, for a = (JᵀJ + λD²)⁻¹Jᵀe, if a is short and restores most of the
    /// predicted reduction.
    fn accelerate(&mut self, predicted: f64, run: &mut Run) -> Result<()> {
        let Parts { at, trial, models, region, bounded, s, image, error, correction: a, .. } =
            &mut *self.parts;
        at.here.jacobian.multiply_transposed(error, a);
        models.get().apply_inverse(Face { free: &bounded.free, ..region.face(at) }, a);
        // The model's residuals at x + s − a are r + (J·s + e − J·a).
        vector::add_kernel(error, 1.0, image);
        at.here.jacobian.multiply(a, image);
        vector::add_kernel(error, -1.0, image);
        let restored = at.reduction(error);
        let is_short =
            scaled_norm(&region.scales, a) <= MAX_ACCELERATION * scaled_norm(&region.scales, s);
        let is_within = s.iter().zip(&*a).all(|(s, a)| (s - a).abs() < self.settings.max_step);
        if is_short && is_within && restored >= LEAST_RESTORED * predicted {
            vector::add(&mut trial.x, -1.0, a);
            let _ =
                self.f.evaluate(&mut self.parts.trial, false, &mut self.parts.differences, run)?;
        }
        Ok(())
    }

    /// Accepts the trial or not, and sets the next region. Says whether J has changed.
    fn conclude(&mut self, mut trial: Trial, history: &mut History, run: &mut Run) -> Result<bool> {
        let at = &self.parts.at;
        let (value, gradient_norm, was_updated) = (at.value(), at.gradient_norm, at.is_updated);
        let is_stale = history.is_stale(trial) && was_updated;
        let updates = self.is_secant
            && !is_stale
            && trial.nonlinearity < MAX_SECANT_NONLINEARITY
            && self.parts.trial.value.is_finite();
        let is_accepted =
            trial.ratio > ACCEPT_ABOVE && self.accept(updates, run)? == Domain::Inside;
        if is_accepted {
            self.parts.at.nonlinearity = trial.nonlinearity;
            history.accept(&self.parts.at, value, gradient_norm);
        } else {
            trial.ratio = trial.ratio.min(0.0);
            history.reject(trial, vector::norm(&self.parts.error));
            if updates {
                self.update_jacobian(false)?;
            } else if is_stale {
                let _ = self.differentiate_again(run)?;
            }
        }
        let is_reweighed = self.reweigh(trial, is_accepted)?;
        let (Parts { at, region, s, separable, .. }, report) =
            (&mut *self.parts, &mut run.monitor.report);
        if was_updated && !at.is_updated {
            history.reset_counts();
        }
        report.step_norm = scaled_norm(&region.scales, s);
        region.adjust(report.step_norm, trial, was_updated);
        if is_accepted {
            region.rescale(at, s, &separable.linear);
        }
        report.radius = region.radius;
        Ok(is_accepted || updates || is_stale || is_reweighed)
    }

    /// Shows an iteration to the user, with the best point of all tries.
    pub(super) fn announce(&mut self, run: &mut Run) -> Result<()> {
        if self.parts.at.value() <= self.least_value + self.parts.at.uncertainty() {
            self.publish(run);
        }
        run.announce(Some(self.x))
    }

    /// Makes the point the best one, and reports it in the user's own units.
    pub(super) fn publish(&mut self, run: &mut Run) {
        let (at, report) = (&self.parts.at, &mut run.monitor.report);
        self.least_value = at.value();
        self.x.copy_from_slice(&at.here.x);
        match self.f.residuals().map(|it| &it.row_scales).filter(|it| !it.is_empty()) {
            Some(scales) => {
                let rows = at.here.residuals.iter().zip(scales);
                report.value = rows.map(|(r, scale)| 0.5 * (r / scale).powi(2)).sum();
                if at.are_equations {
                    report.residual = (2.0 * report.value).sqrt();
                }
            }
            None => {
                report.value = at.value();
                (report.residual, report.initial_gradient_norm) = at.residual();
            }
        }
    }

    /// Gives the work vectors their lengths.
    pub(super) fn make_room(&mut self) -> Result<()> {
        let Parts { at, trial, s, correction, image, error, .. } = &mut *self.parts;
        for buffer in [s, correction, &mut trial.x, &mut trial.gradient] {
            memory::resize(buffer, self.f.n)?;
        }
        [image, error].into_iter().try_for_each(|it| memory::resize(it, at.here.residuals.len()))
    }
}
