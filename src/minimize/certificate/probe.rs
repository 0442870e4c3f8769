//! The search along a line from x for a point at which f has risen by a set amount R.
//!
//! A parabola that is G above its minimum, and whose curvature adds R at ±t, changes by R − 2√(RG)
//! on one side. So with R = 16·allowed, a gap of over 4.5 times the allowed one shows as a decrease.

use std::ops::RangeInclusive;

use super::doubts::Doubts;
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Measured, Run};

/// R over the allowed gap.
const RISE: f64 = 16.0;
/// The changes in f, over R, that end a search.
const ABOUT_RISE: RangeInclusive<f64> = 0.2..=5.0;
const MAX_TRIALS: usize = 14;
/// The factor by which a trial lengthens, at most, unless f has not changed at all.
pub(super) const GROWTH: f64 = 30.0;
/// A level line is followed to this multiple of its variables' sizes.
const FURTHEST: f64 = 1e12;

/// What f does on one side of x.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    /// It decreases by more than is allowed: by this much.
    Decreases(f64),
    /// It rises by about R at this multiple of the direction; NaN if that is past a breakpoint.
    Rises(f64),
    /// The bounds end the line before it shows much.
    Blocked,
    /// It never rises by R. The flag says whether the line was followed to its end.
    Level(bool),
    /// It rises by more than R however short the move.
    Rough,
    /// Its domain ends before it has risen by R.
    Ends,
}

/// Trial moves from x, which stays where it is.
pub(super) struct Probe<'a> {
    scales: &'a [f64],
    allowed: f64,
    /// R.
    pub(super) rise: f64,
    /// The last move, and the point that it reached.
    pub(super) d: Direction,
    point: Vec<f64>,
    /// The decrease in f over that move, if it is more than the allowed gap.
    pub(super) decrease: Option<f64>,
    /// max(|xⱼ|, |x₀ⱼ|, 1), which the first trial keeps within.
    pub(super) sizes: Vec<f64>,
}

impl<'a> Probe<'a> {
    pub(super) fn new(
        doubts: &'a Doubts,
        allowed: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let (scales, rise) = (&doubts.scales, (RISE * allowed).max(f64::MIN_POSITIVE));
        let (mut sizes, point) = (run.zeros(scales.len())?, run.zeros(scales.len())?);
        let iterate = at.iterate.callbacks().expect("only callbacks are confirmed");
        sizes.iter_mut().enumerate().for_each(|(j, size)| *size = iterate.size(j).max(1.0));
        let d = at.iterate.new_direction(run)?;
        Ok(Self { scales, allowed, rise, d, point, decrease: None, sizes })
    }

    /// The greatest multiple of d that moves no variable by more than its size.
    pub(super) fn within(&self, d: &[f64], run: &mut Run) -> Result<f64> {
        let own = self.sizes.iter().zip(d).map(|(size, d)| size / d.abs());
        run.space.least_over_variables(own.fold(f64::INFINITY, f64::min), f64::INFINITY)
    }

    /// The change in f from x to the feasible point nearest to x + t·d.
    pub(super) fn change(
        &mut self,
        d: &[f64],
        t: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        vector::combine(&mut self.point, 0.0, &[(1.0, at.iterate.x()), (t, d)]);
        at.change_to(&mut self.point, &mut self.d, run)
    }

    /// The first clear decrease at these multiples of these directions, if there is one.
    pub(super) fn try_far(
        &mut self,
        lines: &[(&[f64], &[f64])],
        at: &mut State,
        run: &mut Run,
    ) -> Result<Option<f64>> {
        for &(d, multiples) in lines.iter().filter(|(d, _)| !d.is_empty()) {
            let within = self.within(d, run)?;
            for t in multiples {
                let change = self.change(d, t.clamp(-within, within), at, run)?;
                if change < -2.0 * self.allowed {
                    return Ok(Some(-change));
                }
            }
        }
        Ok(None)
    }

    /// Follows d from ±t. Once a decrease has been found, nothing more is tried.
    pub(super) fn follow_both(
        &mut self,
        d: &[f64],
        t: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<[Side; 2]> {
        let mut sides = [Side::Blocked; 2];
        for (side, t) in sides.iter_mut().zip([t, -t]) {
            if self.decrease.is_some() {
                break;
            }
            *side = self.follow(d, t, at, run)?;
            if let Side::Decreases(decrease) = *side {
                self.decrease = Some(decrease);
            }
        }
        Ok(sides)
    }

    /// Looks along the multiples of d, from t on, for one at which f has risen by about R.
    pub(super) fn follow(
        &mut self,
        d: &[f64],
        t: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Side> {
        let within = self.within(d, run)?;
        vector::multiply(&mut self.point, 1.0, self.scales, d);
        let terms = run.space.norm(&self.point)?;
        let furthest = (FURTHEST * within).min(at.max_length(d, run)?);
        let (sign, mut t) = (t.signum(), t.abs().min(within).min(furthest));
        vector::assign(&mut self.point, sign, d);
        let (mut low, mut high, reach) =
            (0.0, f64::INFINITY, at.step_to_bound(&self.point, f64::INFINITY, run)?);
        let mut is_outside = false;
        for _ in 0..if within.is_finite() { MAX_TRIALS } else { 0 } {
            let change = self.change(d, sign * t, at, run)?;
            // Along a null direction, terms of size t·‖D·d‖ cancel, and leave their rounding in f.
            let error = at.epsilon * t * terms;
            let is_rounding = change.abs() <= 8.0 * error * (at.value().abs().sqrt() + error);
            let change = if is_rounding { 0.0 } else { change };
            if change < -self.allowed {
                return Ok(Side::Decreases(-change));
            }
            let ratio = change / self.rise;
            if ABOUT_RISE.contains(&ratio) {
                return self.look_within(
                    d,
                    sign * t,
                    if reach < t { f64::NAN } else { t },
                    at,
                    run,
                );
            }
            *if ratio < 1.0 { &mut low } else { &mut high } = t;
            is_outside = if ratio < 1.0 { is_outside } else { !change.is_finite() };
            let growth = if change == 0.0 { GROWTH * GROWTH } else { GROWTH };
            let next =
                t * if ratio > 0.0 { ratio.sqrt().recip().clamp(1e-3, GROWTH) } else { growth };
            let next = if low < next && next < high { next } else { low.sqrt() * high.sqrt() };
            if low >= furthest || high <= 1.5 * low {
                break;
            }
            t = next.min(furthest);
        }
        Ok(match (low > 0.0, high.is_finite()) {
            _ if is_outside => Side::Ends,
            (false, false) => Side::Blocked,
            (true, false) if reach < low => Side::Blocked,
            (true, false) => Side::Level(low >= furthest),
            (true, true) => self.look_within(d, sign * low, low, at, run)?,
            (false, true) => Side::Rough,
        })
    }

    /// f has risen at t·d. But from a kink that is a maximum, a difference of f may have spanned a dip on
    /// each side, so a point on the way is tried too.
    fn look_within(
        &mut self,
        d: &[f64],
        t: f64,
        rises_at: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Side> {
        let change =
            if at.iterate.is_differenced() { self.change(d, 0.4 * t, at, run)? } else { 0.0 };
        Ok(if change < -self.allowed { Side::Decreases(-change) } else { Side::Rises(rises_at) })
    }
}
