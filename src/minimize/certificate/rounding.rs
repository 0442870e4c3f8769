//! The error in f that comes from rounding x.

use crate::error::Result;
use crate::minimize::state::State;
use crate::run::{NOISE_MULTIPLE, Run};
use crate::sys::random::Random;

/// Sets `at.rounding` to Σ|∇fⱼ|·δⱼ + Σ(Dⱼ·δⱼ)², where δⱼ = ε·|xⱼ|/4 and D holds the `scales`. These are
/// estimates, so the second term is added only if it `matters`, and as far as a move of 16·δ confirms it.
pub(super) fn measure_rounding(
    scales: &[f64],
    matters: impl Fn(f64) -> bool,
    at: &mut State,
    run: &mut Run,
) -> Result<()> {
    let mut point = run.zeros(scales.len())?;
    let (mut sums, x, g) = ([0.0; 2], at.iterate.x(), at.active_gradient());
    for (j, point) in point.iter_mut().enumerate() {
        let delta = if at.is_free(j) { 0.25 * at.epsilon * x[j].abs() } else { 0.0 };
        sums = [sums[0] + delta * g[j].abs(), sums[1] + (delta * scales[j]).powi(2)];
        *point = x[j] + 16.0 * delta * Random::sign_at(j);
    }
    run.space.sum_variables(&mut sums)?;
    at.rounding = sums[0];
    if sums[1] > sums[0] && matters(NOISE_MULTIPLE * sums[1]) {
        let mut d = at.iterate.new_direction(run)?;
        at.rounding += sums[1].min(at.change_to(&mut point, &mut d, run)?.abs() / 64.0);
    }
    Ok(())
}

/// Sets `at.epsilon` to that of single precision if f reads x so. f is then unchanged near both ends
/// of the interval that rounds to the same singles, and changes beyond it.
pub(super) fn measure_epsilon(at: &mut State, run: &mut Run) -> Result<()> {
    let (mut d, mut point) = (at.iterate.new_direction(run)?, run.zeros(at.iterate.x().len())?);
    at.epsilon = f64::EPSILON;
    for (ulps, is_same) in [(0.2, true), (-0.2, true), (2.0, false)] {
        for (j, (point, &x)) in point.iter_mut().zip(at.iterate.x()).enumerate() {
            *point = f64::from(x as f32)
                * (1.0 + f64::from(f32::EPSILON) * ulps * Random::sign_at(j).signum());
        }
        if (at.change_to(&mut point, &mut d, run)? == 0.0) != is_same {
            return Ok(());
        }
    }
    at.epsilon = f32::EPSILON.into();
    Ok(())
}
