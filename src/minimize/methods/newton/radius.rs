//! TRON's rules for the next radius, and its estimates of the best length along a step.
//!
//! Hsia, Zhu and Lin, "A study on trust region update rules in Newton methods for large-scale
//! linear classification" (2017). The numbers in brackets are its equations.

use crate::error::Result;
use crate::minimize::search::line::Line;
use crate::run::{RadiusRule, Run, StepEstimate};

const POOR_FIT: f64 = 0.25;
const GOOD_FIT: f64 = 0.75;
const STRONG_SHRINK: f64 = 0.25;
const SHRINK: f64 = 0.5;
const GROW: f64 = 4.0;

/// How a step turned out.
pub(crate) struct Trial {
    /// The change in f over that of the model; positive if the step is accepted.
    pub(crate) fit: f64,
    pub(crate) norm: f64,
    pub(crate) on_boundary: bool,
    /// The multiple of the step at which f is estimated to be least.
    pub(crate) best_length: f64,
}

pub(crate) fn next_radius(rule: RadiusRule, radius: f64, trial: &Trial) -> f64 {
    let Trial { fit, norm, on_boundary, best_length } = *trial;
    let estimate =
        |least: f64, most: f64| (best_length * norm).clamp(least * radius, most * radius);
    match rule {
        RadiusRule::Simple => simple_rule(radius, trial),
        // (20), and (28) where they differ.
        _ if fit <= 0.0 => (best_length.max(STRONG_SHRINK) * norm).min(SHRINK * radius),
        _ if fit <= POOR_FIT => estimate(STRONG_SHRINK, SHRINK),
        _ if fit < GOOD_FIT => estimate(STRONG_SHRINK, GROW),
        RadiusRule::New if on_boundary => GROW * radius,
        RadiusRule::New | RadiusRule::Old => estimate(1.0, GROW),
    }
}

/// (35).
fn simple_rule(radius: f64, trial: &Trial) -> f64 {
    match trial.fit {
        fit if fit <= 0.0 => STRONG_SHRINK * radius,
        fit if fit <= POOR_FIT => SHRINK * radius,
        fit if fit >= GOOD_FIT && trial.on_boundary => GROW * radius,
        _ => radius,
    }
}

/// The multiple of the step at which f is least, given the `change` over the whole step.
pub(crate) fn best_length(
    estimate: StepEstimate,
    line: &mut Line,
    change: f64,
    run: &mut Run,
) -> Result<f64> {
    // A step that failed must shrink, even if f falls again further on.
    let most = if change < 0.0 { f64::INFINITY } else { SHRINK };
    let length = match estimate {
        _ if !change.is_finite() => 0.0,
        // (21), whose parabola has no minimum where f is not convex.
        StepEstimate::Interpolation if change <= line.slope => GROW,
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
