//! Which method runs when.

use super::FEW;
use super::curvature::has_entries;
use super::lagrangian::{self, Goal};
use super::newton::{self, Ending};
use super::problem::Problem;
use super::restoration::restore;
use super::state::State;
use crate::error::{Error, Result, Status};
use crate::problem::Curvature;
use crate::run::Run;
use crate::sys::memory;

/// Up to this many rows add so few eigenvalues that products with a large Hessian serve better than a learnt one.
const FEW_ROWS: usize = 10;
/// The fresh models that Newton's steps are given, at their first turn and at their second.
const MAX_RESTARTS: [u32; 2] = [3, 1];
const MAX_RESTORATIONS: usize = 4;

pub(super) fn solve(state: &mut State, run: &mut Run) -> Result<()> {
    if suits_newton(&state.problem) {
        match by_newton(MAX_RESTARTS[0], state, run) {
            Ok(true) => return Ok(()),
            Err(stop) if stop.status() == Status::Infeasible => retry_from_start(stop, state, run)?,
            Err(stop) if stop.status() != Status::Stalled => return Err(stop),
            _ => lagrangian::solve(Goal::Rough, state, run).or_else(pass_stall)?,
        }
        match by_newton(MAX_RESTARTS[1], state, run) {
            Ok(true) => return Ok(()),
            Err(stop) if stop.status() != Status::Stalled => return Err(stop),
            _ => {}
        }
    }
    lagrangian::solve(Goal::Answer, state, run)
}

/// A least violation may be only local. Unless the augmented Lagrangian, from the start, leads somewhere
/// clearly nearer to the rows, this returns to it and fails with its `stop`.
fn retry_from_start(stop: Error, state: &mut State, run: &mut Run) -> Result<()> {
    if state.problem.is_linear() {
        return Err(stop);
    }
    let (x, norms) = (memory::copy(state.x())?, memory::copy(&state.norms)?);
    let squares = |state: &State| {
        state.violations().zip(&norms).map(|(it, norm)| (it / norm).powi(2)).sum::<f64>()
    };
    let (least, worst) = (squares(state), run.monitor.report.constraint);
    state.jump(&memory::copy(&state.start)?, run)?;
    lagrangian::solve(Goal::Rough, state, run).or_else(pass_stall)?;
    if squares(state) < 0.5 * least {
        return Ok(());
    }
    state.multipliers.fill(0.0);
    run.monitor.report.constraint = worst;
    state.jump(&x, run).and(Err(stop))
}

fn pass_stall(stop: Error) -> Result<()> {
    if stop.status() == Status::Stalled { Ok(()) } else { Err(stop) }
}

fn suits_newton(problem: &Problem) -> bool {
    let has_products = !has_entries(problem) && problem.f.curvature() != Curvature::Differences;
    let suits_products =
        has_products && problem.n > FEW && problem.m <= FEW_ROWS && !problem.is_differenced();
    problem.is_formed() && problem.f.sparsity.is_void() && !suits_products
}

/// Says whether Newton's steps reach the answer.
fn by_newton(max_restarts: u32, state: &mut State, run: &mut Run) -> Result<bool> {
    for _ in 0..MAX_RESTORATIONS {
        match newton::solve(max_restarts, state, run)? {
            Ending::Blocked if state.is_feasible() => state.relax_ends(),
            Ending::Blocked => restore(state, run)?,
            ending => return Ok(ending == Ending::Answer),
        }
    }
    Ok(false)
}
