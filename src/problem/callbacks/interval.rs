//! The interval of a finite difference, which is found by trial: long enough that the change in f
//! is well above the noise, and short enough that it is nearly quadratic. |x| gives only the first
//! guess.
//!
//! After Gill, Murray, Saunders and Wright, "Computing forward-difference intervals for numerical
//! optimization" (1983). A trial costs two evaluations.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::iterate::Domain;
use crate::problem::noise::LARGEST_JUMP;
use crate::run::Run;

/// The second point's distance over the first's. Being irrational, it lets neither a symmetry of
/// the function nor its rounding pass for a straight line.
pub(super) const GOLDEN: f64 = 0.618_033_988_749_895;
/// The first guess at an interval, relative to its variable.
pub(super) const FIRST_GUESS: f64 = 3e-8;
/// An interval is at most this many times max(|x|, 1), and a search shortens it by at most this
/// factor.
const WIDEST: f64 = 1e12;
/// The ratio of successive intervals in a search.
const RATIO: f64 = 30.0;
/// The most intervals that a search tries in each direction.
const MAX_TRIALS: usize = 12;
/// A second difference suits if its ratio to the target is from 3/SLACK to SLACK.
const SLACK: f64 = 10.0;
/// A rise on one side that is this many times the change on the other may be a wall.
const STEEP: f64 = 1e3;
/// An interval is good if its two secants have at most this relative difference.
pub(super) const GOOD: f64 = 1e-5;
/// From this relative difference, it says nothing of the slope.
pub(super) const USELESS: f64 = 0.3;

/// `change(point, out, run)` sets out to the function there, less the function at the origin.
pub(super) type Change<'c> = dyn FnMut(f64, &mut [f64], &mut Run) -> Result<Domain> + 'c;
/// The size of a slope.
pub(super) type Gauge<'g> = dyn Fn(&[f64], &mut Run) -> Result<f64> + 'g;

/// The [`Gauge`] of a vector that is all on this rank.
pub(super) fn euclidean(slope: &[f64], _: &mut Run) -> Result<f64> {
    Ok(vector::norm(slope))
}

/// One variable, or the multiple of a direction.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    pub(super) origin: f64,
    /// The bounds on it.
    pub(super) ends: [f64; 2],
    /// The shortest and the longest interval.
    pub(super) limits: [f64; 2],
    /// The second point's distance over the first's.
    pub(super) skew: f64,
}

impl Axis {
    pub(crate) fn of_variable(x: f64, ends: [f64; 2], max_step: f64) -> Self {
        let longest = (WIDEST * x.abs().max(1.0)).min(max_step).min((ends[1] - x).max(x - ends[0]));
        Self {
            origin: x,
            ends,
            limits: [(4.0 * f64::EPSILON * x.abs()).max(1e-150), longest],
            skew: GOLDEN,
        }
    }

    /// The multiples t of d that keep each variable of x + t·d on its own axis.
    pub(super) fn of_direction(d: &[f64], variable: impl Fn(usize) -> Self) -> Self {
        let mut axis =
            Self { origin: 0.0, ends: [f64::MIN, f64::MAX], limits: [f64::MAX; 2], skew: GOLDEN };
        for (own, &d) in
            d.iter().enumerate().filter(|(_, d)| **d != 0.0).map(|(j, d)| (variable(j), d))
        {
            let [a, b] = own.ends.map(|end| (end - own.origin) / d);
            axis.ends = [axis.ends[0].max(a.min(b)), axis.ends[1].min(a.max(b))];
            axis.limits = [0, 1].map(|k| axis.limits[k].min(own.limits[k] / d.abs()));
        }
        axis.limits[1] = axis.limits[1].min(axis.ends[1].max(-axis.ends[0]));
        axis
    }

    fn limit(&self, h: f64) -> f64 {
        h.max(self.limits[0]).min(self.limits[1])
    }

    /// Two points within h: one on each side if they fit, and otherwise both on the wider side.
    pub(crate) fn points(&self, h: f64) -> Option<[f64; 2]> {
        let (x, [lower, upper]) = (self.origin, self.ends);
        let points = if lower <= x - self.skew * h && x + h <= upper {
            [x + h, x - self.skew * h]
        } else {
            let h = if upper - x >= x - lower { h.min(upper - x) } else { -h.min(x - lower) };
            [x + h, x + (1.0 - GOLDEN) * h].map(|point| point.clamp(lower, upper))
        };
        (!points.contains(&x) && points[0] != points[1]).then_some(points)
    }

    /// The same for the nearest h that the limits allow.
    pub(super) fn within(&self, h: f64) -> Option<[f64; 2]> {
        self.points(self.limit(h))
    }
}

/// The slope at 0 of the parabola that changes by these amounts at the offsets a and b.
pub(crate) fn slope([a, b]: [f64; 2], [at_a, at_b]: [f64; 2]) -> f64 {
    (at_a / a * b - at_b / b * a) / (b - a)
}

/// An interval, and what it showed when it was last tried.
#[derive(Clone, Copy, Default)]
pub(super) struct Interval {
    /// 0 until it has been tried.
    pub(super) length: f64,
    /// The size of the slope; NaN outside the domain.
    pub(super) slope: f64,
    /// The relative difference of the two secants.
    pub(super) error: f64,
}

impl Interval {
    /// The factor by which a three-point difference should be longer than a forward one. It cancels
    /// the curvature, so it can use the length to reduce the noise.
    pub(super) fn stretch(self) -> f64 {
        libm::cbrt(self.error).recip().min(100.0)
    }

    /// That longer interval, with the greatest error that it should show.
    pub(super) fn stretched(self) -> Self {
        let error = (3.0 * self.stretch() * self.error).clamp(1e-4, 0.1);
        Self { length: self.stretch() * self.length, error, ..self }
    }
}

/// The parabolas through a function's values at the origin and at two more points.
#[derive(Default)]
pub(super) struct Stencil {
    pub(super) slope: Vec<f64>,
    /// The first secant less the second.
    spread: Vec<f64>,
    /// The points, less the origin.
    pub(super) offsets: [f64; 2],
}

impl Stencil {
    /// For a function with this many entries.
    pub(super) fn new(entries: usize, run: &mut Run) -> Result<Self> {
        Ok(Self { slope: run.zeros(entries)?, spread: run.zeros(entries)?, offsets: [0.0; 2] })
    }

    /// The same, reusing its buffers.
    pub(super) fn resize(&mut self, entries: usize, run: &mut Run) -> Result<()> {
        run.resize(entries, [&mut self.slope, &mut self.spread])
    }

    /// The second derivative of a function with one entry.
    pub(super) fn curvature(&self) -> f64 {
        2.0 * self.spread[0] / (self.offsets[0] - self.offsets[1])
    }

    /// The side, if any, on which f has a wall: 0 below the origin, and 1 above. `size` is that of
    /// f.
    fn wall(&self, size: f64) -> Option<usize> {
        let [ahead, behind] =
            self.offsets.map(|t| t * (self.slope[0] + 0.5 * t * self.curvature()));
        let least = (LARGEST_JUMP * size).max(STEEP * ahead.abs().min(behind.abs()));
        (self.offsets[0] * self.offsets[1] < 0.0 && ahead.max(behind) > least)
            .then_some(usize::from(ahead > behind))
    }

    /// Takes the differences over h, to one side alone if the domain ends on the other.
    fn read(&mut self, axis: Axis, h: f64, change: &mut Change, run: &mut Run) -> Result<Domain> {
        let (x, [lower, upper]) = (axis.origin, axis.ends);
        if axis.points(h).is_none() {
            // The bounds fix the variable.
            self.slope.fill(0.0);
            self.spread.fill(0.0);
            self.offsets = [0.0, 1.0];
            return Ok(Domain::Inside);
        }
        let sides = [[lower, upper], [lower, x], [x, upper]];
        for [a, b] in sides.into_iter().filter_map(|ends| Axis { ends, ..axis }.points(h)) {
            if change(a, &mut self.slope, run)? == Domain::Inside
                && change(b, &mut self.spread, run)? == Domain::Inside
            {
                let [a, b] = [a - x, b - x];
                for (at_a, at_b) in self.slope.iter_mut().zip(&mut self.spread) {
                    (*at_a, *at_b) = (slope([a, b], [*at_a, *at_b]), *at_a / a - *at_b / b);
                }
                self.offsets = [a, b];
                return Ok(Domain::Inside);
            }
        }
        Ok(Domain::Outside)
    }

    /// Takes the differences over h, and returns their slope and error.
    pub(super) fn try_length(
        &mut self,
        (axis, h): (Axis, f64),
        (change, gauge): (&mut Change, &Gauge),
        run: &mut Run,
    ) -> Result<Interval> {
        let length = axis.limit(h);
        if self.read(axis, length, change, run)? == Domain::Inside {
            let (slope, spread) = (gauge(&self.slope, run)?, gauge(&self.spread, run)?);
            if (slope + spread).is_finite() {
                return Ok(Interval { length, slope, error: (spread / slope).min(1.0) });
            }
        }
        Ok(Interval { length, slope: f64::NAN, error: 1.0 })
    }

    /// Differentiates over the interval whose secants agree best, searching from `kept`. Noise
    /// parts them on shorter intervals, and curvature on longer ones.
    pub(super) fn search(
        &mut self,
        axis: Axis,
        kept: Interval,
        (change, gauge): (&mut Change, &Gauge),
        run: &mut Run,
    ) -> Result<Interval> {
        let first = self.try_length((axis, kept.length), (change, gauge), run)?;
        // The relative error from noise is smaller on a steeper slope.
        let usual = kept.error * (kept.slope / first.slope).min(1.0);
        if first.error <= (10.0 * usual).clamp(GOOD, 0.1 * USELESS) {
            return Ok(first);
        }
        let (mut best, mut inside, mut latest) = (None::<Interval>, first, first);
        for is_widening in [false, true] {
            let mut last = first;
            for _ in 0..MAX_TRIALS {
                let (is_level, is_outside) = (last.slope == 0.0, last.slope.is_nan());
                let ratio = if is_level || is_outside || (!is_widening && last.error >= USELESS) {
                    RATIO * RATIO
                } else {
                    RATIO
                };
                let h = axis.limit(last.length * if is_widening { ratio } else { 1.0 / ratio });
                let is_end =
                    if is_widening { is_outside } else { is_level || h < first.length / WIDEST };
                if h == last.length || is_end {
                    break;
                }
                latest = self.try_length((axis, h), (change, gauge), run)?;
                if latest.error <= GOOD {
                    return Ok(latest);
                }
                if inside.slope.is_nan() {
                    inside = latest;
                }
                // Noise may look straight by chance, but not with the same slope twice.
                let growth = latest.slope / last.slope;
                let is_steady = (0.5..=2.0).contains(&growth);
                let mut better = if latest.error < last.error { latest } else { last };
                // Two points cancel the curvature, so the slope may be far better than its secants.
                better.error =
                    if better.error < USELESS { better.error } else { 10.0 * (growth - 1.0).abs() };
                if is_steady && better.error < best.map_or(USELESS, |best| best.error) {
                    best = Some(better);
                }
                let is_past = best.map_or(is_steady, |best| latest.error > best.error);
                if is_past || (is_widening && !is_level && growth > 10.0) {
                    break;
                }
                last = latest;
            }
            if best.is_some_and(|best| best.length < first.length) {
                break;
            }
        }
        let chosen = best.unwrap_or(inside);
        if chosen.length != latest.length {
            self.try_length((axis, chosen.length), (change, gauge), run)?;
        }
        Ok(Interval { error: if chosen.slope == 0.0 { 0.0 } else { chosen.error }, ..chosen })
    }

    /// Differentiates f itself, searching from h for an interval whose second difference is near
    /// the target. Returns that interval, which is NaN outside the domain, and false if f is
    /// noisier than the target assumes.
    pub(super) fn search_for_target(
        &mut self,
        (axis, h): (Axis, f64),
        target: Target,
        change: &mut Change,
        run: &mut Run,
    ) -> Result<(f64, bool)> {
        // The second difference is large on purpose, and equal spacing cancels it from the slope
        // exactly.
        let mut axis = Axis { skew: 1.0, ..axis };
        let (mut h, [mut short, mut long]) = (axis.limit(h), [0.0, f64::INFINITY]);
        let (mut inside, mut last) = (f64::NAN, h);
        for trial in 0..MAX_TRIALS {
            let mut domain = self.read(axis, h, change, run)?;
            if let Some(side) = self.wall(target.size).filter(|_| domain == Domain::Inside) {
                axis.ends[side] = axis.origin;
                domain = self.read(axis, h, change, run)?;
            }
            let is_inside = domain == Domain::Inside
                && Domain::of(&[self.slope[0], self.spread[0]]) == Domain::Inside;
            let excess =
                if is_inside { target.excess(self.slope[0] * h, self.spread[0] * h) } else { 1e4 };
            let next = axis.limit(h * excess.sqrt().recip().clamp(1e-4, 1e4));
            if is_inside && ((3.0 / SLACK..=SLACK).contains(&excess) || next == h) {
                return Ok((next, excess <= SLACK));
            }
            *if excess < 1.0 { &mut short } else { &mut long } = h;
            (inside, last) = (if is_inside { h } else { inside }, h);
            if long <= 2.0 * short || next == h || (target.is_rough && trial > 0 && short > 0.0) {
                break;
            }
            h = if short < next && next < long { next } else { short.sqrt() * long.sqrt() };
        }
        // Beyond a jump or a steep wall, a difference says nothing of the slope here.
        let inside = if short > 0.0 { short } else { inside };
        if inside.is_finite() && inside != last {
            let _ = self.read(axis, inside, change, run)?;
        }
        Ok((inside, long.is_infinite()))
    }
}

/// The second difference of f that an interval should give.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// The second difference.
    pub(super) second: f64,
    /// The size of f, taken as its height above the minimum.
    pub(super) size: f64,
    /// Whether an interval that is too short will do for now, to be corrected at later points.
    pub(super) is_rough: bool,
}

impl Target {
    /// (h / the right h)², from the first and second difference over h. On a quadratic that is
    /// `size` above its minimum, first²/size is about the second difference.
    fn excess(self, first: f64, second: f64) -> f64 {
        if self.second == 0.0 {
            // f is 0 at the start, so nothing gives it a size.
            return if first == 0.0 {
                1.0
            } else {
                (second / (GOOD * first)).abs().clamp(1.0, 1e8)
            };
        }
        vector::largest_magnitude(&[second, first * (first / self.size)]) / self.second
    }
}
