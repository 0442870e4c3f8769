//! The predicted reduction of the formed model. An eigenvector is weak if its eigenvalue is within
//! the model's error of 0; the curvature along those is measured again.

use super::doubts::Doubts;
use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::minimize::model::Dense;
use crate::minimize::state::State;
use crate::problem::{Basis, Block, Conjugate};
use crate::run::{Measured, Run};
use crate::sys::random::Random;

/// A given Hessian may be in single precision, so its eigenvalues below this count as weak.
const SINGLE: f64 = 1e-6;

/// Sets s to Newton's step with |λ| for each eigenvalue λ, returns its predicted reduction, and
/// notes what values of f must confirm. Nothing is measured again if the other eigenvectors predict
/// more than `enough`, or if the Hessian is given and the caller is not wary of it.
pub(super) fn dense_decrease(
    model: &mut Dense,
    (enough, is_wary): (f64, bool),
    doubts: &mut Doubts,
    at: &mut State,
    s: &mut [f64],
    run: &mut Run,
) -> Result<f64> {
    model.load(at, run)?;
    doubts.take_scales(&model.scales, run)?;
    let (Dense { c, eigen: Eigen { values, .. }, blur, .. }, n) = (&*model, s.len());
    let is_given =
        at.iterate.has_hessian() && at.iterate.callbacks().is_some_and(|it| !it.is_gauss_newton());
    let may_refine = (is_wary || !is_given) && at.penalty.kinks().is_none();
    let blur = if is_given { blur.max(SINGLE) } else { *blur };
    let is_weak = |k: usize| values[k].abs() <= blur;
    let y = |k: usize| if may_refine && is_weak(k) { 0.0 } else { -c[k] / values[k].abs() };
    model.step(y, at, s);
    let decrease: f64 = (0..n).map(|k| -0.5 * c[k] * y(k)).sum();
    let whole: f64 = (0..n).map(|k| 0.5 * c[k] * c[k] / values[k].abs()).sum();
    doubts.is_singular = (0..n).any(is_weak);
    doubts.is_indefinite = values.first().is_some_and(|&lowest| lowest < -blur);

    // A random direction on which each sound eigenvector adds about as much to the curvature.
    let (mut p, mut product) = (run.zeros(n)?, run.zeros(n)?);
    let is_sound = |k: usize| !is_weak(k) && values[k] > 0.0;
    let random = |k: usize| if is_sound(k) { Random::sign_at(k) / values[k].sqrt() } else { 0.0 };
    model.step(random, at, &mut p);
    at.hessian.multiply(&p, &mut product);
    doubts.aim(&p, vector::dot(&p, &product), run)?;
    if doubts.is_singular {
        let random = |k: usize| if is_weak(k) { Random::sign_at(k) / blur.sqrt() } else { 0.0 };
        model.step(random, at, &mut product);
        doubts.weak = product;
    }

    // A crest, as −|xⱼ| has at 0, is hidden along a direction that mixes in other variables, so
    // each variable of negative curvature is tried alone.
    if !is_given && doubts.is_indefinite {
        for (j, d) in model.scales.roots.iter().enumerate() {
            if at.is_free(j) && at.hessian.block.curvatures[j * (n + 1)] < -blur * d * d {
                p.iter_mut().enumerate().for_each(|(i, it)| *it = f64::from(i == j) / d);
                doubts.push(&p, run)?;
            }
        }
    }

    let is_doubtful = doubts.is_singular || (doubts.is_indefinite && !is_given);
    if !(may_refine && is_doubtful && decrease <= enough) {
        for k in (0..n).filter(|&k| !is_sound(k)) {
            model.step(|other| f64::from(other == k), at, &mut p);
            doubts.push(&p, run)?;
        }
        return Ok(decrease);
    }
    let mut directions = run.zeros(n * n)?;
    for (k, p) in directions.chunks_mut(n).enumerate() {
        model.step(|other| f64::from(other == k), at, p);
    }
    let refined = refine(directions, &model.scales.roots, doubts, at, &mut p, run)?;
    // A prediction this much smaller means that the new differences have failed.
    if refined < 0.1 * decrease {
        return Ok(decrease);
    }
    // A long step with a negligible reduction only follows rounding along a null space.
    if refined > enough || vector::norm(&p) <= 0.01 * at.natural_length() {
        s.copy_from_slice(&p);
    }
    doubts.is_led_by_weak = refined > 4.0 * decrease && !(0.5..2.0).contains(&(refined / whole));
    Ok(refined)
}

/// Makes the directions, which lie one after another, conjugate by measuring H on them. Sets s to
/// Newton's step in their span, and returns its predicted reduction. d holds the variables' scales.
fn refine(
    directions: Vec<f64>,
    d: &[f64],
    doubts: &mut Doubts,
    at: &mut State,
    s: &mut [f64],
    run: &mut Run,
) -> Result<f64> {
    let rounding = 8.0 * f64::EPSILON * (2.0 * at.value().abs() * d.len() as f64).sqrt();
    let iterate = at.iterate.callbacks().expect("only callbacks have a dense model");

    let measure = |basis: Basis, block: &mut Block, run: &mut Run| {
        iterate.restrict(basis, block, run)?;
        block.slopes.iter_mut().filter(|it| it.abs() <= rounding).for_each(|it| *it = 0.0);
        Ok(())
    };
    let Conjugate { directions, slopes, curvatures, blur, null, .. } =
        Conjugate::find(directions, (d, 1.0), measure, run)?;
    null.chunks(d.len()).try_for_each(|p| doubts.push(p, run))?;
    doubts.has_null |= !null.is_empty();
    let mut decrease = 0.0;
    s.fill(0.0);
    for (p, (c, value)) in directions.chunks(d.len()).zip(slopes.into_iter().zip(curvatures)) {
        let curvature = value.abs().max(0.1 * blur);
        vector::add(s, -c / curvature, p);
        decrease += 0.5 * c * c / curvature;
        if value <= blur {
            doubts.push(p, run)?;
        }
    }
    Ok(decrease)
}
