//! What the last few iterations of a try say of its progress.

use super::point::Point;
use super::region::Trial;
use crate::run::Measured;

/// A step is poor if its actual over its predicted reduction is below this.
const POOR: f64 = 0.1;
/// After so many poor steps in a row, an updated J is evaluated afresh.
const MAX_POOR: u32 = 2;
/// An accepted step lags if it lowers f by less than this ratio of f.
const LAGGING: f64 = 0.1;
/// After so many lagging steps in a row, an updated J is evaluated afresh.
const MAX_LAGGING: u32 = 5;
/// An accepted step is idle if it lowers f by less than this ratio of f.
const IDLE: f64 = 1e-4;
/// A try is slow after more idle steps in a row than this.
const MAX_IDLE: u32 = 20;
/// A try is stuck after more rejected steps in a row than this.
const MAX_FAILURES: u32 = 50;
/// The accepted steps over which the decrease of a large fit is averaged.
const WINDOW: u32 = 10;

#[derive(Default)]
pub(super) struct History {
    /// The steps in a row that were rejected, that were poor, that lagged, and that were idle.
    pub(super) failures: u32,
    poor: u32,
    lagging: u32,
    idle: u32,
    /// The nonlinearity of the last step.
    nonlinearity: f64,
    /// Whether the last rejected step was about as nonlinear as the longer step before it. On a
    /// smooth r, nonlinearity shrinks with the step.
    is_nonsmooth: bool,
    /// The norm of the model's error at the last step that was rejected.
    error: f64,
    /// ‖∇f‖ at the point before.
    pub(super) last_gradient_norm: Option<f64>,
    /// The number of accepted steps in the present window, and their total decrease.
    window: (u32, f64),
    /// The total decrease of the last full window.
    last_decrease: Option<f64>,
}

impl History {
    /// Counts this trial, and says whether an updated J should be evaluated afresh.
    pub(super) fn is_stale(&mut self, trial: Trial) -> bool {
        self.poor = if trial.ratio < POOR { self.poor + 1 } else { 0 };
        self.poor >= MAX_POOR || self.lagging >= MAX_LAGGING
    }

    /// Notes the step to this point, from one with this f and ‖∇f‖.
    pub(super) fn accept(&mut self, at: &Point, value: f64, gradient_norm: f64) {
        let decrease = value - at.value();
        self.idle = if decrease < IDLE * value { self.idle + 1 } else { 0 };
        self.lagging = if decrease < LAGGING * value { self.lagging + 1 } else { 0 };
        (self.failures, self.nonlinearity) = (0, at.nonlinearity);
        self.last_gradient_norm = Some(gradient_norm);
        self.window = (self.window.0 + 1, self.window.1 + decrease);
        if self.window.0 == WINDOW {
            self.last_decrease = Some(std::mem::take(&mut self.window).1);
        }
    }

    pub(super) fn reject(&mut self, Trial { nonlinearity, .. }: Trial, error: f64) {
        self.error = if nonlinearity.is_finite() { error } else { 0.0 };
        self.is_nonsmooth = nonlinearity.is_finite() && nonlinearity >= 0.7 * self.nonlinearity;
        (self.failures, self.nonlinearity) = (self.failures + 1, nonlinearity);
    }

    /// Resets the counts that blame J, once it has been evaluated afresh.
    pub(super) fn reset_counts(&mut self) {
        (self.failures, self.poor, self.lagging) = (0, 0, 0);
    }

    /// Whether shorter steps cannot help, as under noise or a wrong Jacobian.
    pub(super) fn is_stuck(&self, predicted: f64, at: &Point) -> bool {
        let is_nonsmooth = self.failures >= 2
            && self.is_nonsmooth
            && predicted <= (if self.is_noisy(at) { 0.1 } else { IDLE }) * at.value();
        let can_decrease = predicted > 1e-3 * at.rounding;
        is_nonsmooth || !can_decrease || self.failures > MAX_FAILURES
    }

    /// Whether the model's error at the last rejected step is comparable with ‖r‖.
    pub(super) fn is_noisy(&self, at: &Point) -> bool {
        self.error >= 0.3 * at.residual_norm()
    }

    /// Whether convergence is slow, as where Σ rᵢ·∇²rᵢ is large. For a few variables the whole
    /// Hessian then does better.
    pub(super) fn is_slow(&self) -> bool {
        self.idle > MAX_IDLE
    }

    /// Whether the mean decrease of a step in the last window was at most `allowed`.
    pub(super) fn is_stagnant(&self, allowed: f64) -> bool {
        self.last_decrease.is_some_and(|decrease| decrease <= f64::from(WINDOW) * allowed)
    }
}
