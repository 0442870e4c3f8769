//! A user's minimisation: checking it, choosing its variables, and writing its results.

use std::mem::take;

use super::certificate::require_root;
use super::check::MinimizeRequest;
use super::readback::Readback;
use super::recast::Recast;
use super::schedule::Plan;
use super::solve::solve;
use super::state::State;
use crate::error::{Result, Status};
use crate::least_squares::{self, Outcome};
use crate::problem::{AnyIterate, CallbackIterate, Callbacks, DataIterate};
use crate::run::{Measured, Method, Run};

/// What one solve leaves for the next on the same rows, between which only the penalty changes.
#[derive(Default)]
pub(crate) struct Workspace(Option<DataIterate>);

/// What a solver keeps between its minimisations.
#[derive(Default)]
pub(crate) struct Session {
    /// `None` if the caller will read no vectors back.
    pub(crate) readback: Option<Readback>,
    /// For a part of a larger solve, the f(x₀) and ‖∇f(x₀)‖ to which the rule is relative.
    origin: Option<(f64, f64)>,
    fit: least_squares::Workspace,
}

impl Session {
    pub(crate) fn new() -> Self {
        Self { readback: Some(Readback::default()), ..Self::default() }
    }

    pub(crate) fn within(origin: Option<(f64, f64)>) -> Self {
        Self { origin, ..Self::default() }
    }
}

/// Minimises from x. `checked` is the solver's verdict on its own arguments.
pub(crate) fn minimize(
    request: &MinimizeRequest,
    x: &mut [f64],
    (workspace, session): (&mut Workspace, &mut Session),
    checked: Result<u32>,
    run: &mut Run,
) -> Result<()> {
    let checked = request.check(Plan::new(request, &run.space).method, x, &run.space).and(checked);
    run.space.open(x.len(), checked)?;
    run.monitor.report.gap = f64::INFINITY;
    let MinimizeRequest { method, settings, f, preconditioner } = *request;
    let outcome =
        match least_squares::suits(f, method, settings).filter(|_| preconditioner.is_none()) {
            Some(residuals) => fit(request, residuals, x, session, run),
            None => minimize_from(request, x, (workspace, session), false, run),
        };
    let has_ended = status_of(&outcome)
        .is_some_and(|it| !matches!(it, Status::LimitReached | Status::Interrupted));
    if let Some(readback) = session.readback.as_mut().filter(|_| settings.covariance && has_ended) {
        readback.infer(request, x, run)?;
    }
    outcome
}

/// The status of a solve that leaves a point.
fn status_of(outcome: &Result<()>) -> Option<Status> {
    match outcome {
        Ok(()) => Some(Status::Ok),
        Err(stop) => Some(stop.status()).filter(|it| it.is_early_stop()),
    }
}

/// Least squares on a factor of J, and then whatever that leaves unsettled.
fn fit(
    request: &MinimizeRequest,
    f: &Callbacks,
    x: &mut [f64],
    session: &mut Session,
    run: &mut Run,
) -> Result<()> {
    let outcome =
        least_squares::solve(f, (request.method, request.settings), x, &mut session.fit, run);
    let may_be_singular = match outcome {
        Ok(Outcome::Unsettled) => {
            return minimize_from(request, x, (&mut Workspace::default(), session), true, run);
        }
        Ok(Outcome::Answer { may_be_singular }) => may_be_singular,
        Err(_) => false,
    };
    let outcome = outcome.map(drop);
    if let Some(readback) = session.readback.as_mut().filter(|_| status_of(&outcome).is_some()) {
        readback.take_point(f, &mut session.fit.parts.at.here)?;
        readback.mark(request, (&[], may_be_singular), run)?;
    }
    outcome
}

/// Any minimisation. If it `resumes`, it goes on from where the session's least-squares fit ended.
fn minimize_from(
    request: &MinimizeRequest,
    x: &mut [f64],
    (workspace, session): (&mut Workspace, &mut Session),
    resumes: bool,
    run: &mut Run,
) -> Result<()> {
    let given = &request.f.with_common_bounds(run)?;
    let plan = Plan::new(&MinimizeRequest { f: given, ..*request }, &run.space);
    let penalty = &*run.space.agree(given.penalty(plan.method == Method::Coordinate))?;

    penalty.prox(0.0, x, run)?;
    if workspace.0.is_none() {
        given.centre_classes(x);
    }
    let mut recast = Recast::new(x);
    let has_operator = request.preconditioner.is_some();
    let centred = if has_operator { None } else { recast.centre(given, run)? };
    let f = centred.as_ref().unwrap_or(given);
    let packed = recast.pack(f, penalty, has_operator, plan.may_move_start, run)?;
    let (f, is_recast) = (packed.as_ref().unwrap_or(f), centred.is_some() || packed.is_some());
    let (request, fit) = (MinimizeRequest { f, ..*request }, &mut session.fit.parts);

    let iterate = match f.callbacks().filter(|_| resumes) {
        Some(callbacks) => {
            let reached = (&fit.at.start[..], take(&mut fit.at.here), take(&mut fit.differences));
            let iterate = CallbackIterate::resume(callbacks, reached, request.settings, run)?;
            AnyIterate::Callbacks(iterate)
        }
        None => recast.start(&request, penalty, workspace.0.take().filter(|_| !is_recast), run)?,
    };
    let mut at = State::new(iterate, penalty, request.settings);
    let outcome = at
        .begin(resumes.then_some((fit.at.first_value, fit.at.first_norm)).or(session.origin), run)
        .and_then(|()| recast.set_reference_norm(given, &mut at, request.settings, run))
        .and_then(|()| solve(&request, plan, &mut at, &mut recast, run));
    if at.moves > 0 {
        run.monitor.report.residual = at.residual().0;
    }
    let outcome = require_root(outcome, &request, &at, run);

    run.monitor.report.value = at.value();
    if at.moves > 0 {
        recast.write(at.iterate.x());
        given.centre_classes(recast.x);
    }
    let status = status_of(&outcome);
    let mut readback = session.readback.as_mut().filter(|_| status.is_some());
    match (at.iterate, &mut readback) {
        (AnyIterate::Data(rows), readback) => {
            readback
                .iter_mut()
                .try_for_each(|it| recast.write_gradient(&rows, &mut it.gradient))?;
            workspace.0 = Some(rows).filter(|_| !is_recast);
        }
        (AnyIterate::Callbacks(iterate), Some(readback)) => {
            readback
                .take_point(f.callbacks().expect("it has callbacks"), &mut iterate.into_point())?;
        }
        (AnyIterate::Callbacks(_), None) => {}
    }
    let is_settled = matches!(status, Some(Status::Ok | Status::Stalled | Status::Infeasible));
    readback.map_or(Ok(()), |it| it.mark(&request, (&at.level, is_settled), run)).and(outcome)
}
