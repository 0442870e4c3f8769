//! The gap over data. Duality proves it if there is a ridge, or a penalty on every weight, and the
//! dual point after Newton's step makes that bound nearly exact. Without a proof, the step's
//! predicted reduction stands in.

use super::separation::check_minimum_exists;
use super::tight::{SOFTEST, Tight, release};
use super::{Finding, Gauge};
use crate::error::Result;
use crate::minimize::descent::Pause;
use crate::minimize::model::Krylov;
use crate::minimize::precondition::{Formed, Metric, Scales};
use crate::minimize::schedule::{Step, data};
use crate::minimize::state::State;
use crate::problem::{Direction, DualPoint, Smoothness};
use crate::run::{Measured, Method, Rule, Run, Settings};

/// The first λ, and the factor by which each solve lowers it.
const TIGHTENING: f64 = 1e-2;

pub(super) struct OfData<'a> {
    settings: &'a Settings,
    dual: DualPoint,
    /// Whether the last dual point gave a bound.
    is_provable: bool,
    /// The last duality gap over ‖∇f‖², from which the next gap is predicted.
    gap_per_square: f64,
    /// Once the gradient is small: the count of passes at which a measurement is due, and the
    /// proved gap over the allowed one when that was set.
    turn: Option<(u64, f64)>,
    model: Option<Krylov<'a>>,
    /// The λ of [`Tight`] for the next solve that may be loose. A loose solve often gives a proof.
    softest: f64,
}

impl<'a> OfData<'a> {
    pub(super) fn new(settings: &'a Settings) -> Self {
        Self {
            settings,
            dual: DualPoint::default(),
            is_provable: false,
            gap_per_square: 0.0,
            turn: None,
            model: None,
            softest: TIGHTENING,
        }
    }

    /// The plan to form the whole Hessian, and its cost.
    fn hessian(&self, at: &mut State, run: &mut Run) -> Result<(Option<Formed>, f64)> {
        let is_smooth = at.penalty.kinks().is_none() && !at.is_kinked;
        let plan = Formed::plan(&at.rows().data, self.settings.max_memory, run)?;
        let hessian = plan.filter(|_| is_smooth).map(|it| it.whole());
        let cost = hessian.as_ref().map_or(f64::INFINITY, Formed::cost);
        Ok((hessian, cost))
    }

    /// Raises the lower bound by the dual point that the rows' slopes give, here or after a step.
    fn raise_bound(
        &mut self,
        step: Option<&Direction>,
        at: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        let (penalty, is_constrained) = (at.penalty, at.active.is_some());
        if penalty.kinks().is_none() && at.rows().data.least_l2() == 0.0 {
            return Ok(());
        }
        self.dual.predict(at.rows(), step.map(Direction::image), run)?;
        let bound = match is_constrained {
            true => self.dual.bound_under(penalty, at.rows(), run)?,
            false => Some(self.dual.bound(at.rows(), false, run)?),
        };
        self.is_provable = bound.is_some();
        at.lower_bound = bound.into_iter().fold(at.lower_bound, f64::max);
        Ok(())
    }

    /// Sets s to Newton's step. Returns its predicted reduction, whether the solve was tight, and
    /// the cost of the Hessian if that was formed.
    fn newton(
        &mut self,
        (allowed, is_slow): (f64, bool),
        s: &mut Direction,
        at: &mut State,
        run: &mut Run,
    ) -> Result<(f64, bool, Option<f64>)> {
        let ((hessian, cost), passes) = (self.hessian(at, run)?, run.monitor.report.passes);
        let (settings, has_kinks) = (self.settings, at.penalty.kinks().is_some());
        let hessian = hessian.filter(|_| data::forms_to_measure(cost, passes));
        let is_formed = hessian.is_some();
        let model = match &mut self.model {
            Some(model) if matches!(model.metric, Metric::Formed(_)) == is_formed => model,
            place if has_kinks => {
                place.insert(Krylov::tight(Metric::Scales(Scales::default()), settings, at, run))
            }
            place => {
                let kronecker =
                    data::kronecker(&at.rows().data, settings, run).filter(|_| at.bounds.is_none());
                let unformed = kronecker.map_or(Metric::diagonal(false), Metric::Kronecker);
                let metric = hessian.map_or(unformed, Metric::Formed);
                place.insert(Krylov::new(Method::Steihaug, metric, settings))
            }
        };
        let may_be_loose = !is_formed && !has_kinks && at.rows().data.least_l2() > 0.0 && !is_slow;
        model.max_iterations = if may_be_loose { 20 + passes / 8 } else { 500 + passes };
        let softest = if may_be_loose { self.softest.max(SOFTEST) } else { SOFTEST };
        self.softest *= TIGHTENING;
        let tight = Tight { allowed, softest, loosest: if is_formed { 1e-4 } else { 0.1 } };
        at.activate(true, run)?;
        model.unload(true);
        loop {
            let (q, is_solved) = tight.solve(model, at, s.edit(), run)?;
            if -q.value > allowed || !release(s.v(), at, run)? {
                at.change(s, 0.0, run)?;
                return Ok((-q.value, is_solved && softest == SOFTEST, is_formed.then_some(cost)));
            }
            model.unload(false);
        }
    }
}

impl Gauge for OfData<'_> {
    /// Once the gradient is small, the method may go on for a while, since duality may then prove
    /// the gap without a Newton step.
    fn is_due(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool> {
        if at.is_kinked || !rule.is_small_gradient(at) {
            return Ok(false);
        }
        let (l2, has_kinks) = (at.rows().data.least_l2(), at.penalty.kinks().is_some());
        // Without these, the duality gap is ‖∇f‖² / (2·l2), which costs nothing.
        let needs_pass = at.rows().data.criterion.intercept || at.rows().data.l2_weights.is_some();
        let (allowed, square) = (rule.allowed_gap(at), at.gradient_norm.powi(2));
        let is_turn = self.turn.is_none_or(|(turn, _)| turn <= run.monitor.report.passes);
        if has_kinks || (needs_pass && (is_turn || self.gap_per_square * square <= 2.0 * allowed)) {
            self.raise_bound(None, at, run)?;
            self.gap_per_square = (at.value() - at.lower_bound) / square;
        }
        // The gap is proportional to ‖∇f‖², which gives the norm that the method should aim at.
        let shortfall = at.proved_gap() / allowed;
        if shortfall.is_finite() {
            at.goal = rule.goal(at.reference_norm).min(at.gradient_norm / shortfall.sqrt());
        }
        // The wait is repeated if it has at least halved log(shortfall).
        let report = run.monitor.report;
        if self.turn.is_none_or(|(_, before)| is_turn && shortfall.powi(2) < before && !has_kinks) {
            let wait = match has_kinks {
                true if self.is_provable => 100 + 2 * report.passes.max(report.evaluations),
                false if l2 > 0.0 && report.iterations > 0 => {
                    data::wait_for_duality(shortfall, self.hessian(at, run)?.1, report.passes)
                }
                _ => 0,
            };
            self.turn = Some((report.passes + wait, shortfall));
        }
        Ok(self.turn.is_some_and(|(turn, _)| turn <= report.passes))
    }

    fn measure(
        &mut self,
        rule: &Rule,
        why: Pause,
        step: &mut Step,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding> {
        let (l2, loss) = (at.rows().data.least_l2(), at.rows().data.criterion.loss);
        let before = run.monitor.report.passes;
        let is_slow = why != Pause::Due;
        if is_slow && at.iterate.noise().known(at.iterate.value()).is_none() {
            at.iterate.measure_noise(&mut step.s, run)?;
        }
        let found = |gap: f64, at: &State| Finding {
            gap,
            is_noise_limited: is_slow && rule.is_lost_in_noise(gap, at),
            ..Finding::default()
        };
        if at.is_kinked {
            return Ok(found(at.proved_gap(), at));
        }
        let allowed = rule.allowed_gap(at).min(at.size().max(rule.noise(at)));
        let s = step.begin(at, run)?;
        let (decrease, is_tight, cost) = self.newton((allowed, is_slow), s, at, run)?;
        self.raise_bound(Some(s), at, run)?;
        check_minimum_exists(s, self.is_provable, at, run)?;
        let properties = loss.properties();
        let ceiling = if properties.is_bounded_below { at.value() } else { f64::INFINITY };
        let proved = at.proved_gap().min(ceiling);

        // Under a diagonal preconditioner CG may miss nearly dependent columns. So its estimate is
        // trusted only if there is no proof to wait for, or the method is slow.
        let mut is_trusted = is_tight && (is_slow || cost.is_some() || !self.is_provable);
        if is_trusted && proved > allowed && decrease <= allowed && at.penalty.kinks().is_none() {
            // One outlier's curvature can dominate H and make the prediction too small. The sign of
            // that is a row whose curvature is halved at x + 2s. A row at the corner of a hinge
            // shows the same sign, so a slow method is excused there, unless the ridge is all that
            // is left of f.
            at.change(s, 2.0, run)?;
            let is_hinged = properties.smoothness == Smoothness::Once;
            let is_blind = is_hinged && l2 > 0.0 && at.value() <= f64::EPSILON * at.first_value;
            is_trusted =
                !is_blind && ((is_hinged && is_slow) || !at.rows().trial_loses_curvature(run)?);
        }
        // The next measurement waits for twice the passes that this one took.
        let passes = run.monitor.report.passes;
        self.turn = Some((passes + 2 * (passes - before + cost.unwrap_or(0.0) as u64), 0.0));
        let gap =
            if proved > allowed && (is_trusted || decrease > allowed) { decrease } else { proved };
        let measures_next = !self.is_provable && rule.is_small_gradient(at);
        Ok(Finding { decrease, wants_step: true, measures_next, ..found(gap, at) })
    }

    fn is_cheap(&mut self, _: &Rule, at: &mut State, run: &mut Run) -> Result<bool> {
        let hessian = self.hessian(at, run)?.0;
        Ok(hessian.is_some_and(|it| data::refines(&it, run.monitor.report.passes)))
    }
}
