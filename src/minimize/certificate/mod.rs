//! Whether a point is the answer. The certificate measures, and never moves.
//!
//! The gap is proved where duality can prove it. Elsewhere it is the decrease that Newton's model
//! predicts, which for callbacks the values of f must confirm.

mod confirm;
mod curvature;
mod diagnosis;
mod of_callbacks;
mod of_data;
mod rule;
mod separation;
mod tight;
mod weak;

pub(super) use diagnosis::diagnose;

use of_callbacks::OfCallbacks;
use of_data::OfData;
use rule::Rule;

use super::check::MinimizeRequest;
use super::descent::Pause;
use super::schedule::{Plan, Step};
use super::state::State;
use crate::error::Result;
use crate::run::Run;

/// The most steps beyond the answer, each of which must cut the gap tenfold.
const MAX_REFINEMENTS: u32 = 5;

/// What is known of a point.
#[derive(Clone, Copy, Default)]
pub(super) struct Finding {
    pub(super) is_ok: bool,
    /// Proved or estimated; infinite if it is unknown.
    pub(super) gap: f64,
    /// Whether the gap is within the allowed one.
    pub(super) is_close: bool,
    /// Whether Newton's step is better than what a method would do next.
    pub(super) invites_step: bool,
    /// Whether only a measurement can find the next step too.
    pub(super) is_leading: bool,
    /// The decrease that the step promises.
    decrease: f64,
    /// How many variables f does not depend on, one of them, and whether they are all that are free.
    undetermined: u64,
    variable: Option<usize>,
    is_plateau: bool,
    /// Whether f rises along a direction in which the model is level.
    has_curved_valley: bool,
}

/// How the gap of one kind of objective is found.
trait Gauge {
    /// Whether a measurement is worth its cost now. It may raise the lower bound, if that is cheap.
    fn is_due(&mut self, rule: &Rule, at: &mut State, run: &mut Run) -> Result<bool>;

    /// Finds the gap and Newton's step, and unless it is merely due, the noise too.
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
    /// That of the last measurement.
    pub(super) step: Step,
    /// The steps beyond the answer that are left. There are none if the user said what is enough.
    refinements: u32,
    /// f, the gap and the decrease left, at the last point that was OK.
    answer: Option<[f64; 3]>,
}

impl<'a> Certificate<'a> {
    pub(super) fn new(request: &MinimizeRequest<'a>, plan: &Plan, at: &mut State) -> Self {
        let (settings, is_over_data) = (request.settings, request.f.data().is_some());
        let rule = Rule::new(settings, is_over_data);
        at.goal = rule.goal(at.reference_norm);
        let gauge: Box<dyn Gauge> = match is_over_data {
            true => Box::new(OfData::new(settings)),
            false => Box::new(OfCallbacks::new(request, plan)),
        };
        let is_default = settings.tolerance.or(settings.accuracy).is_none()
            && settings.absolute_tolerance == 0.0;
        let refinements = if is_default { MAX_REFINEMENTS } else { 0 };
        Self { rule, gauge, step: Step::default(), refinements, answer: None }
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
        let may_refine = |own: &mut Self, at: &mut State, run: &mut Run| {
            Ok(own.refinements > 0 && own.gauge.is_cheap(&rule, at, run)?)
        };
        let mut finding = Finding { is_ok: self.is_proved(at), gap, ..Finding::default() };
        // A proof that rounding has undone is left to the method.
        if is_slow && !finding.is_ok
            || !was_proved
            || (finding.is_ok && gap > rule.noise(at) && may_refine(self, at, run)?)
        {
            finding = self.gauge.measure(&rule, why, &mut self.step, at, run)?;
            let is_settled = is_slow
                || at.iterate.is_differenced()
                || finding.gap <= rule::NOISE_MULTIPLE * at.rounding;
            finding.is_close = finding.gap <= rule.allowed_gap(at) && !finding.is_plateau;
            finding.is_ok = rule.is_ok(finding.gap, is_settled, at) && !finding.is_plateau;
            finding.invites_step |= finding.is_close;
        }
        self.answer = self.answer.filter(|_| finding.is_ok || finding.is_close);
        if finding.is_ok {
            let is_shrinking =
                self.answer.is_none_or(|[.., before]| finding.decrease <= 0.1 * before);
            finding.invites_step = !is_slow
                && is_shrinking
                && finding.decrease > rule.noise(at)
                && may_refine(self, at, run)?;
            self.refinements = self.refinements.saturating_sub(1);
            self.answer = Some([at.value(), finding.gap, finding.decrease]);
        }
        let report = &mut run.monitor.report;
        (report.gap, report.allowed_gap) = (finding.gap, rule.allowed_gap(at));
        (report.undetermined, report.residual) = (finding.undetermined, at.residual().0);
        Ok(finding)
    }

    /// Whether an earlier point was OK and this one is no worse. If so, it reports that gap.
    pub(super) fn still_holds(&self, at: &State, run: &mut Run) -> bool {
        let Some([value, gap, _]) = self.answer else { return false };
        let gap = (gap - (value - at.value())).max(0.0);
        let holds = self.rule.is_ok(gap, true, at);
        if holds {
            (run.monitor.report.gap, run.monitor.report.allowed_gap) =
                (gap, self.rule.allowed_gap(at));
        }
        holds
    }
}
