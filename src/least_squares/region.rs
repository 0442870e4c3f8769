//! The trust region ‖D·s‖ ≤ radius.
//!
//! Moré takes Dⱼ = ‖Jⱼ‖, which lets a variable whose column is small for now jump onto a plateau.
//! So a *relative* region also has Dⱼ ≥ RELATIVE·‖r‖/|xⱼ|, which limits the relative change in xⱼ.
//! That limit weakens as ‖r‖ decreases, and as |xⱼ| grows.

use super::model::{Face, scaled_norm};
use super::point::Point;
use crate::error::Result;
use crate::problem::UNBOUNDED;
use crate::sys::memory;

/// The relative limit applies while ‖Jⱼ‖·|xⱼ| is below this many times ‖r‖.
const RELATIVE: f64 = 100.0;
/// The norm of the relative changes sⱼ/xⱼ in the first step, and about the largest of them after a
/// nonlinear step.
const MAX_RELATIVE_STEP: f64 = 0.7;
/// A step counts as linear up to this nonlinearity.
const LINEAR: f64 = 0.05;
/// Beyond this many variables, the first radius grows as √n.
const MANY_VARIABLES: f64 = 20.0;
/// A variable's size is at least this ratio of |x₀ⱼ|, so that it can pass through 0.
const LEAST_SIZE: f64 = 0.03;
/// In a relative region, the norm in Dⱼ decays by this factor a step, beside the decrease in ‖r‖,
/// as the scales of `minimize/` do.
const MEMORY: f64 = 0.9;
/// After a very good step, the radius aims at this nonlinearity.
const TARGET_NONLINEARITY: f64 = 0.2;
/// The least and greatest ratio of that radius to the step's length.
const GROWTH: [f64; 2] = [2.0, 10.0];
/// The ratio just after a rejected step, so that the radius does not return to where it failed.
const GROWTH_AFTER_FAILURE: f64 = 1.5;
/// A step is very good from this ρ, its actual over its predicted reduction.
const VERY_GOOD: f64 = 0.75;
/// Below this ρ the radius shrinks.
const GOOD: f64 = 0.25;
/// The factors on Dⱼ when sⱼ changes sign, and when it does not.
const TIGHTEN: f64 = 3.0;
const LOOSEN: f64 = 0.6;
/// A radius that limits no step.
pub(super) const UNLIMITED: f64 = 1e100;

#[derive(Default)]
pub(super) struct Region {
    /// D.
    pub(super) scales: Vec<f64>,
    pub(super) radius: f64,
    /// The norms of the columns, which decay only slowly from their greatest, and ‖r‖ when they
    /// were taken.
    remembered: Vec<f64>,
    residual_norm: f64,
    /// The last accepted step, and the factor on each Dⱼ that damps its oscillation.
    last: Vec<f64>,
    dampings: Vec<f64>,
    is_relative: bool,
    has_failed: bool,
    /// Whether the last step was less than very good.
    was_mediocre: bool,
}

/// How a step turned out.
#[derive(Clone, Copy, Default)]
pub(super) struct Trial {
    /// ρ, the actual over the predicted reduction.
    pub(super) ratio: f64,
    /// ‖r(x + s) − r − J·s‖ / ‖J·s‖, which grows in proportion to the step.
    pub(super) nonlinearity: f64,
}

impl Region {
    /// Starts a try. A region that is not relative lets the first step have any length.
    pub(super) fn begin(&mut self, at: &Point, is_relative: bool, linear: &[usize]) -> Result<()> {
        memory::assign(&mut self.remembered, &at.norms)?;
        for (buffer, first) in
            [(&mut self.scales, 0.0), (&mut self.last, 0.0), (&mut self.dampings, 1.0)]
        {
            memory::resize(buffer, at.norms.len())?;
            buffer.fill(first);
        }
        (self.is_relative, self.has_failed, self.residual_norm) =
            (is_relative, false, at.residual_norm());
        self.set_scales(at, linear);
        self.radius = if is_relative {
            self.relative_radius() * (at.norms.len() as f64 / MANY_VARIABLES).sqrt().max(1.0)
        } else {
            UNLIMITED
        };
        Ok(())
    }

    pub(super) fn face<'a>(&'a self, at: &'a Point) -> Face<'a> {
        Face { free: &at.free, scales: &self.scales, radius: self.radius, is_narrowed: false }
    }

    fn relative_radius(&self) -> f64 {
        MAX_RELATIVE_STEP * RELATIVE * self.residual_norm
    }

    /// Sets D. The `linear` variables are barely damped, since they are solved for at every trial.
    fn set_scales(&mut self, at: &Point, linear: &[usize]) {
        let now = at.residual_norm();
        let before = std::mem::replace(&mut self.residual_norm, now);
        let kept = if self.is_relative { MEMORY * (now / before).min(1.0) } else { 0.0 };
        for (j, (scale, norm)) in self.scales.iter_mut().zip(&mut self.remembered).enumerate() {
            *norm = at.norms[j].max(kept * *norm);
            let found = norm.max(if self.is_relative { RELATIVE * now / size(at, j) } else { 0.0 });
            *scale = if found > 0.0 { (self.dampings[j] * found).min(1e150) } else { 1.0 };
        }
        for &j in linear.iter().filter(|&&j| at.norms[j] > 0.0) {
            self.scales[j] = 1e-6 * at.norms[j];
        }
    }

    /// Takes the scales of a new point. The radius keeps its ratio to ‖D·s‖, for the step s that
    /// led there.
    ///
    /// Equations may take longer steps than a fit, since any root will do, while a fit wants the
    /// nearby minimum.
    pub(super) fn rescale(&mut self, at: &Point, s: &[f64], linear: &[usize]) {
        let before = scaled_norm(&self.scales, s);
        if self.is_relative && !at.are_equations {
            self.damp_oscillation(s);
        }
        self.set_scales(at, linear);
        let ratio = scaled_norm(&self.scales, s) / before;
        self.radius *= if ratio > 0.0 && ratio.is_finite() { ratio } else { 1.0 };
        if self.is_relative && !at.are_equations && at.nonlinearity > LINEAR {
            let change = |(j, s): (usize, &f64)| s.abs() / size(at, j);
            let along_step = MAX_RELATIVE_STEP * before * ratio
                / s.iter().enumerate().map(change).fold(0.0, f64::max);
            self.radius = self.radius.min(self.relative_radius().max(along_step));
        }
    }

    /// Where residuals are large, JᵀJ understates the curvature in some variables, which then
    /// oscillate and spoil the whole step. Each is damped by itself, as in Svanberg, "The method of
    /// moving asymptotes" (1987).
    fn damp_oscillation(&mut self, s: &[f64]) {
        for ((damping, last), &s) in self.dampings.iter_mut().zip(&mut self.last).zip(s) {
            let has_reversed = s * std::mem::replace(last, s) < 0.0;
            *damping = match has_reversed {
                true if self.was_mediocre => TIGHTEN * *damping,
                true => *damping,
                false => (LOOSEN * *damping).max(1.0),
            };
        }
    }

    /// Sets the next radius, after a step of this length on a Jacobian that `is_updated` or not.
    pub(super) fn adjust(&mut self, length: f64, trial: Trial, is_updated: bool) {
        let growth = match self.has_failed {
            true => GROWTH_AFTER_FAILURE,
            false => {
                (TARGET_NONLINEARITY / trial.nonlinearity.max(1e-9)).clamp(GROWTH[0], GROWTH[1])
            }
        };
        self.radius = match trial.ratio {
            VERY_GOOD.. => self.radius.max(growth * length).min(GROWTH[1] * length),
            GOOD.. => self.radius.min(2.0 * length),
            // The secant update may be at fault, rather than the length.
            _ if is_updated => length.min(0.5 * self.radius),
            // The minimiser of the quadratic that interpolates f along the step.
            ratio => length * (2.0 - ratio).recip().clamp(0.2, 0.5),
        };
        self.was_mediocre = trial.ratio < VERY_GOOD;
        self.has_failed = trial.ratio <= 0.0 && !is_updated;
    }
}

/// The size to which a variable's change is relative. If it started at 0, that is at least the move
/// that would change r by a few times ‖r‖. It is at most the width of its bounds.
fn size(at: &Point, j: usize) -> f64 {
    let least = match at.start[j] {
        0.0 => 3.0 * at.residual_norm() / at.norms[j],
        start => LEAST_SIZE * start.abs(),
    };
    let [lower, upper] = at.bounds.as_ref().map_or(UNBOUNDED, |it| it.intervals()[j]);
    at.here.x[j].abs().max(least).min(if lower < upper { upper - lower } else { f64::INFINITY })
}
