//! The gap for callbacks: the predicted reduction ½∇fᵀH⁻¹∇f of Newton's step, in variables that are
//! scaled by their curvatures. H is formed where that is affordable; elsewhere a tight Krylov solve
//! finds the step.

use super::confirm::{confirm, has_kink};
use super::curvature::find_negative;
use super::diagnosis::runaway;
use super::doubts::{Doubts, MAX_DIRECTIONS};
use super::rounding::{measure_epsilon, measure_rounding};
use super::tight::{SOFTEST, Tight, release};
use super::weak::dense_decrease;
use super::{Finding, Gauge};
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::check::MinimizeRequest;
use crate::minimize::descent::Pause;
use crate::minimize::model::{Dense, Krylov};
use crate::minimize::precondition::{Metric, Scales};
use crate::minimize::schedule::{Plan, Step, calls};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Measured, Method, NOISE_MULTIPLE, Rule, Run, Settings};

/// Up to this many variables, H is always formed. With more, it is formed once that adds at most
/// half to the calls so far.
const FORMED_AT_ONCE: usize = 8;
/// A variable that has grown by this factor keeps its start only in its last few digits.
const LOST_GROWTH: f64 = 1e13;
/// Along a curved valley, this factor is enough to suspect that it has no end.
const VALLEY_GROWTH: f64 = 1e3;
/// While the likely gap is above this ratio to f's size, a method is still far from the minimum.
const FAST_DECREASE: f64 = 1e-2;
/// However loose the accuracy, a measurement resolves a gap of this ratio to f's size.
const COARSEST: f64 = 1e-3;
/// A gap that seems this many times the allowed one needs no tight solve.
const FAR_GAP: f64 = 1e3;

pub(super) struct OfCallbacks<'a> {
    settings: &'a Settings,
    fits_dense: bool,
    /// Whether a Krylov solve is followed by a search for negative curvature.
    looks_for_curvature: bool,
    /// Whether to test if the start is the answer, which this method would be slow to find out.
    checks_start: bool,
    /// The user's preconditioner or a factor, if there is one.
    metric: Option<Metric<'a>>,
    dense: Dense,
    doubts: Doubts,
    /// Whether the method has been using the whole Hessian of residuals, rather than JᵀJ.
    was_second_order: bool,
    /// The calls made when the gradient became small, and the count from which the next measurement
    /// is affordable.
    small_since: Option<u64>,
    next_turn: u64,
    /// The count of moves at the last measurement, and the calls that it took.
    last: Option<(u64, u64)>,
}

impl<'a> OfCallbacks<'a> {
    pub(super) fn new(request: &MinimizeRequest<'a>, plan: &Plan) -> Self {
        Self {
            settings: request.settings,
            fits_dense: plan.fits_dense,
            looks_for_curvature: plan.method == Method::Tron && !request.settings.convex,
            checks_start: !matches!(plan.method, Method::Tron | Method::Lbfgs),
            metric: plan.given_metric(request),
            dense: Dense::new(Scales::default()),
            doubts: Doubts::default(),
            was_second_order: false,
            small_since: None,
            next_turn: 0,
            last: None,
        }
    }

    /// Sets Newton's step s and the doubts, and returns the predicted reduction. `is_slow` says
    /// that the method is idle or has stalled.
    fn estimate(
        &mut self,
        allowed: f64,
        is_slow: bool,
        s: &mut Direction,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        let (n, before) = (s.v().len() as u64, calls(run));
        let forming = if at.iterate.has_hessian() { n } else { 2 * n };
        let mut is_dense = self.fits_dense
            && (n <= FORMED_AT_ONCE as u64
                || at.hessian.is_formed
                || at.iterate.is_differenced()
                || before >= 2 * forming);
        let is_wary = is_slow || self.is_overdue(run);
        at.activate(true, run)?;
        self.dense.unload(true);
        loop {
            self.doubts.clear();
            let mut decrease = 0.0;
            if !is_dense {
                // A solve that has cost as much as forming H gives way to that.
                let most = if self.fits_dense { forming } else { affordable_calls(before) };
                let is_solved;
                (decrease, is_solved) = self.by_products(allowed, most, s, at, run)?;
                is_dense = self.fits_dense && !is_solved && decrease <= allowed;
                if !is_dense && !is_solved && !is_slow && decrease <= allowed {
                    return Ok(f64::INFINITY);
                }
            }
            if is_dense {
                self.doubts.clear();
                let enough = allowed.max(if is_wary { COARSEST * at.size() } else { 0.0 });
                let Self { dense, doubts, .. } = self;
                decrease = dense_decrease(dense, (enough, is_wary), doubts, at, s.edit(), run)?;
            }
            measure_rounding(&self.doubts.scales, |level| level > allowed, at, run)?;
            if decrease > allowed || !release(s.v(), at, run)? {
                return Ok(decrease);
            }
            self.dense.unload(false);
        }
    }

    /// Whether the calls have more than tripled since the gradient became small.
    fn is_overdue(&self, run: &Run) -> bool {
        self.small_since.is_some_and(|since| calls(run) >= 100 + 3 * since)
    }

    /// As `estimate`, by a Krylov method in at `most` so many products. Also says whether the solve
    /// was tight enough to give the gap.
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
        // A given M may be any multiple of H. One CG step finds that `unit`, as ‖s‖ in M's norm
        // over ‖∇f‖ in its dual.
        let (norm, mut unit) = (model.load(at, run)?, 1.0);
        if self.metric.is_some() && norm > 0.0 {
            model.max_iterations = 1;
            let q = model.solve((1e100 * norm.min(1e30), 0.0), at, s.edit(), run)?;
            unit = if q.on_boundary { 1.0 } else { q.norm / norm };
        }
        model.max_iterations = most;
        // Far from the minimum, a loose solve shows that the gap is large, and is as good a step.
        let is_far = 0.5 * norm * norm * unit > FAR_GAP * allowed;
        let mut tight =
            Tight { allowed: allowed * unit, softest: SOFTEST / unit / unit, loosest: 0.1 };
        tight.softest *= if is_far { 1e-4 * norm * norm * unit / (SOFTEST * allowed) } else { 1.0 };
        let (mut q, mut is_solved) = tight.solve(&mut model, at, s.edit(), run)?;
        if q.on_boundary && !is_far {
            // The model is unbounded below, so it is trusted only as far as the probes will go.
            self.doubts.push(s.v(), run)?;
            q = model.solve((30.0 * tight.allowed.sqrt(), 1e-3), at, s.edit(), run)?;
            is_solved = !self.fits_dense;
        } else if -q.value <= allowed && self.looks_for_curvature && at.iterate.has_hessian() {
            find_negative(&mut model, &mut self.doubts, at, run)?;
        }
        self.doubts.aim_at_random(s.v(), -q.value, at, run)?;
        Ok((-q.value, is_solved && !is_far))
    }

    /// As `estimate`, with H = JᵀJ for residuals. Since their f ≥ 0, the gap is at most f.
    fn estimate_gauss_newton(
        &mut self,
        allowed: f64,
        is_slow: bool,
        s: &mut Direction,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        self.was_second_order |= set_second_order(false, at);
        let decrease = self.estimate(allowed, is_slow, s, at, run)?;
        Ok(if is_gauss_newton(at) { decrease.min(at.value()) } else { decrease })
    }

    /// Tries the whole Hessian of residuals where JᵀJ may hide a saddle, or predicts a reduction
    /// that the method cannot achieve. Returns the prediction that stands.
    fn add_second_order(
        &mut self,
        decrease: f64,
        (allowed, is_slow): (f64, bool),
        s: &mut Direction,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        let may_hide = decrease <= allowed
            && self.fits_dense
            && (self.doubts.is_singular || (at.moves == 0 && decrease == 0.0));
        let is_stuck =
            decrease > allowed && (is_slow || std::mem::take(&mut self.was_second_order));
        // From values alone, the whole Hessian takes some n² calls.
        let is_costly = at.iterate.is_differenced()
            && (s.v().len() as u64).pow(2) > affordable_calls(calls(run));
        if !is_gauss_newton(at) || at.value() <= allowed || is_costly || !(may_hide || is_stuck) {
            return Ok(decrease);
        }
        // If f achieves half of the predicted reduction, JᵀJ is good enough.
        if is_stuck && at.change(s, 1.0, run)? < -(0.5 * decrease).max(at.noise()) {
            return Ok(decrease);
        }
        let (first, mut other) = (std::mem::take(&mut self.doubts), at.iterate.new_direction(run)?);
        set_second_order(true, at);
        let whole = self.estimate(allowed, is_slow, &mut other, at, run)?;
        // Along an endless valley the whole Hessian is not definite either, and proves nothing.
        if is_stuck
            && !self.doubts.is_singular
            && !self.doubts.is_indefinite
            && whole < 0.5 * decrease
        {
            *s = other;
            return Ok(whole);
        }
        let second = std::mem::replace(&mut self.doubts, first);
        self.doubts.adopt(second, run)?;
        set_second_order(false, at);
        Ok(decrease)
    }

    /// Measures the noise if it is unknown, or the method has stalled. s predicts this decrease.
    fn measure_noise(
        &self,
        why: Pause,
        s: &Direction,
        decrease: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        let is_known = at.iterate.noise().known(at.iterate.value()).is_some();
        if !is_known || why == Pause::Stalled {
            // A short line, since on a long one f's own shape could pass for noise.
            let height = if at.value() == 0.0 { decrease } else { at.value().abs() };
            let mut line = at.iterate.new_direction(run)?;
            if is_known {
                let rise = decrease.min(height).max(0.01 * (at.first_value - at.value()));
                let length = rise.max(1e-6 * height).min(1e6 * decrease).sqrt();
                vector::assign(line.edit(), length, &self.doubts.sound);
            } else {
                vector::assign(line.edit(), 0.1 * (height / decrease).clamp(1e-6, 1.0), s.v());
            }
            at.measure_noise(&mut line, run)?;
            measure_epsilon(at, run)?;
        }
        measure_rounding(&self.doubts.scales, |level| level >= decrease, at, run)
    }

    /// Checks a small gap against values of f. If they contradict the model, the noise is measured;
    /// and if that has grown, the gap is estimated again.
    fn confirm(
        &mut self,
        (rule, is_slow): (&Rule, bool),
        mut gap: f64,
        step: &mut Step,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding> {
        let mut is_last = false;
        loop {
            let (mut finding, noise) = (Finding { gap, ..Finding::default() }, rule.noise(at));
            if gap <= rule.allowed_gap(at)
                && let Some(mut line) =
                    confirm(&self.doubts, goal(rule, at), &mut finding, step, at, run)?
                && !std::mem::replace(&mut is_last, true)
            {
                at.measure_noise(&mut line, run)?;
            }
            if rule.noise(at) <= 2.0 * noise || NOISE_MULTIPLE * rule.noise(at) <= goal(rule, at) {
                // A jump that noise does not explain is a wall, along which f may go on decreasing.
                if finding.is_rough && rule.noise(at) <= 2.0 * noise {
                    finding.gap = f64::INFINITY;
                }
                return Ok(finding);
            }
            at.refresh(run)?;
            let s = step.begin(at, run)?;
            gap = self.estimate_gauss_newton(goal(rule, at), is_slow, s, at, run)?;
        }
    }

    /// Whether noise, rather than a kink, is what keeps the gradient large where the gap is small.
    fn is_noise_limited(
        &self,
        gap: f64,
        is_slow: bool,
        rule: &Rule,
        at: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let is_faint = match at.iterate.is_differenced() {
            true => rule.is_lost_in_noise(gap, at),
            false => at.is_within_rounding(gap),
        };
        Ok((is_slow || is_faint)
            && (at.penalty.kinks().is_some() || !has_kink(&self.doubts, goal(rule, at), at, run)?))
    }

    /// The gap that may lie in directions of which the model knows nothing.
    fn unseen_gap(&self, finding: &Finding, at: &mut State) -> f64 {
        // J has more zero columns than the probes tried singly, and f was not level along them.
        let is_zero = |&j: &usize| at.is_free(j) && self.doubts.scales[j] == 0.0;
        if (0..self.doubts.scales.len()).filter(is_zero).count() > at.level.len() + MAX_DIRECTIONS
            && is_gauss_newton(at)
        {
            return at.value();
        }
        // Far out along a valley, the direction that leads back is lost in rounding.
        let is_valley = finding.has_curved_valley && is_gauss_newton(at);
        let growth = if is_valley { VALLEY_GROWTH } else { LOST_GROWTH };
        let is_lost =
            self.doubts.is_singular && self.doubts.count > 0 && runaway(at, growth).is_some();
        if is_lost { at.size() } else { 0.0 }
    }
}

/// The most calls that one model may take, in a solve that has made so many.
fn affordable_calls(so_far: u64) -> u64 {
    1000 + 2 * so_far
}

/// The gap that a measurement must resolve: the allowed one, unless the user has allowed nearly any.
fn goal(rule: &Rule, at: &State) -> f64 {
    rule.allowed_gap(at).min((COARSEST * at.size()).max(rule.noise(at)).max(rule.zero(at)))
}

/// Whether the predicted reduction along −∇f, ‖∇f‖⁴ / (2·∇fᵀH∇f), is lost in the noise.
fn is_stationary(at: &mut State, run: &mut Run) -> Result<bool> {
    let (mut u, mut product) = (run.zeros(at.iterate.x().len())?, run.zeros(at.iterate.x().len())?);
    at.activate(true, run)?;
    vector::assign(&mut u, at.gradient_norm.max(f64::MIN_POSITIVE).recip(), at.active_gradient());
    run.product(|run| at.iterate.apply(&u, &mut product, run))?;
    Ok(at.gradient_norm * (at.gradient_norm / run.space.dot(&u, &product)?.abs())
        <= 2.0 * at.noise())
}

fn is_gauss_newton(at: &mut State) -> bool {
    at.iterate.callbacks().is_some_and(|it| it.is_gauss_newton())
}

/// Chooses between the whole Hessian of residuals and JᵀJ, and says whether that is a change.
fn set_second_order(is_second_order: bool, at: &mut State) -> bool {
    let is_change = at.iterate.callbacks().is_some_and(|it| it.set_second_order(is_second_order));
    at.hessian.is_formed &= !is_change;
    is_change
}

impl Gauge for OfCallbacks<'_> {
    /// A measurement waits until the last decrease suggests that it will pass, or is overdue.
    fn is_due(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool> {
        if self.last.is_some_and(|(moves, _)| moves == at.moves) || calls(run) < self.next_turn {
            return Ok(false);
        }
        if at.moves == 0 && std::mem::take(&mut self.checks_start) && is_stationary(at, run)? {
            return Ok(true);
        }
        if !rule.is_small_gradient(at) {
            let noise = if at.iterate.is_differenced() { at.noise() } else { at.rounding };
            return Ok(at.likely_gap() <= noise);
        }
        // A small gradient says little while f still decreases fast, as it does from a far start.
        if at.likely_gap() > FAST_DECREASE * at.size() {
            self.small_since = None;
        }
        self.small_since.get_or_insert(calls(run));
        let allowed = rule.allowed_gap(at);
        let shortfall = at.likely_gap() / allowed.max(at.noise());
        at.goal = rule.goal(at.reference_norm).min(at.gradient_norm / shortfall.sqrt().max(1.0));
        Ok(shortfall <= 1.0 || at.moves == 0 || at.gradient_norm == 0.0 || self.is_overdue(run))
    }

    fn measure(
        &mut self,
        rule: &Rule,
        why: Pause,
        step: &mut Step,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding> {
        let (before, is_slow) = (calls(run), why != Pause::Due);
        if at.epsilon > f64::EPSILON {
            measure_epsilon(at, run)?;
        }
        let s = step.begin(at, run)?;
        let mut decrease = self.estimate_gauss_newton(goal(rule, at), is_slow, s, at, run)?;
        // Gauss-Newton is slowed by large residuals more often than by noise, and with few
        // variables those are cheaper to rule out. So at the first idle pause the noise is not
        // measured.
        let is_first = why == Pause::Idle && self.last.is_none();
        let is_early = is_first
            && is_gauss_newton(at)
            && !at.iterate.is_differenced()
            && s.v().len() <= FORMED_AT_ONCE;
        if is_slow && !is_early && !rule.is_ok(decrease, true, at) {
            self.measure_noise(why, s, decrease, at, run)?;
            if at.refresh(run)? || decrease <= goal(rule, at) {
                decrease = self.estimate_gauss_newton(goal(rule, at), is_slow, s, at, run)?;
            }
        }
        decrease = self.add_second_order(decrease, (goal(rule, at), is_slow), s, at, run)?;
        let mut finding = self.confirm((rule, is_slow), decrease, step, at, run)?;
        if finding.gap <= goal(rule, at) && !rule.is_small_gradient(at) {
            finding.is_noise_limited =
                self.is_noise_limited(finding.gap, is_slow, rule, at, run)?;
        }
        finding.is_plateau &= at.value().abs() > rule.zero(at);
        if at.value().abs() > goal(rule, at) {
            finding.gap = finding.gap.max(self.unseen_gap(&finding, at));
        }
        finding.measures_next = self.doubts.is_led_by_weak;
        finding.decrease = finding.gap;
        // TRON makes better use of a formed H than a search along Newton's step can.
        finding.wants_step =
            !at.hessian.is_formed || step.is_verified || self.doubts.is_led_by_weak;
        self.small_since =
            self.small_since.map(|since| if self.is_overdue(run) { calls(run) / 2 } else { since });
        self.last = Some((at.moves, calls(run) - before));
        self.next_turn = if at.hessian.is_formed { 0 } else { 2 * calls(run) - before };
        Ok(finding)
    }

    /// Steps count as cheap if f is nearly 0, since they show whether it is only in tiny units.
    fn is_cheap(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool> {
        Ok(self.last.is_some_and(|(_, cost)| {
            10 * cost <= calls(run) || (self.fits_dense && rule.zero(at) > 0.0)
        }))
    }
}
