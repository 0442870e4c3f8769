//! A user's minimisation under constraints: checking it, and writing its results.

use super::is_failure;
use super::problem::Problem;
use super::stages::solve;
use super::state::State;
use crate::error::{Error, Result};
use crate::minimize::{MinimizeRequest, Readback};
use crate::run::{Ability, Method, Preconditioner, Run};
use crate::sys::memory;

/// Minimises from x. `checked` is the solver's verdict on its own arguments.
pub(crate) fn minimize(
    request: &MinimizeRequest,
    x: &mut [f64],
    readback: Option<&mut Readback>,
    checked: Result<u32>,
    run: &mut Run,
) -> Result<()> {
    let checked = check(request, x, run).and(checked);
    run.space.open(x.len(), checked)?;
    (run.monitor.report.gap, run.monitor.report.method) = (f64::INFINITY, Some(Method::Tron));
    let (mut start, penalty) = (memory::copy(x)?, request.f.penalty(false)?);
    penalty.prox(0.0, &mut start, run)?;
    let (problem, at) = match Problem::start((request.f, request.settings), &start, run) {
        Err(stop) if stop.status().is_early_stop() => {
            x.copy_from_slice(&start);
            (run.monitor.report.value, run.monitor.report.violation) = (f64::NAN, f64::NAN);
            return readback.map_or(Ok(()), |it| mark_unknown(request, it)).and(Err(stop));
        }
        started => started?,
    };
    let mut state = State::new(problem, at, run)?;
    state.publish(run);
    let outcome = run.announce(Some(&start)).and_then(|()| solve(&mut state, run));

    x.copy_from_slice(state.x());
    let allowed_gap = run.monitor.report.allowed_gap;
    state.publish(run);
    if outcome.is_ok() {
        run.monitor.report.allowed_gap = run.monitor.report.allowed_gap.max(allowed_gap);
    }
    match readback {
        Some(readback) if !is_failure(&outcome) => {
            read_back(&mut state, readback, run).and(outcome)
        }
        _ => outcome,
    }
}

fn read_back(state: &mut State, readback: &mut Readback, run: &mut Run) -> Result<()> {
    let n = state.problem.n;
    match state.problem.f.callbacks() {
        Some(f) => readback.take_point(f, &mut state.at.f)?,
        None => memory::assign(&mut readback.gradient, &state.at.f.gradient)?,
    }
    readback.undetermined = run.zeros(n)?;
    memory::assign(&mut readback.constraints, &state.at.c)?;
    memory::assign(&mut readback.multipliers, state.y())?;
    memory::assign(&mut readback.bound_multipliers, &state.multipliers[..n])
}

/// Fills the results with NaN, when a limit was reached before the first derivatives were known.
fn mark_unknown(request: &MinimizeRequest, readback: &mut Readback) -> Result<()> {
    let (n, m) = (request.f.variables(), request.f.constraint_count());
    let unknown = |count: usize| memory::collect((0..count).map(|_| f64::NAN));
    (readback.gradient, readback.bound_multipliers) = (unknown(n)?, unknown(n)?);
    (readback.constraints, readback.multipliers) = (unknown(m)?, unknown(m)?);
    readback.residuals = unknown(request.f.residuals().map_or(0, |it| it.m))?;
    memory::zeros(n).map(|none| readback.undetermined = none)
}

fn check(request: &MinimizeRequest, x: &[f64], run: &Run) -> Result<()> {
    let MinimizeRequest { method, settings, f, preconditioner } = *request;
    method.require(&[Ability::Constraints], "take constraints")?;
    f.check_point(x)?;
    f.data().map(|it| it.criterion.require_smooth("cannot take constraints")).transpose()?;
    let is_named = !matches!(settings.preconditioner, Preconditioner::Auto | Preconditioner::None);
    let obstacles = [
        (run.space.is_split(), "constraints cannot be split across ranks"),
        (settings.covariance, "there is no covariance under constraints; set covariance to 0"),
        (
            f.are_equations(),
            "equations take no constraints; give them as constraints too, on any f",
        ),
        (
            preconditioner.is_some() || is_named,
            "constraints take no preconditioner; leave it unset",
        ),
    ];
    obstacles.into_iter().find(|it| it.0).map_or(Ok(()), |it| Err(Error::invalid(it.1)))
}
