//! A user's minimisation: choosing the variables, building the method, and running it.

use super::auto::{self, Facts, Plan};
use super::check::MinimizeRequest;
use super::driver::descend;
use super::methods::cgso::Cgso;
use super::methods::common_directions::CommonDirections;
use super::methods::dual::Dual;
use super::methods::ncg::NonlinearCg;
use super::methods::newton::{Newton, Tron};
use super::minimizer::Minimizer;
use super::output::{Output, Recast};
use super::precondition::metric::Metric;
use super::stages::Stages;
use super::state::State;
use crate::error::Result;
use crate::run::{Method, Run};
use crate::step::Diagonal;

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
    let plan = auto::plan(Facts { method, settings, criterion, has_operator });
    let checked = request.check(&plan, x, &run.space).and(checked);
    run.space.open(x.len(), checked)?;

    f.penalty.prox(0.0, x, run)?;
    let mut output = Output::new(x);
    match output.pack(f, has_operator, plan.may_move_start, run)? {
        None => minimize(request, &plan, None, output, run),
        Some(Recast { f, start, has_moved }) => {
            if has_moved {
                output.write(&start);
            }
            minimize(&MinimizeRequest { f: &f, ..*request }, &plan, Some(start), output, run)
        }
    }
}

/// Runs from `start`, or else from the output.
fn minimize(
    request: &MinimizeRequest,
    plan: &Plan,
    start: Option<Vec<f64>>,
    mut output: Output,
    run: &mut Run,
) -> Result<()> {
    let MinimizeRequest { settings, f, .. } = *request;
    let iterate = f.start(start.as_deref().unwrap_or(output.x), settings.always_gradient, run)?;
    drop(start);
    let mut at = State::new(iterate, &*f.penalty, run)?;
    // Over data the tolerance is relative to ∇f(0). If that is zero, no other point can meet it.
    if at.reference_norm == 0.0 && at.gradient_norm > settings.absolute_tolerance {
        let origin = run.zeros(f.variables())?;
        at.rows().jump(&origin, f64::INFINITY, run)?;
        at.measure(run)?;
        output.write(&origin);
    }
    let outcome = build(request, plan, &mut at, run)
        .and_then(|mut method| descend(&mut *method, &mut at, settings, &mut output, run));
    if run.monitor.report.iterations > 0 {
        output.write(at.iterate.x());
        run.monitor.report.value = at.value();
    }
    outcome
}

fn build<'a>(
    request: &MinimizeRequest<'a>,
    plan: &Plan,
    at: &mut State,
    run: &mut Run,
) -> Result<Box<dyn Minimizer + 'a>> {
    let settings = request.settings;
    let metric = match request.preconditioner {
        Some(inverse) => Metric::User(inverse),
        None if plan.uses_diagonal => Metric::Diagonal(Diagonal::default()),
        None => Metric::Euclidean,
    };
    Ok(match (plan.method, request.f.data()) {
        (Method::Tron, _) => Box::new(Tron::new(settings, plan.tron, metric, at, run)?),
        (Method::Newton, _) => Box::new(Newton::new(settings, metric, at, run)?),
        (Method::Cgso, _) => Box::new(Cgso::new(settings.rho, plan.cgso_moves, at, run)?),
        (Method::Ncg, _) => Box::new(NonlinearCg::new(settings, at, run)?),
        (Method::CommonDirections, _) => Box::new(CommonDirections::new(metric, at, run)?),
        (Method::Dual, Some(data)) => Box::new(Dual::new(data, at, run)?),
        (Method::Auto, Some(data)) => Box::new(Stages::new(data, settings, at, run)?),
        (other, _) => unreachable!("{other} was refused by the check"),
    })
}
