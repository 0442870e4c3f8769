//! log Σₖ exp(zₖ) − z_y, for rows that have a z for each class, side by side.
//!
//! With p the probabilities and c the row's cost, the slopes are c·(p − e_y). The Hessian is
//! c·(diag(p) − ppᵀ), and is held as the weights c·p.

use super::elementary::exp_of_negative;
use super::row_loss::{Properties, Smoothness, Target};
use crate::linalg::vector::add_kernel;

pub(super) const PROPERTIES: Properties = Properties {
    target: Target::Class,
    smoothness: Smoothness::Twice,
    is_bounded_below: true,
    has_flat_tail: true,
    has_dual_step: false,
    parameter: None,
};

#[inline(always)]
pub(super) fn evaluate_rows(z: &[f64], y: &[f64], cost: &[f64], out: [&mut [f64]; 3]) {
    let (classes, [value, slope, weight]) = ((z.len() / y.len().max(1)).max(1), out);
    for (z, below_top) in z.chunks(classes).zip(weight.chunks_mut(classes)) {
        let top = z.iter().fold(f64::MIN, |top, &z| if z > top { z } else { top });
        // 0·z is NaN if z has overflowed.
        below_top.iter_mut().zip(z).for_each(|(out, z)| *out = top - z + 0.0 * z);
    }
    slope
        .iter_mut()
        .zip(&*weight)
        .for_each(|(odds, &below_top)| *odds = exp_of_negative(below_top) + 0.0 * below_top);
    let rows = slope.chunks_mut(classes).zip(weight.chunks_mut(classes));
    for ((slope, weight), (value, (&y, &cost))) in
        rows.zip(value.iter_mut().zip(y.iter().zip(cost)))
    {
        // The other classes are summed apart, so that a loss near 0 keeps its digits.
        let (own, below_top) = (std::mem::take(&mut slope[y as usize]), weight[y as usize]);
        let others: f64 = slope.iter().sum();
        *value = cost * (below_top + (others + (own - 1.0)).ln_1p());
        let scale = cost / (own + others);
        slope
            .iter_mut()
            .zip(&mut *weight)
            .for_each(|(slope, weight)| (*slope, *weight) = (scale * *slope, scale * *slope));
        (slope[y as usize], weight[y as usize]) = (-scale * others, scale * own);
        if cost == 0.0 {
            slope.iter_mut().chain(weight).chain([value]).for_each(|term| *term = 0.0);
        }
    }
}

/// t ← one row's Hessian times t.
#[inline(always)]
pub(crate) fn weigh(weight: &[f64], t: &mut [f64]) {
    let [total, sum] =
        weight.iter().zip(&*t).fold([0.0; 2], |[total, sum], (w, t)| [total + w, sum + w * t]);
    let mean = if total > 0.0 { sum / total } else { 0.0 };
    t.iter_mut().zip(weight).for_each(|(t, weight)| *t = weight * (*t - mean));
}

/// out ← the diagonal of one row's Hessian.
pub(crate) fn diagonal(weight: &[f64], out: &mut [f64]) {
    let total = weight.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    out.iter_mut().zip(weight).for_each(|(out, weight)| *out = weight * (1.0 - weight / total));
}

/// Adds one row's Hessian to a square matrix.
pub(crate) fn add_hessian(weight: &[f64], sum: &mut [f64]) {
    let total = weight.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    for (k, line) in sum.chunks_mut(weight.len()).enumerate() {
        add_kernel(line, -weight[k] / total, weight);
        line[k] += weight[k];
    }
}

/// The size of entry (k, l) of one row's Hessian, which is negative off the diagonal.
pub(crate) fn coupling(weight: &[f64], k: usize, l: usize) -> f64 {
    let total: f64 = weight.iter().sum();
    if total > 0.0 {
        weight[k] / total * if k == l { total - weight[k] } else { weight[l] }
    } else {
        0.0
    }
}

/// cost·loss*(a / cost) for one row's slopes, which is Σ q·log q for q = a / cost + e_y.
pub(super) fn conjugate(a: impl Iterator<Item = f64>, y: f64, cost: f64) -> f64 {
    let term = |(k, a): (usize, f64)| match (k == y as usize, a / cost) {
        (true, u) if u > -1.0 => (1.0 + u) * u.ln_1p(),
        (false, u) if u > 0.0 => u * u.ln(),
        (is_own, u) if u + f64::from(is_own) >= -f64::EPSILON => 0.0,
        _ => f64::INFINITY,
    };
    cost * a.enumerate().map(term).sum::<f64>()
}
