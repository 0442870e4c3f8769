//! log Σₖ exp(zₖ) − z_y, for rows that have a z for each class.
//!
//! With p the probabilities and c the row's cost, the slopes are c·(p − e_y). The Hessian is
//! c·(diag(p) − ppᵀ), and is held as the weights w = c·p. Where pₖ is near 1, 1 − pₖ is taken as the
//! sum of the others, so that it keeps its digits.

use super::block_loss::BlockLoss;
use super::elementary::{exp_of_negative, log, log_beside_one};
use super::row_loss::{Properties, Smoothness, Target};
use crate::error::Result;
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
        has_dual_step: true,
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
            let top = largest(z);
            for (out, z) in below_top.iter_mut().zip(z) {
                // 0·z is NaN if z has overflowed.
                *out = top - z + 0.0 * z;
            }
        }
        for (odds, &below_top) in slope.iter_mut().zip(&*weight) {
            *odds = exp_of_negative(below_top) + 0.0 * below_top;
        }
        let rows = slope.chunks_mut(classes).zip(weight.chunks_mut(classes));
        for ((slope, weight), (value, (&y, &cost))) in
            rows.zip(value.iter_mut().zip(y.iter().zip(cost)))
        {
            // The other classes are summed apart, so that a loss near 0 keeps its digits.
            let (own, below_top) = (std::mem::take(&mut slope[y as usize]), weight[y as usize]);
            let others = sum_of(slope, slope, |odds, _| odds);
            *value = cost * (below_top + log_beside_one(own + others, others + (own - 1.0)));
            let scale = cost / (own + others);
            for (slope, weight) in slope.iter_mut().zip(&mut *weight) {
                (*slope, *weight) = (scale * *slope, scale * *slope);
            }
            (slope[y as usize], weight[y as usize]) = (-scale * others, scale * own);
            if cost == 0.0 {
                slope.iter_mut().chain(weight).chain([value]).for_each(|term| *term = 0.0);
            }
        }
    }

    /// loss*(u) = Σ q·log q, for probabilities q = u + e_y.
    #[inline(always)]
    fn conjugate(self, scale: f64, a: &[f64], y: &[f64], cost: &[f64]) -> f64 {
        let (rows, mut sum) = (a.chunks((a.len() / y.len().max(1)).max(1)).zip(y).zip(cost), 0.0);
        for ((a, &y), &cost) in rows.filter(|(_, cost)| **cost > 0.0) {
            let (scale, before, after) = (scale / cost, &a[..y as usize], &a[y as usize + 1..]);
            let own = match scale * a[y as usize] {
                u if u > -1.0 => (1.0 + u) * log_beside_one(1.0 + u, u),
                u if u >= -1.0 - 2.0 * f64::EPSILON => 0.0,
                _ => f64::INFINITY,
            };
            sum += cost * (own + entropy(scale, before) + entropy(scale, after));
        }
        sum
    }
}

/// Σ q·log q for q = scale·a, which is infinite if any q is negative.
#[inline(always)]
fn entropy(scale: f64, a: &[f64]) -> f64 {
    sum_of(
        a,
        a,
        #[inline(always)]
        |a, _| if scale * a >= 0.0 { scale * a * log(scale * a + 0.0) } else { f64::INFINITY },
    )
}

impl RowHessian for Multinomial {
    fn ignores_shift(&self) -> bool {
        true
    }

    fn multiply(&self, classes: usize, weight: &[f64], t: &[f64], out: &mut [f64]) {
        out.copy_from_slice(t);
        vectorized!(for (w, t) in weight.chunks(classes).zip(out.chunks_mut(classes)) {
            weigh(w, t);
        })
    }

    fn diagonal(&self, classes: usize, weight: &[f64], out: &mut [f64]) {
        vectorized!(for (weight, out) in weight.chunks(classes).zip(out.chunks_mut(classes)) {
            let total = total(weight);
            let is_most = |w: f64| w > 0.5 * total;
            let rest = sum_of(weight, weight, |w, _| if is_most(w) { 0.0 } else { w });
            for (out, &w) in out.iter_mut().zip(weight) {
                *out = w / total * if is_most(w) { rest } else { total - w };
            }
        })
    }

    fn couplings(&self, classes: usize, weight: &[f64], out: &mut [f64]) {
        vectorized!(for (weight, out) in weight.chunks(classes).zip(out.chunks_mut(classes)) {
            let scale = 1.0 / total(weight).sqrt();
            out.iter_mut().zip(weight).for_each(|(out, w)| *out = scale * w);
        })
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
    sum_of(weight, weight, |w, _| w).max(f64::MIN_POSITIVE)
}

/// The largest z, found in four lanes.
#[inline(always)]
fn largest(z: &[f64]) -> f64 {
    let (larger, (wide, rest)) =
        (|a: f64, b: &f64| if *b > a { *b } else { a }, z.as_chunks::<4>());
    let lanes =
        wide.iter().fold([f64::MIN; 4], |top, z| std::array::from_fn(|l| larger(top[l], &z[l])));
    rest.iter().fold(lanes.iter().fold(f64::MIN, larger), larger)
}

/// t ← H·t for one row. With few classes the loops cost more than the arithmetic, so they are
/// unrolled.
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

/// H·t = w∘(s − pᵀs) for s = t − origin, whatever the origin. The origin is tₖ if some pₖ > ½, so
/// that sₖ − pᵀs does not cancel.
#[inline(always)]
fn weigh_kernel(weight: &[f64], t: &mut [f64]) {
    let total = total(weight);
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
        for lane in 0..4 {
            lanes[lane] += term(w[lane], t[lane]);
        }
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
        let sum = Multinomial::HESSIAN.sum(3, &weight).unwrap();
        for (found, expected) in sum.into_iter().zip(expected) {
            assert!((found / expected - 1.0).abs() < 1e-15, "{found} for {expected}");
        }
    }
}
