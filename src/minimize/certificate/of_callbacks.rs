//! The gap for callbacks: the decrease ½∇fᵀH⁻¹∇f that Newton's step predicts, in variables that are
//! scaled by their curvatures. H is formed where that is affordable, and elsewhere the solve is tight.

use super::confirm::{Doubts, confirm};
use super::curvature::find_negative;
use super::diagnosis::runaway;
use super::rule::{NOISE_MULTIPLE, Rule};
use super::tight::{SOFTEST, Tight, release};
use super::weak::dense_decrease;
use super::{Finding, Gauge};
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::check::MinimizeRequest;
use crate::minimize::model::{Dense, Krylov};
use crate::minimize::precondition::metric::Metric;
use crate::minimize::precondition::scales::Scales;
use crate::minimize::schedule::{Plan, Step, work};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Method, Run, Settings};

/// Up to this many variables H is formed at once. With more, once it adds at most half to the calls.
const FEW: usize = 8;
/// A variable that has grown by this factor has lost its start in its last few digits.
const LOST: f64 = 1e13;

pub(super) struct OfCallbacks<'a> {
    settings: &'a Settings,
    fits_dense: bool,
    /// Whether a Krylov solve is followed by a look for negative curvature.
    looks_for_curvature: bool,
    /// The user's preconditioner or a factor, if there is one.
    metric: Option<Metric<'a>>,
    dense: Dense,
    doubts: Doubts,
    /// Whether the method has been running on the whole Hessian of residuals.
    was_second_order: bool,
    /// The work when the gradient became small, and that from which the next measurement is affordable.
    small_since: Option<u64>,
    next_turn: u64,
    /// The last measurement's count of moves, and its cost.
    last: Option<(u64, u64)>,
}

impl<'a> OfCallbacks<'a> {
    pub(super) fn new(request: &MinimizeRequest<'a>, plan: &Plan) -> Self {
        Self {
            settings: request.settings,
            fits_dense: plan.fits_dense,
            looks_for_curvature: plan.method == Method::Tron && !request.settings.convex,
            metric: plan.given_metric(request),
            dense: Dense::new(Scales::default()),
            doubts: Doubts::default(),
            was_second_order: false,
            small_since: None,
            next_turn: 0,
            last: None,
        }
    }

    /// Sets s and the doubts, and returns the decrease.
    fn estimate(
        &mut self,
        allowed: f64,
        is_slow: bool,
        s: &mut Direction,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        let (n, before) = (s.v().len() as u64, work(run));
        let forming = if at.iterate.has_hessian() { n } else { 2 * n };
        let mut is_dense = self.fits_dense
            && (n <= FEW as u64 || at.hessian.is_formed
                || at.iterate.is_differenced()
                || before >= 2 * forming);
        at.activate(true, run)?;
        self.dense.unload(true);
        loop {
            self.doubts.clear();
            let mut decrease = 0.0;
            if !is_dense {
                // A solve that has cost as much as forming H gives way to that.
                let most = if self.fits_dense { forming } else { 1000 + 2 * before };
                let is_solved;
                (decrease, is_solved) = self.by_products(allowed, most, s, at, run)?;
                is_dense = self.fits_dense && !is_solved && decrease <= allowed;
                if !is_dense && !is_solved && !is_slow && decrease <= allowed {
                    return Ok(f64::INFINITY);
                }
            }
            if is_dense {
                self.doubts.clear();
                decrease =
                    dense_decrease(&mut self.dense, if is_slow { 1e4 * allowed } else { allowed }, &mut self.doubts, at, s.edit(), run)?;
            }
            // Rounding x changes f by its curvature too, even where the slope is 0.
            let ulps = at.iterate.x().iter().zip(&self.doubts.scales).enumerate();
            let mut sum = [ulps
                .filter(|&(j, _)| at.is_free(j))
                .map(|(_, (x, d))| (0.25 * f64::EPSILON * x * d).powi(2))
                .sum()];
            run.space.sum_variables(&mut sum)?;
            at.rounding = at.rounding.max(sum[0]);
            if decrease > allowed || !release(s.v(), at, run)? {
                return Ok(decrease);
            }
            self.dense.unload(false);
        }
    }

    /// The same by a Krylov method in at most so many products, with whether they sufficed.
    fn by_products(
        &mut self,
        allowed: f64,
        most: u64,
        s: &mut Direction,
        at: &mut State,
        run: &mut Run,
    ) -> Result<(f64, bool)> {
        let mut scales = Scales::default();
        scales.update(at, run)?;
        self.doubts.take_scales(&scales, run)?;
        let metric = self.metric.as_ref().map_or(Metric::Scales(scales), Metric::fresh);
        let mut model = Krylov::tight(metric, self.settings, at, run);
        // A given preconditioner may be any multiple of H, which the curvature along ∇f shows.
        let (norm, mut unit) = (model.load(at, run)?, 1.0);
        if self.metric.is_some() && norm > 0.0 {
            model.max_iterations = 1;
            let q = model.solve((1e100 * norm.min(1e30), 0.0), at, s.edit(), run)?;
            unit = if q.on_boundary { 1.0 } else { q.norm / norm };
        }
        model.max_iterations = most;
        // Far from the answer a loose solve says so, and is as good a step.
        let is_far = 0.5 * norm * norm * unit > 1e3 * allowed;
        let mut tight =
            Tight { allowed: allowed * unit, softest: SOFTEST / unit / unit, loosest: 0.1 };
        tight.softest *= if is_far { 1e-4 * norm * norm * unit / (SOFTEST * allowed) } else { 1.0 };
        let (mut q, mut is_solved) = tight.solve(&mut model, at, s.edit(), run)?;
        if q.on_boundary && !is_far {
            // The model has no minimum, and is believed only as far as the values will be.
            self.doubts.push(s.v(), run)?;
            q = model.solve((30.0 * tight.allowed.sqrt(), 1e-3), at, s.edit(), run)?;
            is_solved = !self.fits_dense;
        } else if -q.value <= allowed && self.looks_for_curvature && at.iterate.has_hessian() {
            find_negative(&mut model, &mut self.doubts, at, run)?;
        }
        self.doubts.aim_at_random(s.v(), -q.value, at, run)?;
        Ok((-q.value, is_solved && !is_far))
    }

    /// As `estimate`, and for residuals by JᵀJ. These have a gap of at most f.
    fn estimate_by_first_order(&mut self, allowed: f64, is_slow: bool, s: &mut Direction, at: &mut State, run: &mut Run) -> Result<f64> {
        self.was_second_order |= set_second_order(false, at);
        let decrease = self.estimate(allowed, is_slow, s, at, run)?;
        Ok(if is_gauss_newton(at) { decrease.min(at.value()) } else { decrease })
    }

    /// Where JᵀJ promises a decrease that cannot be had, or may hide a saddle, tries the whole Hessian.
    fn add_second_order(&mut self, decrease: f64, (allowed, is_slow): (f64, bool), s: &mut Direction, at: &mut State, run: &mut Run) -> Result<f64> {
        let may_hide = decrease <= allowed && self.fits_dense && (self.doubts.is_singular || (at.moves == 0 && decrease == 0.0));
        let is_stuck = decrease > allowed && (is_slow || std::mem::take(&mut self.was_second_order));
        if !is_gauss_newton(at) || at.value() <= allowed || !(may_hide || is_stuck) {
            return Ok(decrease);
        }
        let (first, mut other) = (std::mem::take(&mut self.doubts), at.iterate.new_direction(run)?);
        set_second_order(true, at);
        let whole = self.estimate(allowed, is_slow, &mut other, at, run)?;
        // Along a valley with no end, the whole Hessian is singular too, and says nothing.
        if is_stuck && !self.doubts.is_singular && whole < 0.5 * decrease {
            *s = other;
            return Ok(whole);
        }
        let second = std::mem::replace(&mut self.doubts, first);
        self.doubts.adopt(second, run)?;
        set_second_order(false, at);
        Ok(decrease)
    }
}

fn is_gauss_newton(at: &mut State) -> bool {
    at.iterate.callbacks().is_some_and(|it| it.is_gauss_newton())
}

/// Says whether that is a change.
fn set_second_order(is_second_order: bool, at: &mut State) -> bool {
    let is_change = at.iterate.callbacks().is_some_and(|it| it.set_second_order(is_second_order));
    at.hessian.is_formed &= !is_change;
    is_change
}

impl Gauge for OfCallbacks<'_> {
    /// A measurement waits until the last decrease suggests that it will pass, or the method has had
    /// as long again since the gradient became small.
    fn is_due(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool> {
        if self.last.is_some_and(|(moves, _)| moves == at.moves) || work(run) < self.next_turn {
            return Ok(false);
        }
        if !rule.is_small_gradient(at) {
            let noise = if at.iterate.is_differenced() { at.noise() } else { at.rounding };
            return Ok(at.likely_gap <= noise);
        }
        let (since, allowed) = (*self.small_since.get_or_insert(work(run)), rule.allowed_gap(at));
        let shortfall = at.likely_gap / allowed.max(at.noise());
        at.goal = rule.goal(at.reference_norm).min(at.gradient_norm / shortfall.sqrt().max(1.0));
        Ok(shortfall <= 1.0
            || at.moves == 0
            || at.gradient_norm == 0.0
            || work(run) >= 100 + 3 * since)
    }

    fn measure(
        &mut self,
        rule: &Rule,
        is_slow: bool,
        step: &mut Step,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding> {
        let before = work(run);
        let allowed = |at: &State| {
            rule.allowed_gap(at).min((1e-3 * at.size()).max(rule.noise(at)).max(rule.zero(at)))
        };
        let mut decrease = self.estimate_by_first_order(allowed(at), is_slow, step.begin(at, run)?, at, run)?;
        let is_unknown = at.iterate.noise().known(at.iterate.value()).is_none();
        if is_slow && is_unknown && !rule.is_ok(decrease, true, at) {
            // A short part of Newton's step, since on a long line f's own shape could pass for noise.
            let (mut line, height) = (at.iterate.new_direction(run)?, at.value().abs());
            let length = if height > 0.0 { (height / decrease).clamp(1e-6, 1.0) } else { 1.0 };
            vector::assign(line.edit(), 0.03 * length, step.s.v());
            at.iterate.measure_noise(&mut line, run)?;
            if at.refresh(run)? || decrease <= allowed(at) {
                decrease = self.estimate_by_first_order(allowed(at), is_slow, &mut step.s, at, run)?;
            }
        }
        decrease = self.add_second_order(decrease, (allowed(at), is_slow), &mut step.s, at, run)?;
let mut finding = Finding::default();
        for is_last in [self.settings.noise.is_some(), true] {
            finding = Finding { gap: decrease, ..Finding::default() };
            if decrease > rule.allowed_gap(at) {
                break;
            }
            let noise = rule.noise(at);
            let Some(mut line) = confirm(&self.doubts, allowed(at), &mut finding, step, at, run)?
            else {
                break;
            };
            if !is_last {
                at.iterate.measure_noise(&mut line, run)?;
            }
            if rule.noise(at) <= 2.0 * noise || NOISE_MULTIPLE * rule.noise(at) <= allowed(at) {
                break;
            }
            at.refresh(run)?;
            decrease = self.estimate_by_first_order(allowed(at), is_slow, step.begin(at, run)?, at, run)?;
        }
        finding.is_plateau &= at.value().abs() > rule.zero(at);
        // So far out, the directions in which a valley leads back are lost in rounding.
        let is_lost = self.doubts.is_singular && at.value().abs() > allowed(at) && runaway(at, LOST).is_some();
        finding.gap = if is_lost { finding.gap.max(at.size()) } else { finding.gap };
        finding.decrease = finding.gap;
        // TRON makes better use of a formed H than a search along Newton's step can.
        finding.invites_step =
            !at.hessian.is_formed || step.is_verified || self.doubts.is_led_by_weak;
        if std::env::var("DBG").is_ok() { eprintln!("   exam slow {is_slow} gap {:.1e} allowed {:.1e} noise {:.1e} rounding {:.1e} dense {} err {:.1e} sing {} verified {} cost {} at {before} eig {:.1e}", finding.gap, allowed(at), at.iterate.noise().known(at.iterate.value()).unwrap_or(f64::NAN), at.rounding, at.hessian.is_formed, at.hessian.block.error, self.doubts.is_singular, step.is_verified, work(run) - before, self.dense.eigen.values.first().unwrap_or(&f64::NAN)); }
        self.last = Some((at.moves, work(run) - before));
        self.next_turn = if at.hessian.is_formed { 0 } else { 2 * work(run) - before };
        Ok(finding)
    }

    /// An f that is nearly 0 may only be in tiny units, which a step or two shows.
    fn is_cheap(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool> {
        Ok(self.last.is_some_and(|(_, cost)| {
            10 * cost <= work(run) || (self.fits_dense && rule.zero(at) > 0.0)
        }))
    }
}
