//! Gradients and Jacobians by differences, on intervals that are kept from point to point.

use std::iter::repeat_n;

use super::evaluation::Evaluation;
use super::function::Callbacks;
use super::interval::{Axis, FIRST_GUESS, Interval, Stencil, Target, USELESS};
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::bounds::UNBOUNDED;
use crate::problem::iterate::Domain;
use crate::problem::noise::{self, Noise};
use crate::run::Run;
use crate::sys::memory;

/// The least second difference of f over its noise, for one variable. The errors of n add as √n.
const CLEARANCE: f64 = 300.0;
/// A forward difference is checked again once its variable, or its slope, has changed by this factor.
const STALE: f64 = 100.0;

/// What one solve has learnt of the lengths on which its function changes.
pub(crate) struct Differences {
    /// For f, or for the residuals.
    pub(super) intervals: Vec<Interval>,
    /// |xⱼ| where each interval was last checked.
    checked_at: Vec<f64>,
    pub(super) noise: Noise,
    /// The calls that gradients have spent on measuring it, which are kept to a third of all.
    looking: u64,
    /// |f| at the accepted point, and its change there from rounding x.
    pub(super) accepted: (f64, f64),
    pub(super) first_value: f64,
    pub(super) max_step: f64,
    /// Whether a point has been judged, after which differences are as accurate as they can be.
    pub(super) is_careful: bool,
}

impl Default for Differences {
    fn default() -> Self {
        Self {
            intervals: Vec::new(),
            checked_at: Vec::new(),
            noise: Noise::default(),
            looking: 0,
            accepted: (f64::INFINITY, 0.0),
            first_value: f64::NAN,
            max_step: f64::INFINITY,
            is_careful: false,
        }
    }
}

/// Intervals that are yet to be tried, if there are none.
pub(super) fn guess(intervals: &mut Vec<Interval>, x: &[f64]) -> Result<()> {
    let size = |x: f64| if x.abs() > 1e-100 { x.abs() } else { 1.0 };
    let first = |&x: &f64| Interval { length: FIRST_GUESS * size(x), slope: f64::NAN, error: 0.0 };
    if intervals.len() != x.len() {
        *intervals = memory::collect(x.iter().map(first))?;
    }
    Ok(())
}

/// Records what a search found for variable j. If it had to move from a first guess, as it does for
/// noise, the guesses for the later variables move as far.
pub(super) fn keep(intervals: &mut [Interval], j: usize, found: Interval) {
    let guess = std::mem::replace(&mut intervals[j], found);
    let is_lesson = guess.slope.is_nan()
        && found.length != guess.length
        && found.slope > 0.0
        && found.error < USELESS;
    for next in intervals[j + 1..].iter_mut().filter(|it| is_lesson && it.slope.is_nan()) {
        (next.length, next.error) = (next.length * (found.length / guess.length), found.error);
    }
}

/// The function at x with xⱼ moved to `point`.
fn moved<T>(x: &mut [f64], j: usize, point: f64, call: impl FnOnce(&[f64]) -> T) -> T {
    let own = std::mem::replace(&mut x[j], point);
    let found = call(x);
    x[j] = own;
    found
}

impl Differences {
    pub(super) fn axis(&self, f: &Callbacks, x: &[f64], j: usize) -> Axis {
        let ends = f.bounds.as_ref().map_or(UNBOUNDED, |bounds| bounds.intervals()[j]);
        Axis::of_variable(x[j], ends, self.max_step)
    }

    /// min(|f|, f(x₀) − f), or |f| while nothing is known of the decrease.
    fn size(&self, f: f64) -> f64 {
        let decrease = (self.first_value - f).abs();
        if decrease > 0.0 || self.is_careful { decrease.min(f.abs()) } else { f.abs() }
    }

    /// The size beside which a jump in f may be noise. Where f tends to 0, its terms need not.
    pub(super) fn height(&self, f: f64) -> f64 {
        f.abs().max((self.first_value - f).min(1e4 * f.abs()))
    }

    /// The error in a value of f, as far as it is known.
    pub(super) fn error(&self, f: f64) -> f64 {
        self.noise.likely(f).max(f64::EPSILON * f.abs() + self.accepted.1.min(f.abs()))
    }

    /// A second difference of noise^⅔·size^⅓ balances the errors of noise and of truncation.
    pub(super) fn target(&self, f: f64) -> Target {
        let (noise, size) = (self.error(f), self.size(f));
        let least = CLEARANCE * (self.intervals.len() as f64).sqrt() * noise;
        let balanced = (libm::cbrt(noise).powi(2) * libm::cbrt(size)).min(1e-9 * size);
        let is_rough = !self.is_careful && self.accepted.0.is_finite();
        Target { second: balanced.max(least), size: size.max(least), is_rough }
    }

    /// Fills in the gradient from values of f, two for each variable whose interval still suits.
    pub(super) fn gradient(
        &mut self,
        f: &Callbacks,
        sample: &mut Evaluation,
        run: &mut Run,
    ) -> Result<Domain> {
        let Evaluation { x, value, gradient, resolution, rounding, .. } = sample;
        guess(&mut self.intervals, x)?;
        let mut stencil = Stencil::new(1, run)?;
        *rounding = 0.0;
        let is_near = value.abs() <= 10.0 * self.accepted.0;
        let is_turn = run.monitor.report.evaluations >= 3 * self.looking;
        let mut looks =
            if is_near && is_turn && self.noise.measured(*value).is_none() { 2 } else { 0 };
        for j in 0..x.len() {
            let (axis, kept) = (self.axis(f, x, j), self.intervals[j].length);
            let mut change = |point: f64, out: &mut [f64], run: &mut Run| {
                out[0] = moved(x, j, point, |x| f.value_alone(x, run))? - *value;
                Ok(Domain::of(out))
            };
            let (mut h, is_settled) =
                stencil.fit((axis, kept), self.target(*value), &mut change, run)?;
            if !is_settled && h.is_finite() && looks > 0 {
                let before = run.monitor.report.evaluations;
                let along = |t: f64| {
                    let (point, mut out) = (axis.origin + t * h, [0.0]);
                    let _ = change(point.clamp(axis.ends[0], axis.ends[1]), &mut out, run)?;
                    Ok(out[0])
                };
                let noise = noise::measure(along, self.height(*value), f64::EPSILON * value.abs())?;
                self.noise.record(noise, *value);
                (looks, self.looking) =
                    (looks - 1, self.looking + run.monitor.report.evaluations - before);
                (h, _) = stencil.fit((axis, kept.max(h)), self.target(*value), &mut change, run)?;
            }
            if h.is_nan() {
                return Ok(Domain::Outside);
            }
            gradient[j] = stencil.slope[0];
            let (slope, curvature) = (gradient[j].abs(), stencil.curvature().abs());
            // A variable that f ignores is widened to the limit, where nothing is gained by staying.
            let length = if slope + curvature == 0.0 && !self.is_careful { kept } else { h };
            self.intervals[j] = Interval { length, slope: slope + curvature * h, error: 0.0 };
            let ulp = if f.touches_bound(x, j) { 0.0 } else { f64::EPSILON * x[j].abs() };
            *rounding += ulp * (slope + curvature * ulp);
        }
        *resolution = self.target(*value).second;
        Ok(Domain::of(gradient))
    }

    /// The columns of the Jacobian one after another, unless no difference fits in the domain. A
    /// column costs one evaluation while its interval is fresh, or two with care.
    pub(super) fn jacobian(
        &mut self,
        f: &Callbacks,
        sample: &mut Evaluation,
        run: &mut Run,
    ) -> Result<Option<Vec<f64>>> {
        let Evaluation { x, residuals: r, resolution, .. } = sample;
        guess(&mut self.intervals, x)?;
        if self.checked_at.is_empty() {
            self.checked_at = memory::collect(repeat_n(f64::NAN, x.len()))?;
        }
        let (mut columns, mut stencil) =
            (run.zeros(r.len() * x.len())?, Stencil::new(r.len(), run)?);
        let gauge = |slope: &[f64], _: &mut Run| Ok(vector::norm(slope));
        let is_like = |a: f64, b: f64| a <= STALE * b && b <= STALE * a;
        for (j, column) in columns.chunks_mut(r.len().max(1)).enumerate() {
            let (axis, kept) = (self.axis(f, x, j), self.intervals[j]);
            let mut change = |point: f64, out: &mut [f64], run: &mut Run| {
                let domain = moved(x, j, point, |x| f.residuals_alone(x, out, run))?;
                vector::add(out, -1.0, r);
                Ok(domain)
            };
            let is_fresh = is_like(axis.origin.abs(), self.checked_at[j]);
            if is_fresh && self.is_careful && kept.slope > 0.0 {
                // Two points cancel the curvature, so a longer interval loses less to the noise.
                let stretch = libm::cbrt(kept.error).recip().min(STALE);
                let long = stencil.try_length(
                    (axis, stretch * kept.length),
                    (&mut change, &gauge),
                    run,
                )?;
                if long.error <= (3.0 * stretch * kept.error).clamp(1e-4, 0.1) {
                    column.copy_from_slice(&stencil.slope);
                    self.intervals[j].slope = long.slope;
                    continue;
                }
            } else if is_fresh
                && !self.is_careful
                && let Some([point, _]) = axis.points(kept.length)
                && change(point, column, run)? == Domain::Inside
            {
                vector::scale(column, 1.0 / (point - axis.origin));
                if is_like(vector::norm(column), kept.slope) {
                    continue;
                }
            }
            let found = stencil.search(axis, kept, (&mut change, &gauge), run)?;
            if found.slope.is_nan() {
                return Ok(None);
            }
            keep(&mut self.intervals, j, found);
            column.copy_from_slice(&stencil.slope);
            self.checked_at[j] = axis.origin.abs();
        }
        *resolution = f64::from(self.is_careful);
        Ok(Some(columns))
    }
}
