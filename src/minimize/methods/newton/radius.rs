//! TRON's rules for the next radius, and its estimates of the best length along a step.
//!
//! Hsia, Zhu and Lin, "A study on trust region update rules in Newton methods for large-scale
//! linear classification" (2017). The numbers in brackets are its equations.

use crate::error::Result;
use crate::minimize::search::Line;
use crate::run::{RadiusRule, Run, Settings, StepEstimate};

// Section 4.1: the thresholds on ρ, and the factors on Δ.
pub(super) const ETA_0: f64 = 0.0;
const ETA_1: f64 = 0.25;
const ETA_2: f64 = 0.75;
const GAMMA_1: f64 = 0.25;
const GAMMA_2: f64 = 0.5;
const GAMMA_3: f64 = 4.0;

/// How a step turned out.
pub(crate) struct Trial {
    /// The actual over the predicted reduction; positive if the step is accepted.
    pub(crate) rho: f64,
    pub(crate) norm: f64,
    pub(crate) on_boundary: bool,
    /// The multiple of the step at which f is estimated to be least.
    pub(crate) alpha: f64,
}

pub(crate) fn next_radius(rule: RadiusRule, delta: f64, trial: &Trial) -> f64 {
    let Trial { rho, norm, on_boundary, alpha } = *trial;
    let estimate = |least: f64, most: f64| (alpha * norm).clamp(least * delta, most * delta);
    match rule {
        RadiusRule::Simple => simple_rule(delta, trial),
        // (20), and (28) where they differ.
        _ if rho <= ETA_0 => (alpha.max(GAMMA_1) * norm).min(GAMMA_2 * delta),
        _ if rho <= ETA_1 => estimate(GAMMA_1, GAMMA_2),
        _ if rho < ETA_2 => estimate(GAMMA_1, GAMMA_3),
        RadiusRule::New if on_boundary => GAMMA_3 * delta,
        RadiusRule::New | RadiusRule::Old => estimate(1.0, GAMMA_3),
    }
}

/// (35).
fn simple_rule(delta: f64, trial: &Trial) -> f64 {
    match trial.rho {
        rho if rho <= ETA_0 => GAMMA_1 * delta,
        rho if rho <= ETA_1 => GAMMA_2 * delta,
        rho if rho >= ETA_2 && trial.on_boundary => GAMMA_3 * delta,
        _ => delta,
    }
}

/// The multiple of the step at which f is least, given the `change` over the whole step.
pub(crate) fn best_length(
    settings: &Settings,
    line: &mut Line,
    change: f64,
    run: &mut Run,
) -> Result<f64> {
    // A step that failed must shrink, even if f decreases again further on.
    let most = if change < 0.0 { f64::INFINITY } else { GAMMA_2 };
    let length = match settings.step_estimate {
        _ if settings.radius_rule == RadiusRule::Simple => 1.0,
        _ if !change.is_finite() => 0.0,
        // (21), whose parabola has no minimum where f is not convex.
        StepEstimate::Interpolation if change <= line.slope => GAMMA_3,
        StepEstimate::Interpolation => -line.slope / (2.0 * (change - line.slope)),
        StepEstimate::Bisection => bisect(line, run)?,
    };
    Ok(length.min(most))
}

/// Algorithm 2. Its search for a bracket is bounded, since no rule grows the radius further.
fn bisect(line: &mut Line, run: &mut Run) -> Result<f64> {
    let (mut left, mut right) = (0.0, 2.0);
    while right < 16.0 && line.sample(right, run)?.slope < 0.0 {
        (left, right) = (right, right + 2.0);
    }
    for _ in 0..10 {
        let middle = f64::midpoint(left, right);
        let slope = line.sample(middle, run)?.slope;
        if slope.abs() < 1e-3 * line.slope.abs() {
            return Ok(middle);
        }
        *if slope < 0.0 { &mut left } else { &mut right } = middle;
    }
    Ok(left)
}
