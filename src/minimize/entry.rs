//! A user's minimisation: choosing the variables, building the method, and running it.

use super::auto::{self, Facts, Plan};
use super::check::MinimizeRequest;
use super::driver::descend;
use super::methods::cgso::Cgso;
use super::methods::common_directions::CommonDirections;
use super::methods::ncg::NonlinearCg;
use super::methods::newton::{Newton, Tron};
use super::minimizer::Minimizer;
use super::output::Output;
use super::precondition::metric::Metric;
use super::stages::{Stages, dual};
use super::state::State;
use super::stopping::Stopping;
use crate::error::Result;
use crate::run::{Method, Run};

/// Minimises from x. `checked` is the solver's verdict on its own arguments.
pub(crate) fn solve(
    request: &MinimizeRequest,
    x: &mut [f64],
    checked: Result<u32>,
    run: &mut Run,
) -> Result<()> {
    let MinimizeRequest { method, settings, f, preconditioner } = *request;
    let has_operator = preconditioner.is_some();
    let criterion = f.data().map(|data| data.criterion);
    let (n, is_split) = (x.len(), run.space.is_split());
    let plan = auto::plan(Facts {
        method,
        settings,
        criterion,
        has_operator,
        n,
        is_split,
        has_hessian: f.has_hessian(),
    });
    let checked = request.check(&plan, x, &run.space).and(checked);
    run.space.open(x.len(), checked)?;
    run.monitor.report.gap = f64::INFINITY;

    f.penalty.prox(0.0, x, run)?;
    let mut output = Output::new(x);
    let centred = if plan.may_centre { output.centre(f, run)? } else { None };
    let packed =
        output.pack(centred.as_ref().unwrap_or(f), has_operator, plan.may_move_start, run)?;
    let recast = packed.as_ref().or(centred.as_ref()).unwrap_or(f);
    let iterate = recast.start(output.start(), settings.always_gradient, run)?;
    let mut at = State::new(iterate, &*f.penalty, run)?;
    if centred.is_some() {
        // The tolerance is relative to ∇f(0) in the caller's variables.
        let origin = run.zeros(n)?;
        let uncentred = State::new(f.start(&origin, false, run)?, &*f.penalty, run)?;
        at.reference_norm = uncentred.reference_norm.max(f64::MIN_POSITIVE);
    } else if at.reference_norm == 0.0 && at.gradient_norm > settings.absolute_tolerance {
        // ∇f(0) = 0, and no other point can meet a tolerance that is relative to it.
        let origin = run.zeros(recast.variables())?;
        at.offer(&origin, run)?;
    }

    let request = MinimizeRequest { f: recast, ..*request };
    let outcome = minimize(&request, &plan, &mut at, &mut output, run);
    if at.has_moved {
        output.write(at.iterate.x());
        (run.monitor.report.value, run.monitor.report.residual) = (at.value(), at.residual().0);
    }
    outcome
}

fn minimize(
    request: &MinimizeRequest,
    plan: &Plan,
    at: &mut State,
    output: &mut Output,
    run: &mut Run,
) -> Result<()> {
    let metric = match request.preconditioner {
        Some(inverse) => Metric::User(inverse),
        None if plan.uses_diagonal => Metric::diagonal(plan.may_centre),
        None => Metric::Euclidean,
    };
    let looks_for_curvature = plan.method == Method::Tron;
    let mut stopping =
        Stopping::new(request.settings, metric.fresh(), looks_for_curvature, at, run)?;
    let mut method = build(request, plan, metric, at, run)?;
    descend(&mut *method, &mut stopping, at, request.settings, output, run)
}

fn build<'a>(
    request: &MinimizeRequest<'a>,
    plan: &Plan,
    metric: Metric<'a>,
    at: &mut State,
    run: &mut Run,
) -> Result<Box<dyn Minimizer + 'a>> {
    let settings = request.settings;
    Ok(match (plan.method, request.f.data()) {
        (Method::Tron, _) => Box::new(Tron::new(settings, plan.tron, metric, at, run)?),
        (Method::Newton, _) => Box::new(Newton::new(settings, metric, at, run)?),
        (Method::Cgso, _) => Box::new(Cgso::new(settings.rho, plan.cgso_moves, at, run)?),
        (Method::Ncg, _) => Box::new(NonlinearCg::new(settings, plan.is_cautious, at, run)?),
        (Method::CommonDirections, _) => Box::new(CommonDirections::new(metric, at, run)?),
        (Method::Dual, Some(data)) => Box::new(dual(data, settings, at, run)?),
        (Method::Auto, Some(data)) => {
            Box::new(Stages::new(data, settings, metric, plan.keeps_metric, at, run)?)
        }
        (other, _) => unreachable!("{other} was refused by the check"),
    })
}
