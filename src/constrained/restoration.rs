//! Feasibility restoration: a local minimum of the violation, as a problem of its own without f:
//!
//! min ½‖v‖², with lower ≤ c(x) − norms·v ≤ upper and x within its bounds.
//!
//! Unlike the sum of squared violations it is twice differentiable, and some v is feasible at any x.

use super::inner::{Outer, Shared};
use super::problem::Problem;
use super::state::{Stage, State};
use super::{curvature, excess};
use crate::error::{Error, Result, Status, Subject};
use crate::linalg::rows::Rows;
use crate::linalg::vector;
use crate::matrix::Matrix;
use crate::problem::Objective;
use crate::run::{Measured, Run, Settings};
use crate::sys::memory;

/// The accuracy of the least violation. x and v have different units, so the gradient is not tested.
const ACCURACY: f64 = 1e-7;
const TOLERANCE: f64 = 1e30;

/// It ends early once the distance to the rows has decreased to this ratio of min(its first value, 1).
const ENOUGH: f64 = 1e-6;
/// Each restoration multiplies the state's `caution` by this.
const CAUTION: f64 = 5.0;

/// Moves to a nearly feasible point that `solve` finds, or else back to the last feasible one. With neither,
/// it fails at the least violation.
pub(super) fn restore(solve: Stage, state: &mut State, run: &mut Run) -> Result<()> {
    if state.is_restoration {
        // The restoration problem is feasible at any x, so it needs no restoration of its own.
        return Err(Error::stalled("no step reduces the violation"));
    }
    state.problem.refine_differences();
    state.multipliers.fill(0.0);
    state.caution *= CAUTION;
    let (x, outcome) = minimize_violation(solve, state, run)?;
    let is_inside = state.jump(&x, run);
    let is_positive = match outcome {
        Err(stop) if stop.status() != Status::Stalled => return Err(stop),
        outcome => outcome.ok(),
    };
    let is_inside = is_inside?;
    if let Some(x) = state.feasible.as_ref().filter(|_| !is_inside || is_positive != Some(false)) {
        return state.jump(&memory::copy(x)?, run).map(drop);
    }
    if !is_inside {
        return Err(Error::stalled(
            "f is not finite where the constraints are met, or most nearly met; set bounds that keep x in its domain",
        ));
    }
    let Some((worst, _)) = state.worst_row().filter(|_| is_positive != Some(false)) else {
        return Ok(());
    };
    let stop = match is_positive {
        Some(_) => Error::new(
            Status::Infeasible,
            "the constraints cannot be met near x, where their violation is locally least, and a constraint is the furthest from it; check their ends and the bounds, or start elsewhere",
        ),
        None => Error::stalled(
            "no step reduces the violation, and a constraint is the furthest from being met; start elsewhere, or if it is noisy, raise feasibility_tolerance",
        ),
    };
    Err(stop.about(Some(Subject::Constraint(worst))))
}

/// The x that is reached, and whether the minimum is clearly above 0.
fn minimize_violation(
    solve: Stage,
    state: &mut State,
    run: &mut Run,
) -> Result<(Vec<f64>, Result<bool>)> {
    let State { problem, at, norms, units, .. } = &*state;
    let (n, m, is_formed, has_curvature) =
        (problem.n, problem.m, problem.is_formed(), curvature::is_given_for_rows(problem));
    let v = (0..m).map(|i| excess(at.c[i], problem.row_ends()[i]) / norms[i]);
    let start = memory::concat([memory::copy(&at.f.x)?, memory::collect(v)?])?;
    let units = memory::concat([memory::copy(units)?, memory::collect((0..m).map(|_| 1.0))?])?;
    let side = |side: usize| memory::collect(problem.ends.iter().map(|it| it[side]));
    let (mut lower, mut upper) = (side(0)?, side(1)?);
    let Settings { max_step, max_memory, .. } = *problem.settings;
    let settings = Settings {
        accuracy: Some(ACCURACY),
        tolerance: Some(TOLERANCE),
        max_step,
        max_memory,
        ..Settings::default()
    };
    let enough = ENOUGH * state.worst_row().map_or(0.0, |it| it.1.min(1.0));
    let shared = Shared::new(state, run, Restoration { enough, ..Restoration::default() });

    let mut c =
        Objective::from_residuals(n + m, m, |both, out| shared.call(|it| it.rows(both, out)));
    match is_formed {
        true => c.set_jacobian_builder(|_| shared.call(Outer::jacobian))?,
        false => c.set_jacobian_product(|_, transpose, v, out| {
            shared.call(|it| it.product(transpose, v, out))
        })?,
    }
    if has_curvature {
        c.set_curvature_builder(|_, y| shared.call(|it| it.curvature(y)))?;
    }
    let mut f = half_square(n, m)?;
    f.add_constraints(&c, Some(&lower[n..]), Some(&upper[n..]))?;
    lower[n..].fill(f64::NEG_INFINITY);
    upper[n..].fill(f64::INFINITY);
    f.set_bounds(Some(&lower), Some(&upper))?;

    let mut x = memory::copy(&start[..n])?;
    let outcome = shared.run(&settings, |run| {
        let (problem, at) = Problem::start((&f, &settings), &start, run)?;
        let mut inner = State::new(problem, at, run)?;
        (inner.units, inner.has_units, inner.is_restoration) = (units, true, true);
        // With f(x₀) doubled, the gap is relative to the violation itself, however little that decreases.
        inner.first_value *= 2.0;
        inner.update_scales(run)?;
        let outcome = solve(&mut inner, run);
        x.copy_from_slice(&inner.x()[..n]);
        outcome.map(|()| inner.value() > 10.0 * inner.rule.allowed_gap(&inner))
    });
    Ok(shared.call(|it| Ok(it.own.feasible.take()))?.map_or((x, outcome), |x| (x, Ok(false))))
}

/// ½‖v‖², as a function of n variables x and then m variables v.
fn half_square<'a>(n: usize, m: usize) -> Result<Objective<'a>> {
    let mut f = Objective::from_fn(n + m, move |both, gradient| {
        if let Some(gradient) = gradient {
            gradient[..n].fill(0.0);
            gradient[n..].copy_from_slice(&both[n..]);
        }
        Ok(0.5 * vector::dot(&both[n..], &both[n..]))
    });
    f.set_hessian_builder(move |_| {
        let mut rows = Rows::default();
        (0..n + m).try_for_each(|j| rows.push((j >= n).then_some((j, 1.0)).into_iter()))?;
        Matrix::of_rows(&rows, n + m)
    })?;
    Ok(f)
}

#[derive(Default)]
struct Restoration {
    /// Whether the latest point has its Jacobian.
    is_differentiated: bool,
    /// The distance to the rows at which the outer solve can resume, and a point within it, once found.
    enough: f64,
    feasible: Option<Vec<f64>>,
}

impl Outer<'_, '_, '_, Restoration> {
    /// c(x) − norms·v. An x that is nearly feasible ends the solve.
    fn rows(&mut self, both: &[f64], out: &mut [f64]) -> Result<()> {
        let Self { state, run, own, .. } = self;
        let (x, v) = both.split_at(state.problem.n);
        state.trial.f.x.copy_from_slice(x);
        own.is_differentiated = false;
        if !state.problem.evaluate_constraints(&mut state.trial, run)? {
            out.fill(f64::NAN);
            return Ok(());
        }
        let (c, ends) = (&state.trial.c, state.problem.row_ends());
        let is_near = |i: usize| {
            excess(c[i], ends[i]).abs() <= state.tolerance(i).max(own.enough * state.norms[i])
        };
        if (0..c.len()).all(is_near) {
            own.feasible = Some(memory::copy(x)?);
            return Err(Error::interrupted());
        }
        out.iter_mut().enumerate().for_each(|(i, out)| *out = c[i] - state.norms[i] * v[i]);
        Ok(())
    }

    fn differentiate(&mut self) -> Result<()> {
        let Self { state, run, own, .. } = self;
        if !std::mem::replace(&mut own.is_differentiated, true)
            && !state.problem.differentiate_constraints(&mut state.trial, run)?
        {
            return Err(Error::stalled("the constraints' Jacobian is not finite"));
        }
        Ok(())
    }

    fn jacobian(&mut self) -> Result<Matrix> {
        self.differentiate()?;
        let (State { problem, trial, norms, .. }, mut rows) = (&*self.state, Rows::default());
        (0..problem.m).try_for_each(|i| {
            rows.push(trial.jacobian.row(i).chain([(problem.n + i, -norms[i])]))
        })?;
        Matrix::of_rows(&rows, problem.n + problem.m)
    }

    fn product(&mut self, transpose: bool, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.differentiate()?;
        let State { problem, trial, norms, .. } = &*self.state;
        if transpose {
            let (of_x, of_v) = out.split_at_mut(problem.n);
            of_x.fill(0.0);
            vector::multiply(of_v, -1.0, norms, v);
            return problem.add_transposed(trial, v, of_x, self.run);
        }
        problem.multiply(trial, &v[..problem.n], out, self.run)?;
        for ((out, norm), v) in out.iter_mut().zip(norms).zip(&v[problem.n..]) {
            *out -= norm * v;
        }
        Ok(())
    }

    fn curvature(&mut self, y: &[f64]) -> Result<Matrix> {
        let (State { problem, trial, .. }, mut rows) = (&*self.state, Rows::default());
        let parts = curvature::of_rows((problem, trial), y, self.run)?;
        for j in 0..problem.n + problem.m {
            rows.push(parts.iter().filter(|_| j < problem.n).flat_map(|it| it.row(j)))?;
        }
        Matrix::of_rows(&rows, problem.n + problem.m)
    }
}
