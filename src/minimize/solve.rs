//! The whole solve: descend, measure, and take Newton's step if the point fails the rule.

use super::certificate::{Certificate, diagnose};
use super::check::MinimizeRequest;
use super::descent::{Descent, Pause};
use super::minimizer::Minimizer;
use super::recast::Recast;
use super::schedule::{Plan, Schedule};
use super::state::State;
use crate::error::{Result, Status};
use crate::run::{Method, Run};

pub(super) fn solve<'a>(
    request: &MinimizeRequest<'a>,
    mut plan: Plan,
    at: &mut State<'a>,
    recast: &mut Recast,
    run: &mut Run,
) -> Result<()> {
    if plan.method == Method::Tron
        && at.bounds.is_some()
        && let Some(h) = at.iterate.hessian_matrix(run)?
    {
        plan.choose_cholesky(h.nonzeros(), h.rows(), request.settings);
    }
    let mut certificate = Certificate::new(request, &plan, at);
    let mut schedule = Schedule::new(request, plan, at, run)?;
    let mut descent = Descent::new(request.settings, recast, schedule.method(), at, run)?;
    match alternate(&mut schedule, &mut certificate, &mut descent, at, run) {
        // Steps from a point that is OK are optional, so their failure leaves it OK.
        Err(stop)
            if matches!(
                stop.status(),
                Status::LimitReached | Status::Stalled | Status::NotFinite
            ) && certificate.still_holds(at, run) =>
        {
            descent.watch.check_settled(at)
        }
        Err(stop) if stop.status() != Status::Stalled => Err(stop),
        outcome => descent.watch.check_settled(at).and(outcome),
    }
}

/// Alternates the inner solve with measurements, until a point is OK or nothing is left to try.
fn alternate<'a>(
    schedule: &mut Schedule<'a>,
    certificate: &mut Certificate,
    descent: &mut Descent,
    at: &mut State<'a>,
    run: &mut Run,
) -> Result<()> {
    // While this is set, the point is measured without any iteration first.
    let mut pause = certificate.is_due(at, run)?.then_some(Pause::Due);
    loop {
        let why = match pause {
            Some(why) => why,
            None => descent.run(schedule, at, run, |at, run| certificate.is_due(at, run))?,
        };
        let noise = at.noise();
        let finding = certificate.examine(why, at, run)?;
        if finding.is_ok && !finding.wants_step {
            return Ok(());
        }
        if why == Pause::Stalled {
            schedule.restart()
        } else {
            schedule.follow()
        }
        let is_handed_over = !finding.is_ok && schedule.hand_over(why, at, run)?;
        if why != Pause::Stalled && !finding.wants_step {
            pause = None;
            continue;
        }
        let is_worthwhile = descent.watch.is_record(finding.gap, at)
            || finding.is_ok
            || certificate.step.is_verified;
        let step = |at: &mut State, run: &mut Run| schedule.take(&mut certificate.step, at, run);
        if is_worthwhile && descent.step(step, at, run)? {
            let is_last = finding.is_ok && why != Pause::Due && !at.iterate.is_differenced();
            if is_last && certificate.still_holds(at, run) {
                return Ok(());
            }
            pause = (finding.is_close || finding.measures_next || certificate.is_proved(at))
                .then_some(Pause::Due);
        } else if finding.is_ok {
            return Ok(());
        } else if why == Pause::Due {
            // Newton's step gains nothing, which noise may explain.
            pause = Some(Pause::Idle);
        } else if why == Pause::Idle || is_handed_over || at.noise() > 2.0 * noise {
            pause = None;
        } else {
            return Err(diagnose(&finding, at, run));
        }
    }
}
