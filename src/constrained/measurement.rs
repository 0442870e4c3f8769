//! The Lagrangian's curvature on a face, from products with W or from differences of its gradient.

use super::curvature::Curvature;
use super::state::State;
use super::tangent::{Face, Tangent};
use crate::error::Result;
use crate::linalg::vector;
use crate::run::{Measured, Run};
use crate::sys::memory;

/// The relative error of a product with W: from differences of the gradient, and as given.
const PRODUCT_ERRORS: [f64; 2] = [1e-4, 1e-6];

pub(super) fn measure(
    face: &mut Face,
    gradient: &[f64],
    is_exact: bool,
    state: &mut State,
    run: &mut Run,
) -> Result<Tangent> {
    let here = state.lagrangian_gradient(&state.at, run)?;
    // Over a move that increases the Lagrangian by `rise`, the errors of noise and truncation are both small.
    let noise = state.error(f64::EPSILON);
    let clearance = if state.problem.is_differenced() { 1e6 } else { 1e4 };
    let rise = (noise * state.scale())
        .sqrt()
        .max(clearance * noise)
        .max(1e-16 * state.first_value.abs().min(1.0));
    let product = |face: &Face, v: &[f64], run: &mut Run| {
        if !is_exact {
            let longest = 1e-3 * face.qp.radius.max(1.0) / vector::largest_magnitude(v);
            let t = if rise > 0.0 { (2.0 * rise).sqrt().min(longest) } else { 0.01 * longest };
            return difference(&here, (state.within_max_step(t, v), v), &face.qp.ends, state, run);
        }
        let mut wv = run.zeros(v.len())?;
        face.qp.w.multiply(v, &mut wv);
        Ok(Some(wv))
    };
    let accuracy = PRODUCT_ERRORS[usize::from(is_exact)];
    Tangent::measure(face, gradient, (accuracy, is_exact), product, run)
}

/// W·v from the change in the Lagrangian's gradient over t·v. Variables that a bound blocks are differenced in
/// the opposite direction, which costs a second gradient.
fn difference(
    here: &[f64],
    (t, v): (f64, &[f64]),
    room: &[[f64; 2]],
    state: &mut State,
    run: &mut Run,
) -> Result<Option<Vec<f64>>> {
    let fits = |t: f64, j: usize| super::excess(t * v[j], room[j]) == 0.0;
    let widest = |j: usize| {
        if v[j] == 0.0 { f64::INFINITY } else { room[j][1].max(-room[j][0]) / v[j].abs() }
    };
    let t = (0..v.len()).map(widest).fold(t, f64::min);
    let t = if (0..v.len()).all(|j| fits(-t, j)) { -t } else { t };
    let mut wv = run.zeros(v.len())?;
    for (is_ahead, t) in [(true, t), (false, -t)] {
        let ahead = if is_ahead { t } else { -t };
        let part = memory::collect(
            (0..v.len()).map(|j| if fits(ahead, j) == is_ahead { v[j] } else { 0.0 }),
        )?;
        if part.iter().all(|&it| it == 0.0) {
            continue;
        }
        if !(state.try_move(t, &part, true, run)? && state.differentiate_trial(run)?) {
            return Ok(None);
        }
        let there = state.lagrangian_gradient(&state.trial, run)?;
        for (j, entry) in wv.iter_mut().enumerate() {
            *entry += (there[j] - here[j]) * state.units[j] / t;
        }
    }
    Ok(Some(wv).filter(|it| it.iter().all(|it| it.is_finite())))
}

/// Gives a quasi-Newton W the measured curvature: all of it if W is dense, or else that along Newton's step.
pub(super) fn correct_model(
    tangent: &Tangent,
    face: &Face,
    curvature: &mut Curvature,
) -> Result<()> {
    let Some(learnt) = &mut curvature.learnt else { return Ok(()) };
    let Some(dense) = &mut learnt.dense else {
        return learnt.push(tangent.step(|it| &it.v)?, tangent.step(|it| &it.wv)?);
    };
    dense.iter_mut().step_by(face.qp.n + 1).for_each(|it| *it += face.shift);
    (0..tangent.values().len()).try_for_each(|i| {
        let mv = tangent.combine(|it| &it.mv, |j| f64::from(j == i))?;
        learnt.add_rank_one(tangent.curvature(i) - 1.0, &mv);
        Ok(())
    })
}
