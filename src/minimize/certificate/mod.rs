//! Whether a point is the answer. The certificate measures, and never moves.
//!
//! The gap is proved where duality can prove it. Elsewhere it is the decrease that Newton's model
//! predicts, which for callbacks the values of f must confirm.

mod confirm;
mod curvature;
mod diagnosis;
mod doubts;
mod of_callbacks;
mod of_data;
mod probe;
mod root;
mod rounding;
mod separation;
mod tight;
mod weak;

pub(crate) use diagnosis::NOT_SMOOTH;
pub(super) use diagnosis::diagnose;
pub(super) use root::require_root;

use of_callbacks::OfCallbacks;
use of_data::OfData;

use super::check::MinimizeRequest;
use super::descent::Pause;
use super::schedule::{Plan, Step};
use super::state::State;
use crate::error::Result;
use crate::run::{Measured, Rule, Run, Settings};

/// A model from differences may underrate the gap by this ratio.
const NARROW_MARGIN: f64 = 0.1;

/// What is known of a point.
#[derive(Clone, Copy, Default)]
pub(super) struct Finding {
    pub(super) is_ok: bool,
    /// Proved or estimated; infinite if it is unknown.
    pub(super) gap: f64,
    /// Whether the gap is within the allowed one.
    pub(super) is_close: bool,
    /// Whether noise or rounding keeps the gradient from getting smaller.
    is_noise_limited: bool,
    /// Whether Newton's step should be taken, rather than the method's next.
    pub(super) wants_step: bool,
    /// Whether to measure again right after that step, since no method would find the next.
    pub(super) measures_next: bool,
    /// The step's predicted reduction.
    decrease: f64,
    /// How many variables f does not depend on.
    undetermined: u64,
    /// Whether those are all that can move.
    is_plateau: bool,
    /// Whether f rises along a direction in which the model is level.
    has_curved_valley: bool,
    /// Whether f jumps at x, by more than the allowed gap.
    is_rough: bool,
}

/// How the gap of one kind of objective is found.
trait Gauge {
    /// Whether a measurement is worth its cost now. It may raise the lower bound, if that is cheap.
    fn is_due(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool>;

    /// Finds the gap and Newton's step, and for an idle or stalled method the noise too.
    fn measure(
        &mut self,
        rule: &Rule,
        why: Pause,
        step: &mut Step,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Finding>;

    /// Whether a measurement and its step cost little beside the solve.
    fn is_cheap(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool>;
}

pub(super) struct Certificate<'a> {
    rule: Rule,
    gauge: Box<dyn Gauge + 'a>,
    /// The step that the last measurement found.
    pub(super) step: Step,
    /// How many more steps may be taken from a point that is OK.
    refinements: u32,
    /// f and the finding at the last point that was OK.
    answer: Option<(f64, Finding)>,
}

impl<'a> Certificate<'a> {
    pub(super) fn new(request: &MinimizeRequest<'a>, plan: &Plan, at: &mut State) -> Self {
        let (settings, is_over_data) = (request.settings, request.f.data().is_some());
        // For equations, `absolute_tolerance` bounds ‖r‖, and says nothing of a minimum.
        let absolute_tolerance =
            if request.f.are_equations() { 0.0 } else { settings.absolute_tolerance };
        let rule = Rule::new(&Settings { absolute_tolerance, ..*settings }, is_over_data);
        at.goal = rule.goal(at.reference_norm);
        let gauge: Box<dyn Gauge> = match is_over_data {
            true => Box::new(OfData::new(settings)),
            false => Box::new(OfCallbacks::new(request, plan)),
        };
        Self { rule, gauge, step: Step::default(), refinements: rule.refinements, answer: None }
    }

    pub(super) fn is_proved(&self, at: &State) -> bool {
        self.rule.is_ok(at.proved_gap(), false, at)
    }

    pub(super) fn is_due(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        Ok(self.is_proved(at) || self.gauge.is_due(&self.rule, at, run)? || self.is_proved(at))
    }

    /// Judges the point from x alone, and reports its gap.
    pub(super) fn examine(&mut self, why: Pause, at: &mut State, run: &mut Run) -> Result<Finding> {
        let (was_proved, is_slow) = (self.is_proved(at), why != Pause::Due);
        at.refresh(run)?;
        let (rule, gap) = (self.rule, at.proved_gap());
        let mut finding = Finding { is_ok: self.is_proved(at), gap, ..Finding::default() };
        // If the refresh has undone a proof and the method is still moving, it goes on unmeasured.
        if is_slow && !finding.is_ok
            || !was_proved
            || (finding.is_ok && gap > rule.noise(at) && self.may_refine(at, run)?)
        {
            at.level.clear();
            finding = self.gauge.measure(&rule, why, &mut self.step, at, run)?;
            finding.is_close = finding.gap <= rule.allowed_gap(at) && !finding.is_plateau;
            finding.is_ok =
                rule.is_ok(finding.gap, finding.is_noise_limited, at) && !finding.is_plateau;
            finding.wants_step |= finding.is_close;
            if finding.is_ok && why != Pause::Stalled && self.is_premature(finding.gap, at) {
                (finding.is_ok, finding.wants_step) = (false, false);
            }
        }
        self.answer = self.answer.filter(|_| finding.is_ok || finding.is_close);
        if finding.is_ok {
            finding.wants_step = self.should_refine(&finding, is_slow, at, run)?;
            self.refinements = self.refinements.saturating_sub(1);
            self.answer = Some((at.value(), finding));
        }
        let report = &mut run.monitor.report;
        (report.gap, report.allowed_gap) = (finding.gap.abs(), rule.allowed_gap(at));
        (report.undetermined, report.residual) = (finding.undetermined, at.residual().0);
        Ok(finding)
    }

    /// Whether a point passes too narrowly to be believed. Near the noise, differences overrate the
    /// curvature along a valley. So a narrow pass does not count while the method still decreases f
    /// by more than the allowed gap.
    fn is_premature(&self, gap: f64, at: &State) -> bool {
        let allowed = self.rule.allowed_gap(at);
        !at.iterate.has_hessian()
            && at.moves > 0
            && self.rule.is_lost_in_noise(allowed, at)
            && gap > NARROW_MARGIN * allowed
            && at.last_decrease > allowed
    }

    fn may_refine(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        Ok(self.refinements > 0 && self.gauge.is_cheap(&self.rule, at, run)?)
    }

    /// Whether Newton's step is taken from a point that is OK.
    fn should_refine(
        &mut self,
        finding: &Finding,
        is_slow: bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let (rule, is_differenced) = (self.rule, at.iterate.is_differenced());
        let is_visible = finding.decrease > rule.noise(at);
        // A model from differences is too rough to pass by a narrow margin.
        if is_differenced && is_visible && finding.decrease > NARROW_MARGIN * rule.allowed_gap(at) {
            return Ok(true);
        }
        if is_slow {
            // An exact gradient can still be reduced after f has stopped showing any decrease.
            let may_lead = !at.is_kinked && !is_differenced && !rule.is_small_gradient(at);
            return Ok(self.refinements > 0 && may_lead && !at.is_within_rounding(finding.gap));
        }
        let is_shrinking =
            self.answer.is_none_or(|(_, before)| finding.decrease <= 0.1 * before.decrease);
        Ok(is_visible && is_shrinking && self.may_refine(at, run)?)
    }

    /// Whether an earlier point was OK and this one is no worse. If so, it reports that gap.
    pub(super) fn still_holds(&self, at: &State, run: &mut Run) -> bool {
        let Some((value, Finding { gap, is_noise_limited, .. })) = self.answer else {
            return false;
        };
        let gap = (gap - (value - at.value())).max(0.0);
        let holds =
            self.rule.is_ok(gap, is_noise_limited || self.rule.is_lost_in_noise(gap, at), at);
        if holds {
            (run.monitor.report.gap, run.monitor.report.allowed_gap) =
                (gap, self.rule.allowed_gap(at));
        }
        holds
    }
}
