//! Gradients and Jacobians by differences, on intervals that are kept from point to point.

use std::mem::take;

use super::evaluation::Evaluation;
use super::function::Callbacks;
use super::interval::{Axis, FIRST_GUESS, GOOD, Interval, Stencil, Target, USELESS, euclidean};
use super::pattern::Staging;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::iterate::Domain;
use crate::problem::noise::{self, Noise};
use crate::run::{Run, Settings};
use crate::sys::memory;

/// The least ratio of a second difference of f to its noise, for one variable. For n, it is √n
/// times this.
const CLEARANCE: f64 = 300.0;
/// f is seldom quadratic over a second difference above this ratio to its `height`.
const QUADRATIC: f64 = 0.003;
/// To keep within that under heavy noise, the clearance may be as low as this.
const LEAST_CLEARANCE: f64 = 30.0;
/// A forward difference is checked again once its variable, or its slope, has changed by this factor.
const STALE: f64 = 100.0;
/// Below this ratio to the largest variable, |xⱼ| says nothing of its interval.
const NEGLIGIBLE: f64 = 1e-30;

/// What one solve has learnt of the lengths on which its function changes.
pub(crate) struct Differences {
    /// For f, or for the residuals.
    pub(super) intervals: Vec<Interval>,
    /// |xⱼ| where each interval was last checked.
    pub(super) checked_at: Vec<f64>,
    stencil: Stencil,
    nearby: Vec<f64>,
    pub(super) staging: Staging,
    pub(crate) noise: Noise,
    /// The calls that gradients have spent on measuring the noise, which are kept to about a third
    /// of all.
    noise_calls: u64,
    /// |f| at the accepted point, and its change there from rounding x.
    pub(super) accepted: (f64, f64),
    pub(super) first_value: f64,
    /// A floor on the size of f. Under constraints, f and its decrease may both be 0 where ∇f is
    /// not.
    pub(crate) least_size: f64,
    pub(super) max_step: f64,
    /// Whether differences are as accurate as they can be, as they are once a point has been tested
    /// for OK.
    pub(crate) is_careful: bool,
    /// Whether they serve a covariance, where the curvature matters and not the slope.
    pub(super) is_for_curvature: bool,
}

impl Default for Differences {
    fn default() -> Self {
        Self {
            intervals: Vec::new(),
            checked_at: Vec::new(),
            stencil: Stencil::default(),
            nearby: Vec::new(),
            staging: Staging::default(),
            noise: Noise::default(),
            noise_calls: 0,
            accepted: (f64::INFINITY, 0.0),
            first_value: f64::NAN,
            least_size: 0.0,
            max_step: f64::INFINITY,
            is_careful: false,
            is_for_curvature: false,
        }
    }
}

/// Sets the intervals to first guesses from |x|, unless they have been set.
pub(super) fn guess(intervals: &mut Vec<Interval>, x: &[f64]) -> Result<()> {
    // So far below the others, as in the tail of a bump, a variable is as good as 0.
    let least = (NEGLIGIBLE * vector::largest_magnitude(x)).max(1e-100);
    let size = |x: f64| if x.abs() > least { x.abs() } else { 1.0 };
    let first = |&x: &f64| Interval { length: FIRST_GUESS * size(x), slope: f64::NAN, error: 0.0 };
    if intervals.len() != x.len() {
        intervals.clear();
        memory::hold(intervals, x.len())?;
        intervals.extend(x.iter().map(first));
    }
    Ok(())
}

/// Records the interval that a search found for variable j. If that moved from a first guess, as
/// under noise, the guesses for the later variables move by the same factor.
pub(super) fn keep(intervals: &mut [Interval], j: usize, found: Interval) {
    let guess = std::mem::replace(&mut intervals[j], found);
    let has_moved = guess.slope.is_nan() && found.length != guess.length;
    if has_moved && found.slope > 0.0 && found.error < USELESS {
        for next in intervals[j + 1..].iter_mut().filter(|it| it.slope.is_nan()) {
            (next.length, next.error) = (next.length * (found.length / guess.length), found.error);
        }
    }
}

/// The function at x with xⱼ moved to `point`.
fn moved<T>(x: &mut [f64], j: usize, point: f64, call: impl FnOnce(&[f64]) -> T) -> T {
    let own = std::mem::replace(&mut x[j], point);
    let found = call(x);
    x[j] = own;
    found
}

fn is_comparable(a: f64, b: f64) -> bool {
    a <= STALE * b && b <= STALE * a
}

impl Differences {
    /// Readies it for a solve that starts at this value of f. The buffers are kept.
    pub(crate) fn reset(&mut self, first_value: f64, settings: &Settings) {
        self.intervals.clear();
        self.checked_at.clear();
        (self.noise, self.noise_calls, self.accepted) = (Noise::default(), 0, (f64::INFINITY, 0.0));
        (self.first_value, self.max_step, self.is_careful) =
            (first_value, settings.max_step, false);
        (self.noise.stated, self.staging.built) = (settings.noise, None);
    }

    /// Notes the point that a solve has moved to.
    pub(crate) fn accept(&mut self, point: &Evaluation) {
        self.accepted = (point.value.abs(), point.rounding);
    }

    /// Guesses the intervals for a Jacobian, where there are none or they are out of date.
    pub(super) fn prepare(&mut self, x: &[f64]) -> Result<()> {
        memory::hold(&mut self.checked_at, x.len())?;
        self.checked_at.resize(x.len(), f64::NAN);
        guess(&mut self.intervals, x)?;
        // A variable that has grown so much started far below its true size, so its interval is too
        // short.
        for ((it, x), then) in self.intervals.iter_mut().zip(x).zip(&self.checked_at) {
            if x.abs() > STALE * then && FIRST_GUESS * x.abs() > it.length {
                (it.length, it.error) = (FIRST_GUESS * x.abs(), 0.0);
            }
        }
        Ok(())
    }

    /// Whether the interval of variable j was last checked at about this |xⱼ|.
    pub(super) fn is_fresh(&self, j: usize, x: f64) -> bool {
        is_comparable(x.abs(), self.checked_at[j])
    }

    /// Whether a column of this norm is about what that check found.
    pub(super) fn suits(&self, j: usize, norm: f64) -> bool {
        is_comparable(norm, self.intervals[j].slope)
    }

    /// The relative error of each column of a Jacobian.
    pub(super) fn errors(&self) -> impl Iterator<Item = f64> {
        self.intervals
            .iter()
            .map(|it| it.error.max(1e-8) / if self.is_careful { it.stretch() } else { 1.0 })
    }

    pub(super) fn axis(&self, f: &Callbacks, x: &[f64], j: usize) -> Axis {
        Axis::of_variable(x[j], f.interval(j), self.max_step)
    }

    /// min(|f|, f(x₀) − f), or |f| while nothing is known of the decrease.
    fn size(&self, f: f64) -> f64 {
        let decrease = (self.first_value - f).abs();
        let own = if decrease > 0.0 || self.is_careful { decrease.min(f.abs()) } else { f.abs() };
        if own < self.least_size { self.least_size } else { own }
    }

    /// The size to which a jump in f is compared, to tell noise from a wall. It includes the
    /// decrease, up to 10⁴·|f|, since the terms of f may stay large as f tends to 0.
    pub(crate) fn height(&self, f: f64) -> f64 {
        f.abs().max((self.first_value - f).min(1e4 * f.abs()))
    }

    /// The error in a value of f, as far as it is known.
    pub(super) fn error(&self, f: f64) -> f64 {
        self.noise
            .likely(f)
            .max(f64::EPSILON * f.abs() + self.accepted.1.min(f.abs().max(self.least_size)))
    }

    /// A second difference of noise^⅔·size^⅓ balances the errors of noise and of truncation.
    pub(super) fn target(&self, f: f64) -> Target {
        let (noise, size) = (self.error(f), self.size(f));
        if self.is_for_curvature {
            // A log-likelihood has the natural scale 1, whatever constant is added to it.
            let second = noise.max(f64::EPSILON).sqrt().max(CLEARANCE * noise);
            return Target { second, size: 1.0, is_rough: false };
        }
        let unit = (self.intervals.len() as f64).sqrt() * noise;
        let least = (QUADRATIC * self.height(f)).max(LEAST_CLEARANCE * unit).min(CLEARANCE * unit);
        let balanced = (libm::cbrt(noise).powi(2) * libm::cbrt(size)).min(1e-9 * size);
        let is_rough = !self.is_careful && self.accepted.0.is_finite();
        Target { second: balanced.max(least), size: size.max(least), is_rough }
    }

    /// Fills in the gradient by central differences: two values for each variable whose interval
    /// still suits. Where none suits, the noise is measured, at most twice.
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
        let is_affordable = run.monitor.report.evaluations >= 3 * self.noise_calls;
        let mut measurements =
            if is_near && is_affordable && self.noise.measured(*value).is_none() { 2 } else { 0 };
        for j in 0..x.len() {
            let (axis, kept) = (self.axis(f, x, j), self.intervals[j].length);
            let mut change = |point: f64, out: &mut [f64], run: &mut Run| {
                out[0] = moved(x, j, point, |x| f.value_alone(x, run))? - *value;
                Ok(Domain::of(out))
            };
            let (mut h, is_settled) =
                stencil.search_for_target((axis, kept), self.target(*value), &mut change, run)?;
            if !is_settled && h.is_finite() && measurements > 0 {
                let before = run.monitor.report.evaluations;
                // Noise shrinks an interval, at worst to a few roundings of x, which hold no line.
                let length = h.max(kept.min(1e3 * axis.limits[0]));
                let along = |t: f64| {
                    let (point, mut out) = (axis.origin + t * length, [0.0]);
                    let _ = change(point.clamp(axis.ends[0], axis.ends[1]), &mut out, run)?;
                    Ok(out[0])
                };
                let noise = noise::measure(along, self.height(*value), f64::EPSILON * value.abs())?;
                self.noise.record(noise, *value);
                (measurements, self.noise_calls) =
                    (measurements - 1, self.noise_calls + run.monitor.report.evaluations - before);
                (h, _) = stencil.search_for_target(
                    (axis, kept.max(h)),
                    self.target(*value),
                    &mut change,
                    run,
                )?;
            }
            if h.is_nan() {
                return Ok(Domain::Outside);
            }
            gradient[j] = stencil.slope[0];
            let (slope, curvature) = (gradient[j].abs(), stencil.curvature().abs());
            // If f ignores the variable, the search has widened its interval to the limit, which is
            // not worth keeping.
            let length = if slope + curvature == 0.0 && !self.is_careful { kept } else { h };
            self.intervals[j] = Interval { length, slope: slope + curvature * h, error: 0.0 };
            let ulp = if f.touches_bound(x, j) { 0.0 } else { f64::EPSILON * x[j].abs() };
            *rounding += ulp * (slope + curvature * ulp);
        }
        *resolution = self.target(*value).second;
        Ok(Domain::of(gradient))
    }

    /// Takes forward differences over the guessed intervals, and checks them all at one more point,
    /// at which every variable is moved. Says whether they were good.
    fn try_guesses(
        &mut self,
        f: &Callbacks,
        (x, r): (&mut [f64], &[f64]),
        columns: &mut [f64],
        run: &mut Run,
    ) -> Result<bool> {
        let (mut point, mut error) = (take(&mut self.nearby), take(&mut self.stencil.slope));
        let mut try_all = || {
            memory::assign(&mut point, x)?;
            for (j, column) in columns.chunks_mut(r.len().max(1)).enumerate() {
                let Some([ahead, other]) = self.axis(f, x, j).within(self.intervals[j].length)
                else {
                    return Ok(false);
                };
                if moved(x, j, ahead, |x| f.residuals_alone(x, column, run))? == Domain::Outside {
                    return Ok(false);
                }
                let inverse = (ahead - x[j]).recip();
                column.iter_mut().zip(r).for_each(|(entry, r)| *entry = (*entry - r) * inverse);
                // Unequal fractions, so that the errors of two similar columns cannot cancel.
                point[j] += (other - x[j]) * (1.0 - 0.4 * j as f64 / x.len() as f64);
                self.intervals[j].slope = vector::norm(column);
                if self.intervals[j].slope == 0.0 {
                    return Ok(false);
                }
            }
            let _ = f.residuals_alone(&point, &mut error, run)?;
            vector::add_kernel(&mut error, -1.0, r);
            for (j, column) in columns.chunks(r.len().max(1)).enumerate() {
                vector::add_kernel(&mut error, x[j] - point[j], column);
            }
            let size = vector::norm(&error);
            for (j, it) in self.intervals.iter_mut().enumerate() {
                it.error = size / (it.slope * (point[j] - x[j]).abs());
            }
            Ok(self.intervals.iter().all(|it| it.error <= GOOD))
        };
        let outcome = try_all();
        (self.nearby, self.stencil.slope) = (point, error);
        if outcome? {
            self.checked_at.iter_mut().zip(x).for_each(|(at, x)| *at = x.abs());
            return Ok(true);
        }
        self.intervals.clear();
        guess(&mut self.intervals, x).map(|()| false)
    }

    /// Fills a dense Jacobian, unless no difference fits in the domain. While its interval is
    /// fresh, a column costs one evaluation, or two once `is_careful`.
    pub(super) fn jacobian(
        &mut self,
        f: &Callbacks,
        sample: &mut Evaluation,
        run: &mut Run,
    ) -> Result<Domain> {
        let (x, r, jacobian) = sample.for_differences();
        let is_first = self.intervals.is_empty() && !self.is_careful;
        self.prepare(x)?;
        jacobian.reshape((r.len(), x.len()), None)?;
        self.stencil.resize(r.len(), run)?;
        if is_first && self.try_guesses(f, (x, r), &mut jacobian.values, run)? {
            return Ok(Domain::Inside);
        }
        for (j, column) in jacobian.values.chunks_mut(r.len().max(1)).enumerate() {
            let (axis, kept) = (self.axis(f, x, j), self.intervals[j]);
            let mut change = |point: f64, out: &mut [f64], run: &mut Run| {
                let domain = moved(x, j, point, |x| f.residuals_alone(x, out, run))?;
                vector::add_kernel(out, -1.0, r);
                Ok(domain)
            };
            let is_fresh = self.is_fresh(j, axis.origin);
            if is_fresh && self.is_careful && kept.slope > 0.0 {
                let Interval { length, error, .. } = kept.stretched();
                let long =
                    self.stencil.try_length((axis, length), (&mut change, &euclidean), run)?;
                if long.error <= error {
                    column.copy_from_slice(&self.stencil.slope);
                    self.intervals[j].slope = long.slope;
                    continue;
                }
            } else if is_fresh
                && !self.is_careful
                && let Some([point, _]) = axis.points(kept.length)
                && change(point, column, run)? == Domain::Inside
            {
                let inverse = (point - axis.origin).recip();
                column.iter_mut().for_each(|entry| *entry *= inverse);
                if self.suits(j, vector::norm(column)) {
                    continue;
                }
            }
            let found = self.stencil.search(axis, kept, (&mut change, &euclidean), run)?;
            if found.slope.is_nan() {
                return Ok(Domain::Outside);
            }
            keep(&mut self.intervals, j, found);
            column.copy_from_slice(&self.stencil.slope);
            self.checked_at[j] = axis.origin.abs();
        }
        Ok(Domain::Inside)
    }
}
