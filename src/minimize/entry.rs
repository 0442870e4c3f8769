//! A user's minimisation: choosing the variables, building the method, and running it.

use super::auto::{self, Facts, Plan};
use super::check::{MinimizeRequest, obstacle};
use super::driver::descend;
use super::methods::cgso::Cgso;
use super::methods::common_directions::CommonDirections;
use super::methods::coordinate::Coordinate;
use super::methods::lbfgs::Lbfgs;
use super::methods::ncg::NonlinearCg;
use super::methods::newton::{Newton, Tron};
use super::methods::proximal::{Admm, ProximalGradient, ProximalNewton};
use super::minimizer::Minimizer;
use super::output::{Output, Vectors};
use super::precondition::face_factor::FaceFactor;
use super::precondition::formed::Formed;
use super::precondition::metric::Metric;
use super::precondition::scales::Scales;
use super::relay::Relay;
use super::stages::{Stages, dual};
use super::state::State;
use super::stopping::Stopping;
use crate::error::{Result, Status};
use crate::problem::{Objective, Penalty};
use crate::run::{Method, Run};

/// Minimises from x. `checked` is the solver's verdict on its own arguments.
pub(crate) fn solve(
    request: &MinimizeRequest,
    x: &mut [f64],
    vectors: Option<&mut Vectors>,
    checked: Result<u32>,
    run: &mut Run,
) -> Result<()> {
    let checked = request.check(&choose(request, request.f, None, run), x, &run.space).and(checked);
    run.space.open(x.len(), checked)?;
    run.monitor.report.gap = f64::INFINITY;
    let f = &request.f.with_common_bounds(run)?;
    let mut plan = choose(request, f, None, run);
    let penalty = &*run.space.agree(f.penalty(plan.needs_kinks))?;

    penalty.prox(0.0, x, run)?;
    let mut output = Output::new(x);
    let centred = if plan.may_centre { output.centre(f, run)? } else { None };
    let has_operator = request.preconditioner.is_some();
    let packed = output.pack(
        centred.as_ref().unwrap_or(f),
        penalty,
        has_operator,
        plan.may_move_start,
        run,
    )?;
    let recast = packed.as_ref().or(centred.as_ref()).unwrap_or(f);

    let iterate = recast.start(output.start(), request.settings.always_gradient, run)?;
    let mut at = State::new(iterate, penalty, run)?;
    if centred.is_some() || (f.data().is_some() && f.bounds().is_some()) {
        at.reference_norm = norm_at_origin(f, penalty, run)?.unwrap_or(at.residual().0);
    }
    if centred.is_some() {
        at.reference_norm = at.reference_norm.max(f64::MIN_POSITIVE);
    } else if at.reference_norm == 0.0 && at.gradient_norm > request.settings.absolute_tolerance {
        // The origin is stationary, and no other point can meet a tolerance that is relative to it.
        at.offer(&origin(recast.variables(), penalty, run)?, run)?;
    }

    if penalty.kinks().is_some() {
        // Where r all but balances ∇f, what is left of it may be rounding.
        at.reference_norm = at.reference_norm.max(1e-6 * run.space.norm(at.iterate.gradient())?);
    }
    if let Some(iterate) =
        at.iterate.callbacks().filter(|_| plan.method == Method::Tron && f.bounds().is_some())
    {
        plan = choose(request, f, iterate.hessian_matrix(run)?.map(|h| h.nonzeros()), run);
    }
    let request = MinimizeRequest { f: recast, ..*request };
    let outcome = minimize(&request, &plan, &mut at, &mut output, run);
    if at.has_moved {
        output.write(at.iterate.x());
        f.data().into_iter().for_each(|data| output.level_intercepts(data));
        (run.monitor.report.value, run.monitor.report.residual) = (at.value(), at.residual().0);
    }
    if let Some(vectors) = vectors.filter(|_| leaves_point(&outcome)) {
        *vectors = output.vectors(&mut at.iterate)?;
    }
    recast.hand_on(at.iterate);
    outcome
}

fn leaves_point(outcome: &Result<()>) -> bool {
    outcome.as_ref().err().is_none_or(|stop| stop.status().is_early_stop())
}

fn choose(
    request: &MinimizeRequest,
    f: &Objective,
    hessian_entries: Option<usize>,
    run: &Run,
) -> Plan {
    auto::plan(Facts {
        method: request.method,
        settings: request.settings,
        criterion: f.data().map(|data| data.criterion),
        has_operator: request.preconditioner.is_some(),
        curvature: f.curvature(),
        hessian_entries,
        is_bounded: f.bounds().is_some(),
        is_penalised: !f.sparsity.is_void(),
        suits_coordinates: f.data().is_some()
            && obstacle(Method::Coordinate, f, run.space.is_split()).is_none(),
        n: f.variables(),
        is_split: run.space.is_split(),
    })
}

/// The allowed point nearest to 0.
fn origin(n: usize, penalty: &dyn Penalty, run: &mut Run) -> Result<Vec<f64>> {
    let mut origin = run.zeros(n)?;
    penalty.prox(0.0, &mut origin, run).map(|()| origin)
}

/// What the tolerance is relative to over data, in the caller's variables, if f is defined there.
fn norm_at_origin(f: &Objective, penalty: &dyn Penalty, run: &mut Run) -> Result<Option<f64>> {
    match f.start(&origin(f.variables(), penalty, run)?, false, run) {
        Err(error) if error.status() == Status::NotFinite => Ok(None),
        iterate => Ok(Some(State::new(iterate?, penalty, run)?.gradient_norm)),
    }
}

fn minimize<'a>(
    request: &MinimizeRequest<'a>,
    plan: &Plan,
    at: &mut State<'a>,
    output: &mut Output,
    run: &mut Run,
) -> Result<()> {
    let metric = metric(request, plan, run)?;
    let looks_for_curvature = plan.method == Method::Tron;
    let mut stopping =
        Stopping::new(request.settings, metric.fresh(), looks_for_curvature, at, run)?;
    let mut method = build(request, plan, metric, at, run)?;
    descend(&mut *method, &mut stopping, at, request.settings, output, run)
}

fn metric<'a>(request: &MinimizeRequest<'a>, plan: &Plan, run: &mut Run) -> Result<Metric<'a>> {
    let MinimizeRequest { settings, f, preconditioner, .. } = *request;
    if let Some(data) = f.data().filter(|_| plan.may_factor)
        && let Some(formed) = Formed::plan(data, settings.max_memory, run)?
        && auto::forms_within_bounds(formed.cost())
    {
        return Ok(Metric::Formed(formed));
    }
    Ok(match (preconditioner, f.data()) {
        (Some(inverse), _) => Metric::User(inverse),
        _ if plan.uses_cholesky => Metric::Cholesky(FaceFactor::default()),
        _ if !plan.uses_diagonal => Metric::Euclidean,
        // The centred diagonal couples every weight to the intercept, which a face would undo.
        (None, Some(_)) => Metric::diagonal(plan.may_centre && f.bounds().is_none()),
        (None, None) => Metric::Scales(Scales::default()),
    })
}

fn build<'a>(
    request: &MinimizeRequest<'a>,
    plan: &Plan,
    metric: Metric<'a>,
    at: &mut State<'a>,
    run: &mut Run,
) -> Result<Box<dyn Minimizer + 'a>> {
    let settings = request.settings;
    let n = run.space.slice(request.f.variables()).1;
    let pairs = auto::pairs(n, settings);
    Ok(match (plan.method, request.f.data()) {
        (Method::Tron, _) if plan.is_relay => Box::new(Relay {
            lbfgs: Some(Box::new(Lbfgs::new(pairs, metric.fresh(), at, run)?)),
            tron: Tron::new(settings, plan.tron, metric, at, run)?,
            patience: auto::lbfgs_patience(n),
        }),
        (Method::Lbfgs, _) => Box::new(Lbfgs::new(pairs, metric, at, run)?),
        (Method::Tron, _) => Box::new(Tron::new(settings, plan.tron, metric, at, run)?),
        (Method::Pg, _) => Box::new(ProximalGradient::new(None, at, run)?),
        (Method::Apg, _) => {
            let second = request.f.start(at.iterate.x(), true, run)?;
            Box::new(ProximalGradient::new(Some(second), at, run)?)
        }
        (Method::Coordinate, _) => Box::new(Coordinate::new(settings, at, run)?),
        (Method::Admm, Some(data)) => Box::new(Admm::new(data, settings, at, run)?),
        (Method::Newton, _) if at.penalty.kinks().is_some() => {
            Box::new(ProximalNewton::new(settings, at, run)?)
        }
        (Method::Newton, _) => Box::new(Newton::new(settings, metric, at, run)?),
        (Method::Cgso, _) => Box::new(Cgso::new(settings.rho, plan.cgso_moves, at, run)?),
        (Method::Ncg, _) => {
            Box::new(NonlinearCg::new(settings, plan.is_cautious, metric, at, run)?)
        }
        (Method::CommonDirections, _) => Box::new(CommonDirections::new(metric, at, run)?),
        (Method::Dual, Some(data)) => Box::new(dual(data, settings, at, run)?),
        (Method::Auto, Some(data)) => {
            Box::new(Stages::new(data, settings, metric, plan.keeps_metric, at, run)?)
        }
        (other, _) => unreachable!("{other} was refused by the check"),
    })
}
