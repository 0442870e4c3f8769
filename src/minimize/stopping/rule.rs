//! The two tests, and when the second is worth its cost.
//!
//! The first is ‖∇f‖ ≤ tolerance·‖∇f(x₀)‖. The second is gap ≤ accuracy·|f|, which no scaling can
//! fool. It may cost a tight Newton step; if the point fails, that step is taken.

use super::callbacks::CallbackJudge;
use super::data::DataJudge;
use super::judge::{Judge, Occasion, Standing};
use super::penalised::PenaltyJudge;
use crate::error::{Error, Result, Status};
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::state::State;
use crate::run::{Run, Settings};

/// The default tolerance and accuracy.
const FOR_CALLBACKS: (f64, f64) = (1e-8, 1e-10);
const OVER_DATA: (f64, f64) = (1e-4, 1e-5);

#[derive(PartialEq)]
pub(crate) enum Verdict {
    Done,
    /// The test has taken a step of its own, which counts as an iteration.
    Moved,
    GoOn,
}

pub(crate) struct Stopping<'a> {
    settings: &'a Settings,
    tolerance: f64,
    accuracy: f64,
    /// None if the accuracy is infinite.
    judge: Option<Box<dyn Judge + 'a>>,
    /// The least f, gap and ‖∇f‖ from which the test has taken a step.
    records: [f64; 3],
    /// That of the last point examined, until the test has no more steps to take from it.
    standing: Standing,
    has_held: bool,
    /// Whether the start was the answer, and has only been polished.
    is_restart: bool,
}

impl<'a> Stopping<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        metric: Metric<'a>,
        looks_for_curvature: bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let is_over_data = at.iterate.data().is_some();
        let (tolerance, accuracy) = if is_over_data { OVER_DATA } else { FOR_CALLBACKS };
        let accuracy = settings.accuracy.unwrap_or(accuracy.max(settings.tolerance.unwrap_or(0.0)));
        let judge: Option<Box<dyn Judge>> = match is_over_data {
            _ if accuracy.is_infinite() => None,
            _ if at.penalty.kinks().is_some() => {
                Some(Box::new(PenaltyJudge::new(settings, accuracy)))
            }
            true => Some(Box::new(DataJudge::new(settings, accuracy))),
            false => Some(Box::new(CallbackJudge::new(
                settings,
                accuracy,
                metric,
                looks_for_curvature,
                at,
                run,
            )?)),
        };
        let tolerance = settings.tolerance.unwrap_or(tolerance);
        let records = [f64::INFINITY; 3];
        let stopping = Self {
            settings,
            tolerance,
            accuracy,
            judge,
            records,
            has_held: false,
            standing: Standing::Fails,
            is_restart: false,
        };
        at.goal = stopping.goal(at.reference_norm);
        Ok(stopping)
    }

    fn goal(&self, reference: f64) -> f64 {
        (self.tolerance * reference).max(self.settings.absolute_tolerance)
    }

    fn is_small_gradient(&self, at: &State) -> bool {
        let (residual, reference) = at.residual();
        residual <= self.goal(reference)
    }

    /// The gap as far as it is known at no cost.
    pub(crate) fn known_gap(&self, at: &mut State) -> f64 {
        let free = self.judge.as_ref().map_or(f64::INFINITY, |judge| judge.free_bound(at));
        free.min(at.value() - at.lower_bound).max(0.0)
    }

    /// Whether the point is OK by what is known already.
    fn is_proved(&self, at: &mut State) -> bool {
        let is_close = self.judge.is_none() || self.known_gap(at) <= self.accuracy * at.size();
        let absolute = self.settings.absolute_tolerance;
        (absolute > 0.0 && at.residual().0 <= absolute) || (self.is_small_gradient(at) && is_close)
    }

    /// OK is judged from x alone, so what was updated along the way is computed again first.
    pub(crate) fn prepare(
        &self,
        method: &mut dyn Minimizer,
        at: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        if self.is_proved(at) { refresh(method, at, run) } else { Ok(()) }
    }

    /// The verdict before an iteration. `is_idle` says that the last few made no progress.
    pub(crate) fn decide(
        &mut self,
        method: &mut dyn Minimizer,
        is_idle: bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Verdict> {
        if self.is_proved(at) || self.is_restart {
            return Ok(Verdict::Done);
        }
        let (is_small_gradient, may_round) =
            (self.is_small_gradient(at), self.settings.tolerance.is_none());
        let Some(judge) = &mut self.judge else { return Ok(Verdict::GoOn) };
        let (is_start, is_close) =
            (run.monitor.report.iterations == 0, self.standing >= Standing::HoldsIfSlow);
        let is_due = if is_small_gradient {
            judge.is_ready(at, run)? || method.takes_exact_steps() || is_close
        } else {
            let is_suspect = may_round && is_start && !method.refutes_start(at, run)?;
            may_round && (is_idle || is_close || (is_suspect && judge.suspects_answer(at, run)?))
        };
        if is_small_gradient {
            self.prepare(method, at, run)?;
            if self.is_proved(at) {
                return Ok(Verdict::Done);
            }
            // The gap goes as ‖∇f‖², so a method that aims at a gradient is given a new one.
            let share = self.accuracy * at.size() / self.known_gap(at);
            if share > 0.0 {
                at.goal = self.goal(at.reference_norm).min(at.gradient_norm * share.sqrt());
            }
        }
        if is_due { self.examine(method, false, at, run) } else { Ok(Verdict::GoOn) }
    }

    /// Applies the second test in full, and takes its step if that is not the end.
    pub(crate) fn examine(
        &mut self,
        method: &mut dyn Minimizer,
        is_stalled: bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Verdict> {
        if self.judge.is_some() {
            refresh(method, at, run)?;
        }
        let is_small_gradient = self.is_small_gradient(at);
        let Some(judge) = &mut self.judge else { return Ok(Verdict::GoOn) };
        let finding = judge.examine(Occasion { is_small_gradient, is_stalled }, at, run)?;
        let (may_round, report) = (self.settings.tolerance.is_none(), &mut run.monitor.report);
        (report.gap, report.value, report.residual) = (finding.gap, at.value(), at.residual().0);
        let (holds, is_close) =
            (finding.standing == Standing::Holds, finding.standing >= Standing::HoldsIfSlow);
        (self.has_held, self.standing) = (holds, finding.standing);
        if holds && is_small_gradient {
            return Ok(Verdict::Done);
        }
        // The start's gradient is its own reference, so at the answer only rounding could end the solve.
        let is_start = report.iterations == 0;
        let is_restart = is_start && may_round && holds && finding.is_near;
        let leaves_it_to_method =
            !is_close && (method.takes_exact_steps() || (is_start && !is_small_gradient));
        if leaves_it_to_method && !is_stalled {
            return Ok(Verdict::GoOn);
        }

        let now = [at.value(), finding.gap, at.gradient_norm];
        let [value, gap, gradient] = self.records;
        let least_fall = if is_close { 0.1 } else { 1e-14 } * now[0].abs();
        if now[0] + least_fall < value || now[1] < 0.5 * gap || now[2] < 0.5 * gradient {
            self.records = std::array::from_fn(|k| now[k].min(self.records[k]));
            run.allow_iteration(self.settings.iteration_limit())?;
            match judge.step(at, run) {
                Err(stop) if stop.status() == Status::Stalled => {}
                outcome => {
                    outcome?;
                    method.follow();
                    self.is_restart = is_restart;
                    return Ok(Verdict::Moved);
                }
            }
        }
        // A Newton step improves nothing, so rounding has ended the fall of the gradient.
        let is_done = std::mem::take(&mut self.standing) > Standing::Fails
            && (is_small_gradient || may_round);
        Ok(if is_done { Verdict::Done } else { Verdict::GoOn })
    }

    /// The likely cause of a stall that nothing could overcome.
    pub(crate) fn explain(&self, stall: Error, at: &mut State) -> Error {
        Error::stalled(match at.iterate.data().is_some() {
            _ if self.has_held => {
                "x is the minimum to the accuracy asked for, but rounding keeps the gradient above the tolerance; loosen it, or leave it unset"
            }
            true => {
                "rounding prevents progress, most likely since some column's scale or mean is extreme; standardise the columns, fit an intercept, lower c, or loosen the tolerance and accuracy"
            }
            false if at.has_met_edge => {
                "f falls towards the edge of its domain, where the value callback is not finite; the minimum may lie on that edge, so set bounds, add a barrier or change the variables"
            }
            false if !at.has_moved => {
                "f does not fall along its gradient even at the start, so the gradient is probably wrong; check the derivatives"
            }
            false => return stall,
        })
    }
}

fn refresh(method: &mut dyn Minimizer, at: &mut State, run: &mut Run) -> Result<()> {
    if at.iterate.refresh(run)? {
        at.measure(run)?;
        method.restart();
    }
    Ok(())
}
