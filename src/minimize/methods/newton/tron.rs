//! The trust-region Newton method.
//!
//! Lin, Weng and Keerthi, "Trust region Newton method for logistic regression" (2008), as Algorithm
//! 1 of Hsia, Zhu and Lin (2017), whose symbols and equation numbers these are. An iteration costs
//! one step, one value of f and, if the step is accepted, one gradient. With bounds, the step is that of
//! `projected.rs`.

use super::projected::Projected;
use super::radius::{ETA_0, Trial, best_length, next_radius};
use crate::error::Result;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::model::{Forcing, Model};
use crate::minimize::search::{Line, no_descent};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Measured, Method, Run, Settings};
use crate::step::Measures;

impl Minimizer for Tron<'_> {
    fn method(&self) -> Method {
        Method::Tron
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        // (16): s minimises q(s) = ∇fᵀs + ½sᵀ∇²f·s over ‖s‖ ≤ Δ.
        let (delta, q) = self.solve_subproblem(at, run)?;
        // (17): ρ = (f(w + s) − f(w)) / q(s).
        let mut line = Line::new(at, &mut self.s, run)?;
        let change = line.change(1.0, run)?;
        let rho = change / q.value;
        // (21): α estimates where f is least along s.
        let alpha = best_length(self.settings, &mut line, change, run)?;
        let mut trial = Trial { rho, alpha, norm: q.norm, on_boundary: q.on_boundary };
        // (18): w ← w + s.
        if rho > ETA_0 {
            if at.advance(&mut self.s, 1.0, run)? {
                self.follow();
            } else {
                (trial.rho, trial.alpha) = (f64::NEG_INFINITY, 0.0);
            }
        }
        // (19): the next Δ. In scaled variables, it does not go straight back to one that failed.
        let is_wary = self.has_failed && self.model.scales().is_some();
        let most = if is_wary { 2.0 * delta } else { MAX_RADIUS };
        let delta = next_radius(self.settings.radius_rule, delta, &trial).min(most);
        self.has_failed = trial.rho <= ETA_0;
        (self.delta, run.monitor.report.radius) = (Some(delta), delta);
        self.unchanged = if change == 0.0 { self.unchanged + 1 } else { 0 };
        Ok(())
    }

    fn restart(&mut self) {
        (self.delta, self.unchanged) = (None, 0);
        self.follow();
    }

    fn follow(&mut self) {
        self.model.unload(true);
    }
}

const MAX_RADIUS: f64 = 1e300;
/// Steps in a row that may leave f exactly as it was, before the solve has stalled.
const MAX_UNCHANGED: u32 = 3;

pub(crate) struct Tron<'a> {
    settings: &'a Settings,
    model: Model<'a>,
    forcing: Forcing,
    projected: Projected,
    s: Direction,
    delta: Option<f64>,
    /// The latest steps in a row that left f exactly as it was.
    unchanged: u32,
    /// The geometric mean of the region's scales.
    usual_scale: f64,
    /// Whether the last step was rejected.
    has_failed: bool,
}

impl<'a> Tron<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        model: Model<'a>,
        forcing: Forcing,
        delta: Option<f64>,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let (s, projected) = (at.iterate.new_direction(run)?, Projected::default());
        Ok(Self {
            settings,
            model,
            forcing,
            projected,
            s,
            delta,
            unchanged: 0,
            usual_scale: 0.0,
            has_failed: false,
        })
    }

    /// Sets s, and returns Δ with what the model says of s.
    fn solve_subproblem(&mut self, at: &mut State, run: &mut Run) -> Result<(f64, Measures)> {
        at.activate(true, run)?;
        let drift = self.drift(at, run)?;
        let mut delta =
            self.delta.map_or_else(|| self.first_radius(at, run), |it| Ok(drift * it))?;
        let mut q = self.step(delta, at, run)?;
        loop {
            let stride = at.max_length(self.s.v(), run)?;
            if stride >= 1.0 {
                break;
            }
            delta = 0.9 * stride * q.norm.min(delta);
            // A model has a least radius, so its step may never fit within a tiny `max_step`.
            if !delta.is_normal() {
                return Err(no_descent());
            }
            q = self.step(delta, at, run)?;
        }
        q.describe(&mut run.monitor.report);
        if -q.value <= at.rounding || self.unchanged >= MAX_UNCHANGED {
            return Err(no_descent());
        }
        // The paper's first radius ‖∇f‖ is often far longer than any step, and would leave the
        // rules idle. So it is cut to the first step.
        let is_cut = self.delta.is_none() && at.iterate.data().is_some();
        Ok((if is_cut { delta.min(q.norm) } else { delta }, q))
    }

    /// The factor by which the scales have shrunk together. Δ shrinks with them, so that the region
    /// in x grows only as its rule says.
    fn drift(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        if self.model.scales().is_none() {
            return Ok(1.0);
        }
        self.model.load(at, run)?;
        let usual = run.space.geometric_mean(self.model.scales().unwrap_or_default())?;
        Ok((usual / std::mem::replace(&mut self.usual_scale, usual)).min(1.0))
    }

    /// Over data it is the paper's ‖∇f‖. For callbacks it depends on neither the origin nor the scale
    /// of f: in scaled variables, a move of √(2|f|) changes f by about its own size.
    fn first_radius(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        let is_plain = matches!(&self.model, Model::Krylov(it) if it.metric.is_of_any_size());
        if is_plain && at.iterate.data().is_none() {
            return Ok(at.natural_length());
        }
        let norm = self.model.load(at, run)?;
        let height =
            if self.model.scales().is_some() { (2.0 * at.value().abs()).sqrt() } else { 0.0 };
        Ok(norm.max(height))
    }

    /// The step on the active set; or within bounds the projected one, unless an exact step fits in them.
    fn step(&mut self, delta: f64, at: &mut State, run: &mut Run) -> Result<Measures> {
        let Self { model, s, .. } = self;
        let is_dense = matches!(model, Model::Dense(_));
        let xi = if is_dense { 0.0 } else { self.forcing.at(at) };

        if at.bounds.is_none() || is_dense {
            let q = model.solve((delta, xi), at, s.edit(), run)?;
            if at.step_to_bound(s.v(), 1.0, run)? == 1.0 {
                return Ok(q);
            }
        }
        let q = self.projected.step(model, (delta, xi), at, s, run)?;
        // The projected step has changed the active set.
        model.unload(false);
        at.activate(true, run).map(|()| q)
    }
}
