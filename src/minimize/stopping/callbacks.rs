//! The second test for callbacks: the gap is the fall ½∇fᵀH⁻¹∇f that Newton's step s predicts.
//!
//! A truncated solve sees only the stiff directions. So H is formed and scaled where that is
//! affordable, and elsewhere the solve is tight.

use std::slice;

use super::curvature::{find_negative, follow};
use super::judge::{Finding, Judge, Occasion, Standing};
use super::release::release;
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::minimize::auto;
use crate::minimize::methods::newton::InnerSolver;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::search::line::Line;
use crate::minimize::search::line_search::{bracket, no_descent};
use crate::minimize::search::path::{first_bend, search_path};
use crate::minimize::search::scaled_model::ScaledModel;
use crate::minimize::state::State;
use crate::problem::{Direction, Domain, Local, Order};
use crate::run::{Run, Settings};
use crate::sys::random::Random;

/// A solve goes on until no curvature down to this share of that along ∇f could hide a gap.
const SOFTEST: f64 = 1e-14;
/// The relative error of an f that is computed in single precision.
const SINGLE_NOISE: f64 = 1e-6;

pub(super) struct CallbackJudge<'a> {
    settings: &'a Settings,
    accuracy: f64,
    looks_for_curvature: bool,
    start: Vec<f64>,
    start_norm: f64,
    dense: ScaledModel,
    krylov: InnerSolver<'a>,
    metric: Metric<'a>,
    s: Direction,
    gap: f64,
    /// Whether s is known to lower f, and so needs no search.
    is_descent: bool,
    /// The work at which the method has spent as much as the last examination did.
    next_turn: u64,
}

fn work(run: &Run) -> u64 {
    run.monitor.report.evaluations.max(run.monitor.report.products)
}

impl<'a> CallbackJudge<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        accuracy: f64,
        metric: Metric<'a>,
        looks_for_curvature: bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let mut start = run.zeros(at.iterate.x().len())?;
        start.copy_from_slice(at.iterate.x());
        let method = auto::tight_step(run.space.slice(start.len()).1, has_hessian(at));
        Ok(Self {
            settings,
            accuracy,
            looks_for_curvature,
            start,
            start_norm: at.x_norm,
            dense: ScaledModel::default(),
            krylov: InnerSolver::new(method, false, metric.fresh(), settings),
            metric,
            s: at.iterate.new_direction(run)?,
            gap: f64::INFINITY,
            is_descent: false,
            next_turn: 0,
        })
    }

    /// Sets s and the gap from the formed Hessian, with each curvature by its magnitude.
    fn solve_dense(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.is_descent = false;
        self.dense.rescale(at, 0.0, run)?;
        self.dense.fit(at, run)?;
        let ScaledModel { c, eigen, .. } = &self.dense;
        let y = |k: usize| -c[k] / eigen.values[k].abs();
        self.gap = (0..c.len()).map(|k| -0.5 * c[k] * y(k)).sum();
        self.dense.step(y, at, self.s.edit());
        Ok(())
    }

    /// Sets s and the gap by one iteration along ∇f, and returns the length of s in the metric.
    fn solve_along_gradient(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        self.is_descent = false;
        self.krylov.unload();
        self.krylov.max_iterations = 1;
        // In the metric of a good preconditioner, lengths go as √f.
        let radius = 1e20 * self.krylov.load(at, run)?.max(at.natural_length());
        let q = self.krylov.solve(radius, 0.0, at, &mut self.s, run)?;
        self.gap = -q.value;
        Ok(q.norm)
    }

    /// Sets s and the gap by a Krylov method, as tightly as the verdict needs and `most` products allow.
    fn solve_tightly(
        &mut self,
        loosest: f64,
        most: u64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        let (allowed, mut radius) =
            (self.allowed(at), self.solve_along_gradient(at, run)? / SOFTEST);
        let is_refuted = self.gap > allowed && !self.is_short(self.accuracy, 0.0, at, run)?;
        let xi = if is_refuted {
            0.01
        } else {
            (SOFTEST * allowed / self.gap).sqrt().clamp(SOFTEST.sqrt(), loosest)
        };
        self.krylov.max_iterations = most.min(1000 + 2 * work(run));
        while self.gap > 0.0 && xi < 1.0 {
            let q = self.krylov.solve(radius.min(1e140), xi, at, &mut self.s, run)?;
            self.gap = -q.value;
            // On the boundary the model has no minimum, and is believed only as far as f agrees.
            let length = run.space.norm(self.s.v())? / at.natural_length();
            if !q.on_boundary || self.gap <= allowed || length < f64::EPSILON {
                break;
            }
            self.is_descent = length <= 2.0
                && -self.probe(Order::Value, at, run)?.change > allowed.max(0.1 * self.gap);
            if self.is_descent {
                break;
            }
            radius = q.norm * (1.0 / length).min(0.05);
        }
        Ok(())
    }

    /// f at x + s, which is infinite outside the domain.
    fn probe(&mut self, order: Order, at: &mut State, run: &mut Run) -> Result<Local> {
        let mut local = Local::default();
        if at.probe(slice::from_mut(&mut self.s), &[1.0], order, &mut local, run)?
            == Domain::Outside
        {
            local.change = f64::INFINITY;
        }
        Ok(local)
    }

    /// The gap that is allowed. As f goes to 0 it may cease to depend on some variable, whose step
    /// then never gets short; so an f that is 0 to twice the working precision is enough.
    fn allowed(&self, at: &State) -> f64 {
        let (size, zero) = (at.value().abs(), f64::EPSILON.powi(2) * at.first_value.abs().min(1.0));
        if size <= zero { zero } else { self.accuracy * size }
    }

    /// Whether each |sᵢ| is at most `share` of its variable's size, the larger of |xᵢ| and |x₀ᵢ|.
    /// A size above 1 may be a mere shift, so it counts as 1, unless it is above `least`.
    fn is_short(&self, share: f64, least: f64, at: &State, run: &mut Run) -> Result<bool> {
        // A variable that starts and ends at 0 has no size but that of the others.
        let floor = 1e-6 * at.x_norm.max(self.start_norm).min(1.0);
        let is_long = |((s, x), x0): ((&f64, &f64), &f64)| {
            let size = x.abs().max(x0.abs());
            let size = if least > 0.0 { size.max(least) } else { size.clamp(floor, 1.0) };
            s.is_nan() || s.abs() > share * size + 4.0 * f64::EPSILON * x.abs()
        };
        let mut entries = self.s.v().iter().zip(at.iterate.x()).zip(&self.start);
        Ok(!run.space.any(entries.any(is_long))?)
    }

    fn standing(
        &mut self,
        is_dense: bool,
        is_small_gradient: bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Standing> {
        if self.gap <= self.allowed(at) || self.is_short(self.accuracy, 0.0, at, run)? {
            return Ok(Standing::Holds);
        }
        // Where f tends to 0 its terms cancel, and a singular H leaves x far less exact than f.
        let left = self.gap.max(at.value().abs()) / self.size_of_terms(is_dense, at, run)?;
        let is_singular = !is_dense || self.is_singular(at);
        Ok(if is_singular && left <= 1e-14 {
            Standing::HoldsIfSlow
        } else if left <= if is_small_gradient { 1e-10 } else { 1e-13 }
            || self.is_short(self.accuracy, 1.0, at, run)?
        {
            Standing::HoldsIfStuck
        } else {
            Standing::Fails
        })
    }

    fn is_singular(&self, at: &mut State) -> bool {
        let least = product_error(at).max(10.0 * self.dense.floor);
        self.dense.eigen.values.first().is_some_and(|&lowest| lowest <= least)
    }

    /// As `find_escape`, under the whole Hessian of residuals where JᵀJ may hide a saddle: if it is
    /// singular, or at a start that is stationary. Gauss-Newton steps lead to no other.
    fn find_any_escape(&mut self, is_dense: bool, at: &mut State, run: &mut Run) -> Result<bool> {
        let is_blind = at.iterate.callbacks().is_some_and(|it| it.is_gauss_newton());
        let may_fall = at.value() > self.allowed(at);
        if !(is_blind && is_dense && may_fall && (!at.has_moved || self.is_singular(at))) {
            return self.find_escape(is_dense, at, run);
        }
        let set_second_order = |is_added: bool, at: &mut State| {
            at.iterate.callbacks().into_iter().for_each(|it| it.set_second_order(is_added));
            at.hessian.forget();
        };
        set_second_order(true, at);
        self.dense.rescale(at, 0.0, run)?;
        self.dense.fit(at, run)?;
        set_second_order(false, at);
        self.find_escape(true, at, run)
    }

    /// Looks for a way down along negative curvature, or along none, and if there is one makes it s.
    fn find_escape(&mut self, is_dense: bool, at: &mut State, run: &mut Run) -> Result<bool> {
        let mut d = at.iterate.new_direction(run)?;
        let curvature = if is_dense {
            self.flattest(&mut d, at)
        } else if self.looks_for_curvature && has_hessian(at) {
            find_negative(&mut d, &mut self.metric, at, run)?
        } else {
            None
        };
        let Some(curvature) = curvature else { return Ok(false) };
        let Some(fall) = follow(&mut d, curvature, self.allowed(at), at, run)? else {
            let bend = vector::largest_magnitude(&at.hessian.entries) * at.natural_length().powi(2);
            let is_plateau = is_dense && curvature < 0.0 && bend < self.accuracy * at.value().abs();
            return if is_plateau { Err(plateau()) } else { Ok(false) };
        };
        (self.s, self.gap, self.is_descent) = (d, fall, true);
        Ok(true)
    }

    /// Sets d to the lowest eigenvector if its curvature is negative, or else to the way down in
    /// the null space, which the model has ignored. Returns that curvature.
    fn flattest(&self, d: &mut Direction, at: &State) -> Option<f64> {
        let ScaledModel { eigen, null_slope, .. } = &self.dense;
        let lowest = *eigen.values.first()?;
        if lowest < 0.0 {
            self.dense.step(|k| f64::from(k == 0), at, d.edit());
            return Some(lowest);
        }
        self.dense.step(|k| -null_slope[k], at, d.edit());
        null_slope.iter().any(|&slope| slope != 0.0).then_some(0.0)
    }

    /// The size Σ Hⱼⱼxⱼ² of the terms in f, beside which its rounding is measured.
    fn size_of_terms(&mut self, is_dense: bool, at: &mut State, run: &mut Run) -> Result<f64> {
        if is_dense {
            return Ok(at.hessian.energy(at.iterate.x()));
        }
        // xᵀ·diag(H)·x is the mean of vᵀHv over v = x with random signs.
        let mut v = at.iterate.new_direction(run)?;
        let offset = run.space.slice(v.v().len()).0;
        for ((v, x), index) in v.edit().iter_mut().zip(at.iterate.x()).zip(offset..) {
            *v = x.copysign(Random::normal_at(index));
        }
        let mut local = Local::default();
        let _ = at.probe(slice::from_mut(&mut v), &[0.0], Order::Curvature, &mut local, run)?;
        Ok(local.curvature[0][0].abs())
    }
}

fn plateau() -> Error {
    Error::stalled(
        "x has reached a plateau, where f hardly depends on any variable, and which is not a minimum; start nearer the answer, or set a small initial_radius",
    )
}

fn product_error(at: &mut State) -> f64 {
    at.iterate.callbacks().map_or(0.0, |iterate| iterate.product_error())
}

fn has_hessian(at: &mut State) -> bool {
    at.iterate.callbacks().is_some_and(|iterate| iterate.has_hessian())
}

impl Judge for CallbackJudge<'_> {
    fn is_ready(&mut self, _: &mut State, run: &mut Run) -> Result<bool> {
        Ok(work(run) >= self.next_turn)
    }

    fn suspects_answer(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        at.reset_face();
        self.solve_along_gradient(at, run)?;
        Ok(self.gap <= self.allowed(at)
            || vector::is_safe_square(at.x_norm)
                && run.space.norm(self.s.v())? <= self.accuracy * at.x_norm)
    }

    fn examine(
        &mut self,
        Occasion { is_small_gradient, .. }: Occasion,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding> {
        let (before, n) = (work(run), self.start.len());
        let may_form = !run.space.is_split() && auto::fits_dense(n, self.settings.max_memory);
        let mut is_dense = may_form && auto::forms_for_test(n, before);
        at.reset_face();
        let mut standing = loop {
            if !is_dense {
                // A solve that has cost as much as forming H gives way to that.
                let most = if may_form { n as u64 } else { u64::MAX };
                self.solve_tightly(if is_small_gradient { 1.0 } else { 0.01 }, most, at, run)?;
                is_dense = work(run) - before >= most;
            }
            if is_dense {
                self.solve_dense(at, run)?;
            }
            let standing = self.standing(is_dense, is_small_gradient, at, run)?;
            if standing == Standing::Fails || !release(self.s.v(), at, run)? {
                break standing;
            }
        };
        let is_near = self.is_short(self.accuracy.sqrt(), 0.0, at, run)?;
        if standing == Standing::Holds
            && !self.settings.convex
            && self.find_any_escape(is_dense, at, run)?
        {
            standing = Standing::Fails;
        }
        self.next_turn = 2 * work(run) - before;
        Ok(Finding { gap: self.gap, standing, is_near })
    }

    fn step(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let bend = if self.is_descent { 1.0 } else { first_bend(&mut self.s, at, run)? };
        if bend < 1.0 {
            return search_path(&mut self.s, bend, 0.5, at, run);
        }
        let slope = run.space.dot(self.s.v(), at.iterate.gradient())?;
        // Where the fall may be below the error in f, a slope that flattens shows it instead.
        let noise = at.noise().max(SINGLE_NOISE * at.value().abs());
        let is_whole_step = self.is_descent
            || (slope < 0.0 && {
                let end = self.probe(Order::Slope, at, run)?;
                let is_hidden = end.change == 0.0 || end.change.abs().max(self.gap) <= noise;
                end.change.is_finite() && is_hidden && end.slope[0].abs() <= 0.5 * slope.abs()
            });
        if is_whole_step && at.advance(&mut self.s, 1.0, run)? == Domain::Inside {
            return Ok(());
        }
        if self.gap <= 1e-14 * at.value().abs() || self.is_short(0.0, 0.0, at, run)? {
            return Err(no_descent());
        }
        let first = (at.natural_length() / run.space.norm(self.s.v())?).min(1.0);
        bracket(Line { at, d: &mut self.s, slope }, first, 0.5, run).map(drop)
    }
}
