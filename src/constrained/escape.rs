//! Moves away from points at which Newton's step is 0, but which are not minima.

use super::state::State;
use super::subproblem::Activity;
use super::tangent::{Face, Tangent};
use crate::error::Result;
use crate::linalg::vector;
use crate::run::{Measured, Run};
use crate::sys::memory;

/// The ratio of a long move to the first radius.
const LONG: f64 = 0.03;
/// The length of a move off a bound, in the units.
const SHORT: f64 = 1e-6;
/// A decrease is clear if it is this many allowed gaps.
const CLEAR: f64 = 10.0;

pub(super) struct Escape {
    /// The length of a long move, in the units.
    pub(super) length: f64,
    /// f at the last saddle that was left, and at the last plateau.
    saddle: f64,
    plateau: f64,
}

impl Escape {
    pub(super) fn new(first_radius: f64) -> Self {
        Self { length: LONG * first_radius, saddle: f64::INFINITY, plateau: f64::INFINITY }
    }

    /// Moves along a direction of negative curvature, unless f is no lower than at the last saddle.
    pub(super) fn leaves_saddle(
        &mut self,
        tangent: &Tangent,
        face: &Face,
        state: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let is_new = state.value() < self.saddle - CLEAR * state.rule.allowed_gap(state);
        let Some(&least) =
            tangent.values().first().filter(|&&it| is_new && it < -10.0 * tangent.error)
        else {
            return Ok(false);
        };
        let v = tangent.eigenvector(0)?;
        if -least < 1e-7 * face.qp.w_scale * vector::dot(&v, &v) {
            return Ok(false);
        }
        let decrease = 1e-3 * state.magnitude();
        let longest = self.length / vector::largest_magnitude(&v);
        let t =
            if decrease > 0.0 { (2.0 * decrease / -least).sqrt().min(longest) } else { longest };
        let image = face.qp.image(&v)?;
        let blocked = |t: f64| {
            let entries = image.iter().zip(&face.qp.ends);
            entries.map(|(it, &ends)| super::excess(t * it, ends).abs()).sum::<f64>()
        };
        self.saddle = state.value();
        let t = if blocked(t) <= blocked(-t) { t } else { -t };
        moves_down((t, &v), 0.0, state, run)
    }

    /// Where slope and curvature both vanish, f may still decrease, as −x·y·z does from 0. So this tries a long
    /// move along the weak directions, away from the bounds. If ∇f = 0, it treats every direction as weak.
    pub(super) fn leaves_plateau(
        &mut self,
        tangent: &Tangent,
        face: &Face,
        state: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let (n, allowed, ends) = (face.qp.n, state.rule.allowed_gap(state), &face.qp.ends);
        let is_flat = state.at.f.gradient.iter().all(|&g| g == 0.0);
        let is_open = |i: usize| is_flat || tangent.is_weak(i);
        if !(0..tangent.values().len()).any(is_open)
            || state.value() >= self.plateau - CLEAR * allowed
        {
            return Ok(false);
        }
        self.plateau = state.value();
        let inward =
            memory::collect((0..n).map(|j| if ends[j][1] >= -ends[j][0] { 1.0 } else { -1.0 }))?;
        let parts = tangent.coordinates(&inward)?;
        let v = tangent.combine(|it| &it.v, |i| if is_open(i) { parts[i] } else { 0.0 })?;
        let image = face.qp.image(&v)?;
        for sign in [1.0, -1.0] {
            let free = (0..image.len()).filter(|&k| {
                face.active[k] == Activity::Free
                    && image[k].abs() > 1e-6 * vector::largest_magnitude(&v)
            });
            let room =
                free.map(|k| ends[k][usize::from(sign * image[k] > 0.0)] / (sign * image[k]));
            let t = room.fold(self.length / vector::largest_magnitude(&v), f64::min);
            if t > 0.0 && t.is_finite() && moves_down((sign * t, &v), CLEAR * allowed, state, run)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Moves by t·v, if that decreases the Lagrangian by more than `least`.
fn moves_down((t, v): (f64, &[f64]), least: f64, state: &mut State, run: &mut Run) -> Result<bool> {
    let is_lower = state.try_move(state.within_max_step(t, v), v, true, run)?
        && state.lagrangian_change() < -least;
    if !(is_lower && state.differentiate_trial(run)?) {
        return Ok(false);
    }
    state.adopt_trial(run).map(|()| true)
}

/// Moves each variable a little off a bound at which its gradient points inwards, if that clearly decreases the
/// Lagrangian. Where the slope is infinite, no quadratic model can take that step.
pub(super) fn leave_bounds(state: &mut State, run: &mut Run) -> Result<bool> {
    let gradient = state.lagrangian_gradient(&state.at, run)?;
    let moves = state.x().iter().zip(&state.problem.ends).zip(gradient);
    let v = memory::collect(moves.map(|((&x, &[lower, upper]), g)| {
        f64::from(x == lower && g < 0.0) - f64::from(x == upper && g > 0.0)
    }))?;
    let least = CLEAR * state.rule.allowed_gap(state);
    Ok(v.iter().any(|&it| it != 0.0) && moves_down((SHORT, &v), least, state, run)?)
}
