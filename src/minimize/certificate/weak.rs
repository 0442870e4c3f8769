//! Newton's decrease from the formed model, with its weak directions measured again.
//!
//! An eigenvalue within the error of H says nothing. On the span of such eigenvectors the model is
//! therefore taken afresh, where its error is relative to their own curvature. For residuals that
//! works from the products J·p, and so does not square the condition of J.

use super::confirm::Doubts;
use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::minimize::model::Dense;
use crate::minimize::state::State;
use crate::problem::{Basis, Block};
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// The times that the model is taken afresh, each on the weak directions of the last.
const MAX_PASSES: usize = 3;
/// A scaled singular value of an exact J below this is rounding.
const NULL: f64 = 1e-13;

/// Sets s, with each curvature by its magnitude, and notes what the values of f must confirm.
pub(super) fn dense_decrease(
    model: &mut Dense,
    allowed: f64,
    doubts: &mut Doubts,
    at: &mut State,
    s: &mut [f64],
    run: &mut Run,
) -> Result<f64> {
    model.load(at, run)?;
    doubts.take_scales(&model.scales, run)?;
    let (Dense { c, eigen: Eigen { values, .. }, blur, .. }, n) = (&*model, s.len());
    let is_weak = |k: usize| values[k].abs() <= *blur;
    // The products of a given Hessian are no better along a weak direction than along any.
    let is_gauss_newton = at.iterate.callbacks().is_some_and(|it| it.is_gauss_newton());
    let may_refine = (is_gauss_newton || !at.iterate.has_hessian()) && at.penalty.kinks().is_none();
    let y = |k: usize| if may_refine && is_weak(k) { 0.0 } else { -c[k] / values[k].abs() };
    model.step(y, at, s);
    let decrease: f64 = (0..n).map(|k| -0.5 * c[k] * y(k)).sum();

    let (mut p, mut weak) = (run.zeros(n)?, Vec::new());
    doubts.is_singular = (0..n).any(is_weak);
    for k in (0..n).filter(|&k| is_weak(k) || values[k] < 0.0) {
        model.step(|other| f64::from(other == k), at, &mut p);
        if may_refine && is_weak(k) {
            memory::reserve(&mut weak, n).map(|()| weak.extend(&p))?;
        } else {
            doubts.push(&p, run)?;
        }
    }
    // A random direction on which each sound eigenvector adds about as much to the curvature.
    let is_sound = |k: usize| !is_weak(k) && values[k] > 0.0;
    model.step(
        |k| if is_sound(k) { Random::sign_at(k) / values[k].sqrt() } else { 0.0 },
        at,
        &mut p,
    );
    let mut product = run.zeros(n)?;
    at.hessian.multiply(&p, &mut product);
    doubts.aim(&p, vector::dot(&p, &product), run)?;

    let more = refine(weak, &model.scales.roots, doubts, at, s, run)?;
    doubts.is_led_by_weak = more > allowed.max(4.0 * decrease);
    Ok(decrease + more)
}

/// Adds to s Newton's step on the directions, which lie one after another, and returns its decrease.
fn refine(
    mut directions: Vec<f64>,
    d: &[f64],
    doubts: &mut Doubts,
    at: &mut State,
    s: &mut [f64],
    run: &mut Run,
) -> Result<f64> {
    let (n, mut decrease) = (d.len().max(1), 0.0);
    let (mut block, mut eigen, mut p) = (Block::default(), Eigen::default(), run.zeros(d.len())?);
    let slope_rounding = 8.0 * f64::EPSILON * (2.0 * at.value().abs() * n as f64).sqrt();
    let iterate = at.iterate.callbacks().expect("only callbacks have a dense model");
    for _ in 0..MAX_PASSES {
        let k = directions.len() / n;
        if k == 0 {
            break;
        }
        for p in directions.chunks_mut(n) {
            let length = p.iter().zip(d).fold(0.0, |norm, (p, d)| libm::hypot(norm, p * d));
            vector::scale(p, if length > 0.0 { 1.0 / length } else { 0.0 });
        }
        iterate.restrict(Basis::Directions(&directions), &mut block, run)?;
        let Block { slopes, curvatures: h, error } = &mut block;
        // Scaled to a diagonal of ones, without the directions that have no curvature at all.
        let least = if *error == 0.0 { NULL * NULL * n as f64 } else { 0.0 };
        let own = h
            .iter()
            .step_by(k + 1)
            .map(|h| if h.abs() > least { h.abs().sqrt().recip() } else { 0.0 });
        let own = memory::collect(own)?;
        h.iter_mut()
            .enumerate()
            .for_each(|(at, h)| *h = (*h * own[at / k] * own[at % k]).clamp(-1e3, 1e3));
        for (i, slope) in slopes.iter_mut().enumerate() {
            *slope *= if slope.abs() > slope_rounding { own[i] } else { 0.0 };
            if own[i] == 0.0 {
                doubts.push(&directions[i * n..][..n], run)?;
                h[i * (k + 1)] = 1.0;
            }
        }
        eigen.decompose(h, k)?;
        let (blur, mut weaker) =
            ((10.0 * *error).clamp(1e3 * f64::EPSILON * k as f64, 0.3), Vec::new());
        for (e, &value) in eigen.values.iter().enumerate() {
            let v = eigen.vector(e);
            vector::combine_with(&mut p, 0.0, k, |i| (v[i] * own[i], &directions[i * n..][..n]));
            if value.abs() <= blur {
                memory::reserve(&mut weaker, n).map(|()| weaker.extend(&p))?;
                continue;
            }
            let c = vector::dot(v, slopes);
            vector::add(s, -c / value.abs(), &p);
            decrease += 0.5 * c * c / value.abs();
            if value < 0.0 {
                doubts.push(&p, run)?;
            }
        }
        directions = weaker;
    }
    directions.chunks(n).try_for_each(|p| doubts.push(p, run))?;
    Ok(decrease)
}
