//! log Σₖ exp(zₖ) − z_y, for rows that have a z for each class.
//!
//! With p the probabilities and c the row's cost, the slopes are c·(p − e_y). The Hessian is
//! c·(diag(p) − ppᵀ), and is held as the weights w = c·p. Where pₖ is near 1, 1 − pₖ is taken as the
//! sum of the others, so that it keeps its digits.

use super::block_loss::BlockLoss;
use super::elementary::exp_of_negative;
use super::row_loss::{Properties, Smoothness, Target};
use crate::error::Result;
use crate::linalg::vector::add_kernel;
use crate::matrix::{Design, RowHessian, Scratch};
use crate::sys::simd::vectorized;

#[derive(Clone, Copy)]
pub(super) struct Multinomial;

impl BlockLoss for Multinomial {
    const PROPERTIES: Properties = Properties {
        target: Target::Class,
        smoothness: Smoothness::Twice,
        is_bounded_below: true,
        has_flat_tail: true,
        has_dual_step: false,
        parameter: None,
    };
    const HESSIAN: &'static dyn RowHessian = &Self;

    fn outputs(self, y: &[f64]) -> usize {
        1 + y.iter().fold(1.0, |last, y| y.max(last)) as usize
    }

    #[inline(always)]
    fn evaluate(self, z: &[f64], y: &[f64], cost: &[f64], out: [&mut [f64]; 3]) {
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

    /// loss*(u) = Σ q·log q, for probabilities q = u + e_y.
    fn conjugate(self, scale: f64, a: &[f64], y: &[f64], cost: &[f64]) -> f64 {
        let of_row = |((a, &y), &cost): ((&[f64], &f64), &f64)| {
            let term = |(k, a): (usize, &f64)| match (k == y as usize, scale * a / cost) {
                (true, u) if u > -1.0 => (1.0 + u) * u.ln_1p(),
                (false, u) if u > 0.0 => u * u.ln(),
                (true, u) if u >= -1.0 - f64::EPSILON => 0.0,
                (false, 0.0) => 0.0,
                _ => f64::INFINITY,
            };
            cost * a.iter().enumerate().map(term).sum::<f64>()
        };
        let rows = a.chunks((a.len() / y.len().max(1)).max(1)).zip(y).zip(cost);
        rows.filter(|(_, cost)| **cost > 0.0).map(of_row).sum()
    }
}

impl RowHessian for Multinomial {
    fn ignores_shift(&self) -> bool {
        true
    }

    fn multiply(&self, classes: usize, weight: &[f64], t: &[f64], out: &mut [f64]) {
        out.copy_from_slice(t);
        vectorized!(
            weight.chunks(classes).zip(out.chunks_mut(classes)).for_each(|(w, t)| weigh(w, t))
        )
    }

    fn diagonal(&self, classes: usize, weight: &[f64], out: &mut [f64]) {
        for (weight, out) in weight.chunks(classes).zip(out.chunks_mut(classes)) {
            let total = total(weight);
            out.iter_mut().zip(weight).for_each(|(out, &w)| *out = variance(w, weight, total));
        }
    }

    fn entries(&self, classes: usize, weight: &[f64], [k, l]: [usize; 2], out: &mut [f64]) {
        for (w, out) in weight.chunks(classes).zip(out) {
            *out = if k == l { variance(w[k], w, total(w)) } else { w[k] / total(w) * w[l] };
        }
    }

    fn add_to(&self, classes: usize, weight: &[f64], out: &mut [f64]) {
        for weight in weight.chunks(classes) {
            let total = total(weight);
            for (k, line) in out.chunks_mut(classes).enumerate() {
                let diagonal = line[k] + variance(weight[k], weight, total);
                add_kernel(line, -weight[k] / total, weight);
                line[k] = diagonal;
            }
        }
    }

    fn gram(
        &self,
        (design, weight): (&Design, &[f64]),
        base: (f64, &[f64]),
        v: &[f64],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<()> {
        design.gram_each(base, (weight, weigh), v, out, scratch)
    }
}

/// Σ w, kept above 0 so that it can divide.
#[inline(always)]
fn total(weight: &[f64]) -> f64 {
    weight.iter().sum::<f64>().max(f64::MIN_POSITIVE)
}

/// c·p·(1 − p), for the weight w among a row's.
#[inline(always)]
fn variance(w: f64, row: &[f64], total: f64) -> f64 {
    let others = if w > 0.5 * total { row.iter().filter(|&&v| v < w).sum() } else { total - w };
    w / total * others
}

/// t ← H·t for one row. With few classes the loops cost more than the arithmetic, so are unrolled.
#[inline(always)]
fn weigh(weight: &[f64], t: &mut [f64]) {
    macro_rules! unrolled {
        ($($classes:literal)+) => {
            match weight.len() {
                $($classes => weigh_kernel(weight, &mut t[..$classes]),)+
                _ => weigh_kernel(weight, t),
            }
        };
    }
    unrolled!(3 4 5 6 7 8 9 10)
}

/// H·t = w∘(s − pᵀs) for s = t − origin, whatever the origin. It is tₖ if some pₖ > ½, so that
/// sₖ − pᵀs does not cancel.
#[inline(always)]
fn weigh_kernel(weight: &[f64], t: &mut [f64]) {
    let total = sum_of(weight, t, |w, _| w).max(f64::MIN_POSITIVE);
    let origin = sum_of(weight, t, |w, t| if w > 0.5 * total { t } else { 0.0 });
    let mean = sum_of(weight, t, |w, t| w * (t - origin)) / total;
    t.iter_mut().zip(weight).for_each(|(t, w)| *t = w * ((*t - origin) - mean));
}

/// Σ term(wₖ, tₖ), in four lanes.
#[inline(always)]
fn sum_of(w: &[f64], t: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((w, w_rest), (t, t_rest)) = (w.as_chunks::<4>(), t[..w.len()].as_chunks::<4>());
    let mut lanes = [-0.0; 4];
    for (w, t) in w.iter().zip(t) {
        (0..4).for_each(|lane| lanes[lane] += term(w[lane], t[lane]));
    }
    let wide = (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
    w_rest.iter().zip(t_rest).fold(wide, |sum, (&w, &t)| sum + term(w, t))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_keep_their_digits_where_one_class_is_nearly_certain() {
        // c = 2 and p = (1e-30, 1, 3e-30), so H[k, l] = −2·pₖ·pₗ and each line adds up to 0.
        let weight = [2e-30, 2.0, 6e-30];
        let expected = [2e-30, -2e-30, -6e-60, -2e-30, 8e-30, -6e-30, -6e-60, -6e-30, 6e-30_f64];
        let (mut sum, mut diagonal, mut entry) = ([0.0; 9], [0.0; 3], [0.0]);
        Multinomial.add_to(3, &weight, &mut sum);
        Multinomial.diagonal(3, &weight, &mut diagonal);
        for (at, expected) in expected.into_iter().enumerate() {
            Multinomial.entries(3, &weight, [at / 3, at % 3], &mut entry);
            let mut ratios = vec![sum[at] / expected, entry[0] / expected.abs()];
            ratios.extend((at % 4 == 0).then(|| diagonal[at / 3] / expected));
            assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-15), "{at}: {ratios:?}");
        }
    }
}
