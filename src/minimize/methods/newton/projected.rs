//! A step within bounds: a Cauchy step along the projected gradient, and then minor iterations,
//! each of which solves the model on a face and searches along the projection of that solution.
//!
//! Lin and Moré, "Newton's method for large bound-constrained optimization problems" (1999),
//! sections 4 and 6. Each trial of a search costs one product, and no evaluation of f.
//!
//! One departure: minor iterations only ever hold more variables, so where the model would free
//! some, the whole is repeated from the step so far. That saves outer iterations.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::model::Model;
use crate::minimize::state::State;
use crate::problem::{Direction, first_breakpoint, is_held};
use crate::run::Run;
use crate::step::Measures;
use crate::sys::memory;

/// μ₀ in the condition of sufficient decrease, q(s) ≤ μ₀·∇fᵀs.
const MU_0: f64 = 0.01;
/// The trials of a search, before it settles for the first breakpoint.
const MAX_TRIALS: usize = 12;
/// A step that has used this fraction of the radius is on the boundary.
const FULL: f64 = 0.95;
/// A round that adds less than this fraction to the decrease is the last.
const LEAST_GAIN: f64 = 0.01;

#[derive(Default)]
pub(super) struct Projected {
    /// The least and greatest sᵢ.
    room: Vec<[f64; 2]>,
    s: Vec<f64>,
    /// The model's gradient at s.
    r: Vec<f64>,
    /// q(s), and √Σ‖pᵢ‖² over the moves pᵢ that made s, which stands for ‖s‖.
    value: f64,
    length: f64,
    /// A trial move from s, and its product with H.
    p: Vec<f64>,
    hp: Vec<f64>,
}

impl Projected {
    /// Sets `w` to a step within Δ that cuts the model's projected gradient by the factor ξ.
    pub(super) fn step(
        &mut self,
        model: &mut Model,
        (delta, xi): (f64, f64),
        at: &mut State,
        w: &mut Direction,
        run: &mut Run,
    ) -> Result<Measures> {
        self.begin(at, run)?;
        if let Model::Krylov(krylov) = model {
            krylov.update(at, run)?;
        }
        let mut residual = self.widen_face(model, at, run)?;
        let target = xi * residual;
        loop {
            let before = self.value;
            self.cauchy_step(model, delta, at, w, run)?;
            while self.length < FULL * delta
                && self.minor_iteration(model, delta, target, at, w, run)?
            {}
            let is_done = self.length >= FULL * delta || self.value >= (1.0 + LEAST_GAIN) * before;
            if is_done || residual == 0.0 {
                break;
            }
            residual = self.widen_face(model, at, run)?;
            if residual <= target || !self.frees_any(at, run)? {
                break;
            }
        }
        w.edit().copy_from_slice(&self.s);
        let Self { value, length: norm, .. } = *self;
        let on_boundary = norm >= FULL * delta;
        Ok(Measures { value, norm, residual, on_boundary, ..Measures::default() })
    }

    fn begin(&mut self, at: &State, run: &mut Run) -> Result<()> {
        let (x, bounds) = (at.iterate.x(), at.bounds.expect("a projected step has bounds"));
        run.resize(x.len(), [&mut self.s, &mut self.r, &mut self.p, &mut self.hp])?;
        run.space.agree(memory::resize(&mut self.room, x.len()))?;
        self.room.iter_mut().zip(bounds.room(x)).for_each(|(own, room)| *own = room);
        self.s.fill(0.0);
        self.r.copy_from_slice(at.iterate.gradient());
        (self.value, self.length) = (0.0, 0.0);
        Ok(())
    }

    fn is_inside(&self, i: usize) -> bool {
        self.room[i][0] < self.s[i] && self.s[i] < self.room[i][1]
    }

    /// Makes the face that of these variables, and returns the norm of the model's gradient on it.
    fn set_face(
        &self,
        model: &Model,
        is_free: impl Fn(usize) -> bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        at.active.iter_mut().for_each(|active| active.set(&self.r, &is_free));
        let Some(scales) = model.roots() else { return run.space.norm(at.active_gradient()) };
        let square = at.active_gradient().iter().zip(scales).map(|(g, d)| (g / d).powi(2)).sum();
        run.space.sum_over_variables(square).map(f64::sqrt)
    }

    /// Frees every variable that the model's gradient does not hold on a bound, as `set_face`.
    fn widen_face(&self, model: &Model, at: &mut State, run: &mut Run) -> Result<f64> {
        self.set_face(model, |i| !is_held(self.s[i], self.r[i], self.room[i]), at, run)
    }

    /// Whether the face's gradient would take some variable off its bound.
    fn frees_any(&self, at: &State, run: &mut Run) -> Result<bool> {
        let mut slopes = at.active_gradient().iter().enumerate();
        run.space.any(slopes.any(|(i, &slope)| slope != 0.0 && !self.is_inside(i)))
    }

    fn radius_left(&self, delta: f64) -> f64 {
        delta * (1.0 - (self.length / delta).powi(2)).sqrt()
    }

    /// Searches along −D⁻²·r, from the model's minimum on that line or else from the boundary.
    fn cauchy_step(
        &mut self,
        model: &Model,
        delta: f64,
        at: &mut State,
        w: &mut Direction,
        run: &mut Run,
    ) -> Result<()> {
        let (w, slopes) = (w.edit(), at.active_gradient().iter().enumerate());
        w.iter_mut().zip(slopes).for_each(|(w, (i, slope))| *w = slope / model.scale(i));
        let slope = run.space.norm(w)?;
        if slope == 0.0 {
            return Ok(());
        }
        w.iter_mut().enumerate().for_each(|(i, w)| *w = -(*w / slope) / model.scale(i));
        model.multiply(w, &mut self.hp, at, run)?;
        let curvature = run.space.dot(w, &self.hp)?;
        let length = self.radius_left(delta).min(slope / curvature.max(0.0));
        vector::scale(w, length);
        vector::scale(&mut self.hp, length);
        self.search(model, (w, length, true), at, run).map(drop)
    }

    /// Solves on the variables that are off their bounds, and says whether more have reached one.
    fn minor_iteration(
        &mut self,
        model: &mut Model,
        delta: f64,
        target: f64,
        at: &mut State,
        w: &mut Direction,
        run: &mut Run,
    ) -> Result<bool> {
        let residual = self.set_face(model, |i| self.is_inside(i), at, run)?;
        if residual <= 0.1 * target {
            return Ok(false);
        }
        let tolerance = (target / residual).min(0.5);
        model.unload(false);
        let terms = (self.radius_left(delta), tolerance);
        let q = match &mut *model {
            Model::Krylov(krylov) => krylov.solve_above_rounding(terms, at, w.edit(), run)?.0,
            dense => dense.solve(terms, at, w.edit(), run)?,
        };
        self.search(model, (w.v(), q.norm, false), at, run)
    }

    /// Moves s along the projection of s + t·w, and says whether that met a bound. `has_product`
    /// says that `hp` holds H·w.
    fn search(
        &mut self,
        model: &Model,
        (w, length, has_product): (&[f64], f64, bool),
        at: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let room_left = self.room.iter().zip(&self.s).map(|(room, s)| room.map(|end| end - s));
        let breakpoint = first_breakpoint(room_left, w, 1.0, run)?;
        let mut t = 1.0;
        for trial in 1.. {
            // A little further, so that rounding does not stop a variable short of its bound.
            let stride = t * (1.0 + 8.0 * f64::EPSILON);
            let end =
                |i: usize| (self.s[i] + stride * w[i]).max(self.room[i][0]).min(self.room[i][1]);
            self.p.iter_mut().enumerate().for_each(|(i, p)| *p = end(i) - self.s[i]);
            if breakpoint < 1.0 || !has_product {
                model.multiply(&self.p, &mut self.hp, at, run)?;
            }
            let [slope, curvature] = run.space.dots([(&self.p, &self.r), (&self.p, &self.hp)])?;
            let change = slope + 0.5 * curvature;
            if change <= MU_0 * slope.min(0.0) {
                let ratio = if breakpoint < 1.0 {
                    scaled_norm(model, &self.p, run)? / scaled_norm(model, w, run)?
                } else {
                    1.0
                };
                (self.value, self.length) =
                    (self.value + change, libm::hypot(self.length, ratio * length));
                let mut is_stopped = false;
                for ((s, &w), &[down, up]) in self.s.iter_mut().zip(w).zip(&self.room) {
                    *s = (*s + stride * w).max(down).min(up);
                    is_stopped |= w != 0.0 && (*s == down || *s == up);
                }
                vector::add(&mut self.r, 1.0, &self.hp);
                return run.space.any(is_stopped);
            }
            if t == breakpoint {
                break;
            }
            t = if trial < MAX_TRIALS { breakpoint.max(0.5 * t) } else { breakpoint };
        }
        Ok(false)
    }
}

/// ‖D·v‖.
fn scaled_norm(model: &Model, v: &[f64], run: &mut Run) -> Result<f64> {
    let square = v.iter().enumerate().map(|(i, v)| (model.scale(i) * v).powi(2)).sum();
    run.space.sum_over_variables(square).map(f64::sqrt)
}
