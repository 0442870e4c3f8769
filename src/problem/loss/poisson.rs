//! exp(z) − yz.

use super::elementary::{SHORT, exp, exp_remainder, log};
use super::row_loss::{Properties, RowLoss, Smoothness, Target};

#[derive(Clone, Copy)]
pub(super) struct Poisson;

impl RowLoss for Poisson {
    const PROPERTIES: Properties = Properties {
        target: Target::Count,
        smoothness: Smoothness::Twice,
        is_bounded_below: false,
        has_flat_tail: true,
        has_dual_step: true,
        parameter: None,
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let mean = exp(z);
        [mean - y * z, mean - y, mean]
    }

    #[inline(always)]
    fn slopes(self, y: f64) -> [f64; 2] {
        [-y, f64::INFINITY]
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        let mean = u + y;
        if mean > 0.0 { mean * (log(mean) - 1.0) } else { 0.0 }
    }

    /// loss(z + d) − loss(z) = loss′·d + loss″·(eᵈ − 1 − d), in which y·log y does not cancel.
    #[inline(always)]
    fn change(self, [old, slope, curve]: [f64; 3], d: f64, new: f64) -> f64 {
        // 0·new is NaN if the loss has overflowed.
        let short = slope * d + curve * exp_remainder(d) + 0.0 * new;
        if d.abs() <= SHORT { short } else { new - old }
    }

    /// y·(eᵈ − 1 − d), for d = z − log y.
    fn excess(self, z: f64, y: f64) -> Option<f64> {
        let d = (y > 0.0).then(|| z - y.ln())?;
        Some(if d.abs() <= SHORT {
            y * exp_remainder(d)
        } else {
            self.derivatives(z, y)[1] - y * d
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected values are from decimal arithmetic with 60 digits.
    #[test]
    fn a_large_count_costs_the_change_and_the_excess_no_digits() {
        let (z, y) = (27.6328125, 1e12);
        for (d, expected) in [
            (9.094947017729282e-13, 0.0016307145041457435),
            (-9.5367431640625e-07, -1709.4725289013497),
            (0.0009765625, 2228814.024617364),
            (-0.0625, 1804431067.7227511),
            (0.125, 8387186852.8969965),
        ] {
            let new = Poisson.derivatives(z + d, y)[0];
            let found = Poisson.change(Poisson.derivatives(z, y), d, new);
            assert!((found / expected - 1.0).abs() < 2e-12, "{d}: {found}");
        }
        // One ulp of z is 3e-10 of the first excess.
        for (z, expected) in [
            (27.631, 222.93965002638143),
            (27.6, 476217843.7783511),
            (27.7, 2434700945.3236365),
            (20.0, 6631506281123.958),
        ] {
            let found = Poisson.excess(z, y).unwrap();
            assert!((found / expected - 1.0).abs() < 1e-9, "{z}: {found}");
        }
    }
}
