//! An exponential and a logarithm without branches or calls, so that they can be vectorised.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, SQRT_2};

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

/// 1 / k!, in pairs.
const TAYLOR: [[f64; 2]; 7] = {
    let (mut terms, mut k) = ([[1.0; 2]; 7], 2);
    while k < 14 {
        terms[k / 2][k % 2] = terms[(k - 1) / 2][(k - 1) % 2] / k as f64;
        k += 1;
    }
    terms
};

/// e⁻ˣ for x ≥ 0, as 2ᵏ·eʳ with |r| ≤ ½·log 2. It is zero where it would be subnormal.
#[inline(always)]
pub(crate) fn exp_of_negative(x: f64) -> f64 {
    const ROUNDER: f64 = (3u64 << 51) as f64;
    // log 2 in two parts, the first so short that its multiples are exact.
    const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);
    const LN_2_TAIL: f64 = 4.7493250390316726e-07;
    let rounded = ROUNDER - x * LOG2_E;
    let k = rounded - ROUNDER;
    let r = (-x - k * LN_2_HEAD) - k * LN_2_TAIL;
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    if x < 708.0 { power * polynomial(r, TAYLOR) } else { 0.0 }
}

/// eˣ for any x.
#[inline(always)]
pub(super) fn exp(x: f64) -> f64 {
    let lesser = exp_of_negative(x.abs());
    if x > 0.0 { 1.0 / lesser } else { lesser }
}

/// The greatest |x| for [`exp_remainder`].
pub(super) const SHORT: f64 = 0.0625;

/// eˣ − 1 − x for |x| ≤ [`SHORT`], by its series.
#[inline(always)]
pub(super) fn exp_remainder(x: f64) -> f64 {
    x * x * polynomial(x, [TAYLOR[1], TAYLOR[2], TAYLOR[3], TAYLOR[4]])
}

/// log(1 + x) for x in [0, 1].
#[inline(always)]
pub(super) fn log_of_one_plus(x: f64) -> f64 {
    let (shift, base) = if x > SQRT_2 - 1.0 { (1.0, LN_2) } else { (0.0, 0.0) };
    base + twice_atanh((x - shift) / (x + (2.0 + shift)))
}

/// log x for x > 0. It is NaN unless x is finite, and about −709 if x is subnormal.
#[inline(always)]
pub(crate) fn log(x: f64) -> f64 {
    log_beside_one(x, x - 1.0)
}

/// The same, given x − 1 to more digits. x = 2ᵏ·f, with f from √½ to √2.
#[inline(always)]
pub(super) fn log_beside_one(x: f64, excess: f64) -> f64 {
    // For a small whole k, the low bits of 2⁵² + k are k. That replaces a cast, which is not
    // vectorised.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(bits >> 52 | SHIFT.to_bits()) - (SHIFT + 1023.0);
    let f = f64::from_bits((bits & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let excess = if k == 0.0 { excess } else { f - 1.0 };
    k * LN_2 + twice_atanh(excess / (excess + 2.0)) + 0.0 * x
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
    fn logarithms_agree_with_the_standard_library_to_a_few_ulps() {
        for x in (-70_000..70_000).map(|step| (f64::from(step) * 0.010_01).exp()) {
            for (found, expected) in [(log(x), x.ln()), (log_beside_one(1.0 + x, x), x.ln_1p())] {
                assert!((found - expected).abs() <= 1e-15 * expected.abs(), "{x}: {found}");
            }
        }
        assert!(log(f64::INFINITY).is_nan() && log(f64::NAN).is_nan());
    }
}
