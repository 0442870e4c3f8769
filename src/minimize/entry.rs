//! A user's minimisation: checking it, choosing its variables, and writing its results.

use super::check::MinimizeRequest;
use super::recast::{Recast, Vectors};
use super::schedule::Plan;
use super::solve::solve;
use super::state::State;
use crate::error::Result;
use crate::problem::{AnyIterate, DataIterate};
use crate::run::{Method, Run};

/// What one solve leaves for the next on the same rows, between which only the penalty changes.
#[derive(Default)]
pub(crate) struct Workspace(Option<DataIterate>);

/// Minimises from x. `checked` is the solver's verdict on its own arguments.
pub(crate) fn minimize(
    request: &MinimizeRequest,
    x: &mut [f64],
    (workspace, vectors): (&mut Workspace, Option<&mut Vectors>),
    checked: Result<u32>,
    run: &mut Run,
) -> Result<()> {
    let checked = request.check(Plan::new(request, &run.space).method, x, &run.space).and(checked);
    run.space.open(x.len(), checked)?;
    run.monitor.report.gap = f64::INFINITY;
    let given = &request.f.with_common_bounds(run)?;
    let plan = Plan::new(&MinimizeRequest { f: given, ..*request }, &run.space);
    let penalty = &*run.space.agree(given.penalty(plan.method == Method::Coordinate))?;

    penalty.prox(0.0, x, run)?;
    let mut recast = Recast::new(x);
    if workspace.0.is_none() {
        recast.level_classes(given);
    }
    let has_operator = request.preconditioner.is_some();
    let centred = if has_operator { None } else { recast.centre(given, run)? };
    let f = centred.as_ref().unwrap_or(given);
    let packed = recast.pack(f, penalty, has_operator, plan.may_move_start, run)?;
    let (f, is_recast) = (packed.as_ref().unwrap_or(f), centred.is_some() || packed.is_some());
    let request = MinimizeRequest { f, ..*request };

    let last = workspace.0.take().filter(|_| !is_recast);
    let mut at = State::new(recast.start(&request, penalty, last, run)?, penalty, request.settings);
    let outcome = at
        .begin(run)
        .and_then(|()| recast.set_reference_norm(given, &mut at, request.settings, run))
        .and_then(|()| solve(&request, plan, &mut at, &mut recast, run));

    run.monitor.report.value = at.value();
    if at.moves > 0 {
        recast.write(at.iterate.x());
        run.monitor.report.residual = at.residual().0;
        recast.level_classes(given);
    }
    let leaves_point = outcome.as_ref().err().is_none_or(|stop| stop.status().is_early_stop());
    if let Some(vectors) = vectors.filter(|_| leaves_point) {
        *vectors = recast.vectors(&mut at.iterate)?;
    }
    if let (AnyIterate::Data(rows), false) = (at.iterate, is_recast) {
        workspace.0 = Some(rows);
    }
    outcome
}
