//! Backtracking on the ℓ₁ merit function f + Σ weightᵢ·violationᵢ.
//!
//! The weights follow the multipliers (Powell, "A fast algorithm for nonlinearly constrained optimization
//! calculations", 1978). A good step s can increase the violation of curved rows by O(‖s‖²): the Maratos
//! effect. So a trial is also judged as it would be after a second-order correction, at no further evaluation.

use super::excess;
use super::state::State;
use super::subproblem::{Activity, Step, Subproblem};
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

/// A weight is at least `MARGIN` times its multiplier, and `DECAY` times the last weight.
const MARGIN: f64 = 1.5;
const DECAY: f64 = 0.2;
/// The least ratio of a weight to the largest multiplier, so that an inactive row is not violated for free.
const LEAST_WEIGHT: f64 = 0.01;
/// The least ratio of actual to predicted reduction.
const SUFFICIENT: f64 = 1e-4;
const MAX_TRIALS: usize = 3;
/// A step is refused if it divides a row's norm by this, and also multiplies the distance to the rows by it.
const DEGENERATE: f64 = 30.0;
/// A step is refused if it multiplies ‖∇f‖∞ by this.
const SINGULAR: f64 = 1e10;

pub(super) struct Search {
    /// The multiple of the step that was taken, or was tried last.
    pub(super) t: f64,
    /// The predicted reduction in the merit function.
    pub(super) predicted: f64,
    /// The ratio of the actual reduction to that, if a trial was accepted.
    pub(super) ratio: Option<f64>,
    /// Whether the predicted reduction is lost in the noise.
    pub(super) is_idle: bool,
}

/// The weight of each row, in the user's units.
#[derive(Default)]
pub(super) struct Merit(Vec<f64>);

impl Merit {
    /// Leaves an accepted point, with its derivatives, as the state's trial.
    pub(super) fn search(
        &mut self,
        qp: &mut Subproblem,
        step: &Step,
        state: &mut State,
        run: &mut Run,
    ) -> Result<Search> {
        let (image, slope, curvature) =
            (qp.image(&step.s)?, vector::dot(&qp.g, &step.s), qp.curvature(&step.s)?);
        let weights =
            self.update_weights(qp, (step, &image), slope + 0.5 * curvature.max(0.0), state)?;
        let penalty = |qp: &Subproblem, t: f64| {
            qp.violations(t, &image).zip(&weights).map(|(v, w)| v * w).sum::<f64>()
        };
        let noise = qp.resolution + 2.0 * vector::dot(&self.0, &state.rounding);
        // A little further, so that rounding does not stop a variable short of its bound.
        let stretch = |(s, activity): (&f64, &Activity)| {
            if *activity == Activity::Free { *s } else { s * (1.0 + 8.0 * f64::EPSILON) }
        };
        let s = memory::collect(step.s.iter().zip(&step.active).map(stretch))?;
        let mut t = state.within_max_step(1.0, &s);
        for trial in 1.. {
            let predicted = penalty(qp, 0.0) - penalty(qp, t) - t * (slope + 0.5 * t * curvature);
            let mut search =
                Search { t, predicted, ratio: None, is_idle: predicted.abs() <= noise };
            if predicted < -noise {
                return Ok(search);
            }
            let mut actual = f64::NAN;
            if state.try_move(t, &s, trial == 1, run)? {
                actual = penalty(qp, 0.0) - trial_merit(qp, (step, t, &image), &weights, state)?;
                // With g = 0 and sᵀWs = 0 the weights have no scale, so the violation alone decides.
                if curvature == 0.0 && qp.g.iter().all(|&g| g == 0.0) && !state.is_feasible() {
                    actual += state.trial.f.value - state.at.f.value;
                }
            }
            if actual + noise >= SUFFICIENT * predicted && state.differentiate_trial(run)? {
                match is_degenerate(t * vector::largest_magnitude(&s), state) {
                    true => actual = f64::NAN,
                    false => {
                        search.ratio = Some(if search.is_idle { 1.0 } else { actual / predicted })
                    }
                }
            }
            if search.ratio.is_some() || trial == MAX_TRIALS || search.is_idle {
                return Ok(search);
            }
            // The minimum of the parabola with the predicted slope and the actual end, safeguarded.
            let least = if actual.is_nan() { 0.25 } else { 0.1 };
            t *= (0.5 * predicted / (predicted - actual)).min(0.5).max(least);
        }
        unreachable!("the trials are counted")
    }

    /// The weights for rows of norm 1. They are increased together until the predicted reduction in the
    /// penalty term exceeds the `rise` in the model of f by a tenth.
    fn update_weights(
        &mut self,
        qp: &Subproblem,
        (step, image): (&Step, &[f64]),
        rise: f64,
        state: &State,
    ) -> Result<Vec<f64>> {
        memory::hold(&mut self.0, state.problem.m)?;
        self.0.resize(state.problem.m, 0.0);
        let (y, margin) =
            (&step.multipliers[qp.n..], if step.is_elastic { 1.0 } else { MARGIN * state.caution });
        let least = LEAST_WEIGHT * vector::largest_magnitude(y).max(qp.y_scale);
        let most = if step.is_elastic { vector::largest_magnitude(y) } else { f64::INFINITY };
        let weight = |i: usize| {
            (margin * y[i].abs()).max(DECAY * self.0[i] * state.norms[i]).max(least).min(most)
        };
        let mut weights = memory::collect((0..y.len()).map(weight))?;
        let removed = || {
            qp.violations(0.0, image)
                .zip(qp.violations(1.0, image))
                .map(|(before, after)| before - after)
        };
        let (gain, total) =
            (removed().zip(&weights).map(|(v, w)| v * w).sum::<f64>(), removed().sum::<f64>());
        let lack = if total > 0.0 && rise > qp.resolution {
            (1.1 * rise - gain).max(0.0) / total
        } else {
            0.0
        };
        for ((weight, own), norm) in weights.iter_mut().zip(&mut self.0).zip(&state.norms) {
            *weight += lack;
            *own = *weight / norm;
        }
        Ok(weights)
    }
}

/// The change in f plus the trial's penalty term: as it is, or after a second-order correction if that is less.
fn trial_merit(
    qp: &mut Subproblem,
    (step, t, image): (&Step, f64, &[f64]),
    weights: &[f64],
    state: &State,
) -> Result<f64> {
    let State { problem, at, trial, norms, .. } = state;
    let violation = |i: usize| excess(trial.c[i], problem.row_ends()[i]).abs() / norms[i];
    let plain =
        trial.f.value - at.f.value + (0..problem.m).map(|i| weights[i] * violation(i)).sum::<f64>();
    if step.is_elastic || problem.is_linear() {
        return Ok(plain);
    }
    let active = (0..problem.m).filter(|i| step.active[qp.n + i] != Activity::Free);
    let active = memory::try_collect(active.map(Ok))?;
    let mut errors = memory::zeros::<f64>(image.len())?;
    for &i in &active {
        errors[qp.n + i] = (trial.c[i] - at.c[i]) / norms[i] - t * image[qp.n + i];
    }
    let correction = qp.solve_kkt(memory::copy(&errors)?)?;
    // The correction p leaves about 2‖p‖ / ‖t·s‖ of the linearisation error.
    let left = 2.0 * vector::norm(&correction[..qp.n]) / (t * vector::norm(&step.s));
    let saving = active.into_iter().map(|i| {
        let (k, error) = (qp.n + i, errors[qp.n + i]);
        let remaining = excess(t * image[k], qp.ends[k]).abs() + left * error.abs();
        weights[i] * (violation(i) - remaining) - step.multipliers[k] * error
    });
    Ok(if left <= 0.5 { plain - saving.sum::<f64>().max(0.0) } else { plain })
}

/// Whether a step of this length has reached a point at which the linearisation is useless: a violated row's
/// gradient has almost vanished, as that of x·y does at 0, or ∇f is almost infinite, as that of √x is at 0.
fn is_degenerate(length: f64, state: &State) -> bool {
    let State { problem, trial, units, norms, .. } = state;
    let secant = (trial.f.value - state.at.f.value).abs() / length;
    let usual = state.steepest_slope(&state.at).max(secant);
    if usual > 0.0 && state.steepest_slope(trial) > SINGULAR * usual && length > 1e-6 {
        return true;
    }
    let furthest = DEGENERATE * state.worst_row().map_or(length, |it| it.1.max(length));
    (0..problem.m).any(|i| {
        let violation = excess(trial.c[i], problem.row_ends()[i]).abs();
        if violation <= state.tolerance(i) {
            return false;
        }
        let norm = trial.row_size(i, units);
        DEGENERATE * norm < norms[i] && violation > state.tolerance(i).max(furthest * norm)
    })
}
