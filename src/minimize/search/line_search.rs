//! Line searches. Each moves the point and returns the length taken, or stalls.

use std::ops::Range;

use super::line::{Line, LinePoint};
use crate::error::{Error, Result};
use crate::run::{Measured, Run};

/// c₁ in the sufficient decrease condition f(x + t·d) − f(x) ≤ c₁·t·∇fᵀd: for backtracking, and
/// for a Wolfe search.
pub(crate) const ARMIJO: f64 = 0.01;
pub(super) const C1: f64 = 1e-4;
/// c₂ in the strong Wolfe condition |∇f(x + t·d)ᵀd| ≤ c₂·|∇fᵀd|: the usual one, and that of an
/// exact search.
pub(crate) const WOLFE: f64 = 0.1;
pub(crate) const EXACT: f64 = 1e-9;

const MAX_TRIALS: usize = 100;
/// The trials in which the values of f may contradict its slopes.
const MAX_CONTRADICTIONS: usize = 4;
/// A line that still descends this many times beyond the first trial is followed no further.
const MAX_GROWTH: f64 = 1e24;
/// The powers p that `power_law` accepts. Below them the secant will do.
const POWERS: Range<f64> = 2.5..12.0;

/// A method's stall. The user hears of its cause from the certificate.
pub(crate) fn no_descent() -> Error {
    Error::stalled("f no longer decreases")
}

/// Stalls unless the point has moved.
pub(crate) fn require_move(has_moved: bool) -> Result<()> {
    if has_moved { Ok(()) } else { Err(no_descent()) }
}

/// Halves t from `first` until f(x + t·d) − f(x) ≤ c₁·t·∇fᵀd.
pub(crate) fn backtrack(mut line: Line, first: f64, run: &mut Run) -> Result<f64> {
    let mut t = first;
    for trial in 0..max_trials(&line) {
        if -t * line.slope <= line.at.rounding {
            break;
        }
        let change = line.change(t, run)?;
        if change < 0.0 && change <= ARMIJO * t * line.slope && line.at.advance(line.d, t, run)? {
            return Ok(t);
        }
        // A model that is nearly flat can propose an absurd length, which is cut faster.
        t *= if trial >= 30 && change > -1e4 * t * line.slope { 0.01 } else { 0.5 };
    }
    Err(no_descent())
}

/// Brackets a minimum from the length `first`, and narrows the bracket until the strong Wolfe
/// conditions hold with this c₂. Failing that, or at a bound, it takes the best point of sufficient
/// decrease: the lowest, or the one of smallest slope.
pub(crate) fn bracket(mut line: Line, first: f64, c2: f64, run: &mut Run) -> Result<f64> {
    let (noise, stride) = (line.at.noise(), line.at.max_length(line.d.v(), run)?);
    let reach = line.at.step_to_bound(line.d.v(), stride, run)?;
    // The start may be the answer already, which the certificate finds out sooner than a search.
    let negligible = if line.at.moves == 0 { noise } else { line.at.rounding };
    let origin = LinePoint { t: 0.0, change: 0.0, slope: line.slope };
    let (mut before, mut low, mut high) = (origin, origin, None::<LinePoint>);
    let (mut best, mut t, mut widths) = (None::<LinePoint>, first.min(reach), [f64::INFINITY; 2]);
    let mut contradictions = 0;
    for _ in 0..max_trials(&line) {
        let sample = line.sample(t, run)?;
        let has_decreased =
            sample.change < C1 * t * origin.slope && sample.change <= low.change + noise;
        if has_decreased
            && best.is_none_or(|best| {
                sample.change < best.change - noise || sample.slope.abs() < best.slope.abs()
            })
        {
            best = Some(sample);
        }
        if has_decreased && sample.slope.abs() <= c2 * origin.slope.abs() {
            break;
        }
        contradictions += usize::from(contradicts_slopes(origin, sample, noise));
        if contradictions == MAX_CONTRADICTIONS {
            break;
        }
        // A decrease that rounding hides is not a rise: the search goes on outward.
        let is_hidden = sample.change.abs() <= noise
            && (sample.change == 0.0 || -t * origin.slope <= noise)
            && (high.is_none() || noise > 0.0);
        if (has_decreased || is_hidden) && sample.slope < 0.0 {
            (before, low) = (low, sample);
        } else {
            high = Some(sample);
        }
        t = match high {
            None if t > MAX_GROWTH * first || t == reach => break,
            None => {
                extrapolate(before, low).max(power_law(before, low, line.at.value())).min(reach)
            }
            Some(high) if high.t - low.t <= (1e-4 * c2).max(1e-9) * high.t => break,
            Some(high) if low.t == 0.0 && parabola_depth(origin, high) <= negligible => break,
            // The decrease left in the bracket is within the rounding of x, or within the noise.
            Some(high) if -high.t * origin.slope <= line.at.rounding => break,
            Some(high)
                if -high.t * origin.slope <= noise
                    && (high.slope <= 0.0 || high.slope.is_nan())
                    && high.change <= 1e6 * noise =>
            {
                break;
            }
            Some(high) => {
                let width = high.t - low.t;
                let is_slow = width > 0.5 * widths[0];
                widths = [widths[1], width];
                low.t + width * if is_slow { 0.5 } else { interpolate(low, high, noise) }
            }
        };
    }
    match best {
        Some(best) if line.at.advance(line.d, best.t, run)? => Ok(best.t),
        _ => Err(no_descent()),
    }
}

/// A direction that does not descend gets none.
fn max_trials(line: &Line) -> usize {
    if line.slope < 0.0 { MAX_TRIALS } else { 0 }
}

/// Whether f has changed as only noise or a wrong gradient explains: it rose although its slope is as
/// it was, or it changed by far more than either slope allows.
fn contradicts_slopes(
    origin: LinePoint,
    LinePoint { t, change, slope }: LinePoint,
    noise: f64,
) -> bool {
    let is_alike = (0.5..2.0).contains(&(slope / origin.slope));
    (is_alike && change > noise) || change.abs() > noise + 10.0 * t * (slope.abs() - origin.slope)
}

/// The decrease to the minimum between the origin and `high`, if the line is a parabola, or else NaN.
fn parabola_depth(origin: LinePoint, high: LinePoint) -> f64 {
    let is_parabola = (0.5 * high.t * (origin.slope + high.slope) / high.change - 1.0).abs() < 0.01;
    let least = high.t * origin.slope / (origin.slope - high.slope);
    if is_parabola && high.slope > 0.0 { -0.5 * origin.slope * least } else { f64::NAN }
}

/// The secant's root of the slope, which is exact for a quadratic, at most 100 strides ahead.
fn extrapolate(before: LinePoint, last: LinePoint) -> f64 {
    let rise = last.slope - before.slope;
    let strides = if rise > 0.0 { (-last.slope / rise).min(100.0) } else { 10.0 };
    // Where the curvature decays, as for exp(−t), secant steps stay short; so after the first, the
    // stride at least doubles.
    let strides = if before.t > 0.0 && strides > 0.2 { strides.max(2.0) } else { strides };
    last.t + (last.t - before.t) * strides
}

/// t*, if f = a·(t* − t)ᵖ through the two points for some p > 2, or else 0. Then
/// f / f′ = (t − t*) / p is linear in t. A polynomial is like that far out, where the secant goes
/// only 1 / (p − 1) of the way.
fn power_law(before: LinePoint, last: LinePoint, f: f64) -> f64 {
    let [u, v] = [before, last].map(|it| (f + it.change) / it.slope);
    let p = (last.t - before.t) / (v - u);
    if v < 0.0 && POWERS.contains(&p) { last.t - p * v } else { 0.0 }
}

/// The fraction of the way from `low` to `high` at which their cubic is least. It is the secant's
/// root if noise swamps the values, and a parabola's minimum if `high` has no slope.
pub(super) fn interpolate(low: LinePoint, high: LinePoint, noise: f64) -> f64 {
    if !high.change.is_finite() {
        return if low.t == 0.0 { 0.1 } else { 0.5 };
    }
    let width = high.t - low.t;
    // In units of −slope·width at `low`, so that no scale overflows.
    let (rise, end) = ((high.change - low.change) / (-low.slope * width), high.slope / -low.slope);
    let ratio = if high.slope > 0.0 && -low.slope * width <= 1e4 * noise {
        1.0 / (1.0 + end)
    } else if high.slope.is_nan() {
        (0.5 / (1.0 + rise)).max(0.1 * f64::from(rise < 100.0))
    } else {
        let theta = end - 1.0 - 3.0 * rise;
        let root = (theta * theta + end).sqrt();
        (1.0 + root + theta) / (end + 1.0 + 2.0 * root)
    };
    if ratio.is_nan() {
        0.1
    } else {
        ratio.clamp(if low.t == 0.0 { 1e-3 } else { 1e-9 }, 1.0 - 1e-9)
    }
}
