//! log(1 + exp(−yz)), with an exponential and a logarithm of its own that can be vectorised.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

use super::row_loss::{Properties, RowLoss, Smoothness, slopes_of_margin};

#[derive(Clone, Copy)]
pub(super) struct Logistic;

impl RowLoss for Logistic {
    const PROPERTIES: Properties = Properties {
        classifies: true,
        smoothness: Smoothness::Twice,
        is_bounded_below: true,
        has_flat_tail: true,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let [loss, wrong, variance] = logistic(y * z);
        [loss, -y * wrong, variance]
    }

    #[inline(always)]
    fn slopes(self, y: f64) -> [f64; 2] {
        slopes_of_margin(y, 1.0)
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        let p = -y * u;
        if p > 0.0 && p < 1.0 { p * p.ln() + (1.0 - p) * (-p).ln_1p() } else { 0.0 }
    }
}

/// log(1 + e⁻ᵐ), the probability 1 / (1 + eᵐ) of the wrong class, and that times its complement.
#[inline(always)]
fn logistic(margin: f64) -> [f64; 3] {
    let odds = exp_of_negative(margin.abs());
    let likelier = 1.0 / (1.0 + odds);
    let (excess, wrong) = if margin < 0.0 { (-margin, likelier) } else { (0.0, odds * likelier) };
    [excess + log_of_one_plus(odds), wrong, odds * likelier * likelier]
}

/// Σ cₖ·xᵏ, as two interleaved Horner chains so that their latencies overlap.
#[inline(always)]
fn polynomial<const PAIRS: usize>(x: f64, coefficients: [[f64; 2]; PAIRS]) -> f64 {
    let square = x * x;
    let [mut even, mut odd] = coefficients[PAIRS - 1];
    for [a, b] in coefficients[..PAIRS - 1].iter().rev() {
        (even, odd) = (even * square + a, odd * square + b);
    }
    even + x * odd
}

/// e⁻ˣ for x ≥ 0, as 2ᵏ·eʳ with |r| ≤ ½·log 2. It is zero where it would be subnormal.
#[inline(always)]
fn exp_of_negative(x: f64) -> f64 {
    const ROUNDER: f64 = (3u64 << 51) as f64;
    // log 2 in two parts, the first so short that its multiples are exact.
    const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
    const LN_2_TAIL: f64 = 4.7493250390316726e-07;
    const TAYLOR: [[f64; 2]; 7] = {
        let (mut terms, mut k) = ([[1.0; 2]; 7], 2);
        while k < 14 {
            terms[k / 2][k % 2] = terms[(k - 1) / 2][(k - 1) % 2] / k as f64;
            k += 1;
        }
        terms
    };
    let rounded = ROUNDER - x * LOG2_E;
    let k = rounded - ROUNDER;
    let r = (-x - k * LN_2_HEAD) - k * LN_2_TAIL;
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    if x < 708.0 { power * polynomial(r, TAYLOR) } else { 0.0 }
}

/// log(1 + x) for x in [0, 1].
#[inline(always)]
fn log_of_one_plus(x: f64) -> f64 {
    let (shift, base) = if x > SQRT_2 - 1.0 { (1.0, LN_2) } else { (0.0, 0.0) };
    base + twice_atanh((x - shift) / (x + (2.0 + shift)))
}

/// log((1 + s) / (1 − s)) for |s| ≤ 0.172, by its series.
#[inline(always)]
pub(crate) fn twice_atanh(s: f64) -> f64 {
    const SERIES: [[f64; 2]; 5] = {
        let (mut terms, mut k) = ([[0.0; 2]; 5], 0);
        while k < 10 {
            terms[k / 2][k % 2] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    s * polynomial(s * s, SERIES)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_the_standard_library_to_a_few_ulps() {
        for step in -70_000..70_000 {
            let margin = f64::from(step) * 0.010_01;
            let odds = (-margin.abs()).exp();
            let expected = [
                (-margin).max(0.0) + odds.ln_1p(),
                1.0 / (1.0 + margin.exp()),
                odds / (1.0 + odds).powi(2),
            ];
            for (found, expected) in logistic(margin).into_iter().zip(expected) {
                assert!(
                    (found - expected).abs() <= 1e-15 * expected,
                    "{margin}: {found} {expected}"
                );
            }
        }
    }

    #[test]
    fn huge_margins_do_not_overflow() {
        assert_eq!(logistic(-1000.0), [1000.0, 1.0, 0.0]);
        assert_eq!(logistic(1e300), [0.0, 0.0, 0.0]);
    }
}
