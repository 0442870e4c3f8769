//! The trust-region Newton method.
//!
//! Lin, Weng and Keerthi, "Trust region Newton method for logistic regression" (2008), as Algorithm
//! 1 of Hsia, Zhu and Lin (2017), whose symbols and equation numbers these are. An iteration costs
//! one step, one value of f and, if the step is accepted, one gradient. With bounds, the step is that of
//! `projected.rs`.

use super::inner::{Forcing, InnerSolver};
use super::projected::Projected;
use super::radius::{ETA_0, Trial, best_length, next_radius};
use super::scaled_exact::ScaledExact;
use crate::error::Result;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::search::line::Line;
use crate::minimize::search::line_search::no_descent;
use crate::minimize::state::State;
use crate::problem::{Direction, Domain};
use crate::run::{Method, Run, Settings};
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
            match at.advance(&mut self.s, 1.0, run)? {
                Domain::Inside => self.follow(),
                Domain::Outside => (trial.rho, trial.alpha) = (f64::NEG_INFINITY, 0.0),
            }
        }
        // (19): the next Δ.
        let delta = next_radius(self.settings.radius_rule, delta, &trial).min(MAX_RADIUS);
        (self.delta, run.monitor.report.radius) = (Some(delta), delta);
        self.unchanged = if change == 0.0 { self.unchanged + 1 } else { 0 };
        Ok(())
    }

    fn restart(&mut self) {
        (self.delta, self.unchanged) = (None, 0);
        self.exact.iter_mut().for_each(|exact| *exact = ScaledExact::default());
        self.follow();
    }

    fn follow(&mut self) {
        self.inner.unload();
        self.exact.iter_mut().for_each(ScaledExact::unload);
    }

    fn takes_exact_steps(&self) -> bool {
        self.exact.is_some()
    }
}

const MAX_RADIUS: f64 = 1e300;
/// Steps in a row that may leave f exactly as it was, before the solve has stalled.
const MAX_UNCHANGED: u32 = 3;

/// Where Δ starts, unless the user says.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FirstRadius {
    /// The paper's ‖∇f‖, cut to the length of the first step. Uncut it is often far above any
    /// step, and the rules would not come into play.
    Gradient,
    /// max(1, ‖w‖), which does not depend on the scale of f.
    Point,
}

#[derive(Clone, Copy)]
pub(crate) struct TronOptions {
    pub(crate) step: Method,
    /// Once a step has taken this many products, the rest are exact steps in scaled variables.
    pub(crate) exact_after: u64,
    /// Whether a step must be the model's global minimum, even where that takes a search.
    pub(crate) is_global: bool,
    pub(crate) first_radius: FirstRadius,
    pub(crate) forcing: Forcing,
}

pub(crate) struct Tron<'a> {
    settings: &'a Settings,
    options: TronOptions,
    inner: InnerSolver<'a>,
    exact: Option<ScaledExact>,
    projected: Projected,
    /// The products of the last step that `inner` took.
    last_products: u64,
    s: Direction,
    delta: Option<f64>,
    /// The latest steps in a row that left f exactly as it was.
    unchanged: u32,
}

impl<'a> Tron<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        options: TronOptions,
        metric: Metric<'a>,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let inner = InnerSolver::new(options.step, options.is_global, metric, settings);
        let s = at.iterate.new_direction(run)?;
        Ok(Self {
            settings,
            options,
            inner,
            exact: None,
            projected: Projected::default(),
            last_products: 0,
            s,
            delta: settings.initial_radius,
            unchanged: 0,
        })
    }

    /// Sets s, and returns Δ with what the model says of s.
    fn solve_subproblem(&mut self, at: &mut State, run: &mut Run) -> Result<(f64, Measures)> {
        if self.exact.is_none() && self.last_products >= self.options.exact_after {
            (self.exact, self.delta) = (Some(ScaledExact::default()), None);
        }
        let products = run.monitor.report.products;
        let is_cut = self.delta.is_none()
            && self.exact.is_none()
            && self.options.first_radius == FirstRadius::Gradient;
        at.reset_face();
        let (delta, q) = match self.exact {
            Some(_) => self.exact_step(at, run)?,
            None => self.inner_step(at, run)?,
        };
        self.last_products = run.monitor.report.products - products;
        q.describe(&mut run.monitor.report);
        if q.value >= 0.0 || self.unchanged >= MAX_UNCHANGED {
            return Err(no_descent());
        }
        Ok((if is_cut { delta.min(q.norm) } else { delta }, q))
    }

    /// The exact step on the face, unless a bound cuts that short.
    fn exact_step(&mut self, at: &mut State, run: &mut Run) -> Result<(f64, Measures)> {
        let exact = self.exact.as_mut().expect("the steps have become exact");
        let delta = self.delta.unwrap_or(exact.load(at, run)?);
        let q = exact.solve(delta, at, &mut self.s)?;
        if at.reach(self.s.v(), 1.0, run)? == 1.0 {
            return Ok((delta, q));
        }
        Ok((delta, self.projected.step(exact, (delta, 0.0), at, &mut self.s, run)?))
    }

    fn inner_step(&mut self, at: &mut State, run: &mut Run) -> Result<(f64, Measures)> {
        let Self { inner, s, options, .. } = self;
        let delta = match (self.delta, options.first_radius) {
            (Some(delta), _) => delta,
            (None, FirstRadius::Gradient) => inner.load(at, run)?,
            (None, FirstRadius::Point) => at.natural_length(),
        };
        let xi = options.forcing.at(at);
        if at.bounds.is_some() {
            return Ok((delta, self.projected.step(inner, (delta, xi), at, s, run)?));
        }
        inner.load(at, run)?;
        Ok((delta, inner.solve(delta, xi, at, s, run)?))
    }
}
