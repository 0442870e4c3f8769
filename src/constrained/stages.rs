//! Which method runs when: Newton's steps, the augmented Lagrangian if they fail, Newton's steps again from
//! its point, and last the augmented Lagrangian to full accuracy.

use super::FEW;
use super::curvature::has_entries;
use super::lagrangian::{self, Goal};
use super::newton::{self, Ending};
use super::problem::Problem;
use super::restoration;
use super::state::State;
use crate::error::{Error, Result, Status};
use crate::problem::Curvature;
use crate::run::Run;
use crate::sys::memory;

/// So few rows add few large eigenvalues to W + JᵀρJ, so CG with exact products beats a quasi-Newton W.
const FEW_ROWS: usize = 10;
/// The restarts allowed to Newton's method, at its first turn and at its second.
const MAX_RESTARTS: [u32; 2] = [3, 1];
const MAX_RESTORATIONS: usize = 4;

pub(super) fn solve(state: &mut State, run: &mut Run) -> Result<()> {
    if suits_newton(&state.problem) {
        match by_newton(MAX_RESTARTS[0], state, run) {
            Ok(true) => return Ok(()),
            Err(stop) if stop.status() == Status::Infeasible => retry_from_start(stop, state, run)?,
            Err(stop) if stop.status() != Status::Stalled => return Err(stop),
            _ => solve_roughly(state, run)?,
        }
        match by_newton(MAX_RESTARTS[1], state, run) {
            Ok(true) => return Ok(()),
            Err(stop) if stop.status() != Status::Stalled => return Err(stop),
            _ => {}
        }
    }
    lagrangian::solve(Goal::Answer, restore, state, run)
}

/// The least violation is itself a constrained problem, which goes through the same stages.
fn restore(state: &mut State, run: &mut Run) -> Result<()> {
    restoration::restore(solve, state, run)
}

/// A minimum of the violation may be only local, so this runs the augmented Lagrangian from the start.
/// Unless that halves the sum of squared violations, it returns to the minimum and fails with `stop`.
fn retry_from_start(stop: Error, state: &mut State, run: &mut Run) -> Result<()> {
    if state.problem.is_linear() {
        return Err(stop);
    }
    let (x, norms) = (memory::copy(state.x())?, memory::copy(&state.norms)?);
    let squares = |state: &State| {
        state.violations().zip(&norms).map(|(it, norm)| (it / norm).powi(2)).sum::<f64>()
    };
    let least = squares(state);
    state.jump(&memory::copy(&state.start)?, run)?;
    solve_roughly(state, run)?;
    if squares(state) < 0.5 * least {
        return Ok(());
    }
    state.multipliers.fill(0.0);
    state.jump(&x, run).and(Err(stop))
}

/// Seeks a new start for Newton's steps. A point at which the augmented Lagrangian stalls will do.
fn solve_roughly(state: &mut State, run: &mut Run) -> Result<()> {
    match lagrangian::solve(Goal::Rough, restore, state, run) {
        Err(stop) if stop.status() == Status::Stalled => Ok(()),
        outcome => outcome,
    }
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
