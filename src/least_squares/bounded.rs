//! A step within bounds: solve on a face, search along the projection of that solution, hold the
//! variables that have reached a bound, and solve again. These are the minor iterations of Lin and
//! Moré, "Newton's method for large bound-constrained optimization problems" (1999).

use super::model::{Face, Model};
use super::point::Point;
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

/// The trials of a projected search, each half as long as the last.
const MAX_TRIALS: i32 = 12;
/// No further face is tried once the active variables take up this ratio of the radius.
const MAX_USED: f64 = 0.95;

#[derive(Default)]
pub(super) struct Bounded {
    /// The face of the last solve.
    pub(super) free: Vec<bool>,
    /// The least and greatest sⱼ.
    room: Vec<[f64; 2]>,
    /// The minimiser on the face, a trial step on the way to it, and J·trial.
    target: Vec<f64>,
    trial: Vec<f64>,
    image: Vec<f64>,
}

impl Bounded {
    /// Sets s, and returns the multiplier of the first face.
    pub(super) fn step(
        &mut self,
        model: &mut dyn Model,
        at: &Point,
        whole: Face,
        s: &mut [f64],
        run: &mut Run,
    ) -> Result<f64> {
        s.fill(0.0);
        memory::assign(&mut self.free, whole.free)?;
        let Some(bounds) = &at.bounds else { return model.solve(at, whole, s, run) };
        memory::resize(&mut self.room, s.len())?;
        memory::resize(&mut self.image, at.here.residuals.len())?;
        memory::assign(&mut self.target, s)?;
        memory::assign(&mut self.trial, s)?;
        self.room.iter_mut().zip(bounds.room(&at.here.x)).for_each(|(own, room)| *own = room);

        let (multiplier, mut value) = (model.solve(at, whole, &mut self.target, run)?, 0.0);
        for faces in 1.. {
            let breakpoint = self.first_breakpoint(s);
            if breakpoint >= 1.0 {
                s.copy_from_slice(&self.target);
                break;
            }
            value = self.search(at, breakpoint, value, s);
            let used = self.extend_active_set(whole.scales, s) / whole.radius;
            if faces >= model.max_faces() || used >= MAX_USED || !self.free.contains(&true) {
                break;
            }
            let radius = whole.radius * (1.0 - used * used).sqrt();
            let face = Face { free: &self.free, radius, is_narrowed: true, ..whole };
            self.target.copy_from_slice(s);
            model.solve(at, face, &mut self.target, run)?;
        }
        Ok(multiplier)
    }

    /// The least t ≤ 1 at which s + t·(target − s) meets a bound.
    fn first_breakpoint(&self, s: &[f64]) -> f64 {
        let moves = self.target.iter().zip(s).zip(&self.room).filter(|((t, s), _)| t != s);
        let reach = moves.map(|((t, s), room)| (room[usize::from(t > s)] - s) / (t - s));
        reach.fold(1.0, f64::min)
    }

    /// Backtracks along P(s + t·(target − s)) until the model is below `value`, but no further than
    /// the first breakpoint. Moves s there, and returns the model's value.
    fn search(&mut self, at: &Point, breakpoint: f64, value: f64, s: &mut [f64]) -> f64 {
        for t in (0..=MAX_TRIALS).map(|k| if k < MAX_TRIALS { 0.5f64.powi(k) } else { 0.0 }) {
            // A little further, so that rounding does not stop a variable short of its bound.
            let stride = t.max(breakpoint * (1.0 + 8.0 * f64::EPSILON));
            for (j, trial) in self.trial.iter_mut().enumerate() {
                let [down, up] = self.room[j];
                *trial = (s[j] + stride * (self.target[j] - s[j])).max(down).min(up);
            }
            at.here.jacobian.multiply(&self.trial, &mut self.image);
            let image = &self.image;
            let found = vector::dot(&at.here.residuals, image) + 0.5 * vector::dot(image, image);
            if found < value || t <= breakpoint {
                s.copy_from_slice(&self.trial);
                return found;
            }
        }
        value
    }

    /// Makes active each variable that is at a bound beyond which its target lies. Returns ‖D·s‖
    /// over the active set.
    fn extend_active_set(&mut self, scales: &[f64], s: &[f64]) -> f64 {
        let mut square = 0.0;
        for (j, free) in self.free.iter_mut().enumerate() {
            let ([down, up], target) = (self.room[j], self.target[j]);
            *free &= !((s[j] <= down && target < down) || (s[j] >= up && target > up));
            square += if *free { 0.0 } else { (scales[j] * s[j]).powi(2) };
        }
        square.sqrt()
    }
}
