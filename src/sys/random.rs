//! Seeded random numbers, so that every run gives the same bits.

use fastrand::Rng;

pub(crate) struct Random(Rng);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Rng::with_seed(seed))
    }

    /// Uniform on (0, 1].
    pub(crate) fn uniform(&mut self) -> f64 {
        1.0 - self.0.f64()
    }

    /// A standard normal that depends on `index` alone, so that ranks can each draw their part of
    /// one vector. By Box and Muller, it is √(−2 ln u)·cos(2πv) for uniform u and v.
    pub(crate) fn normal_at(index: usize) -> f64 {
        // Neighbouring seeds give related streams; `fork` hashes the seed first.
        let mut random = Self(Rng::with_seed(index as u64).fork());
        (-2.0 * libm::log(random.uniform())).sqrt()
            * libm::cos(std::f64::consts::TAU * random.uniform())
    }

    /// A random sign, times a size from 0.7 to 1.3 so that no sum of them cancels exactly. It too
    /// depends on `index` alone.
    pub(crate) fn sign_at(index: usize) -> f64 {
        let uniform = Self(Rng::with_seed(index as u64).fork()).uniform() - 0.5;
        0.7f64.copysign(uniform) + 1.2 * uniform
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        self.0.shuffle(items);
    }
}

/// Importance sampling: about this `fraction` of `weight` is left nonzero, and its expected value is `whole`.
pub(crate) fn sample(whole: &[f64], fraction: f64, weight: &mut [f64]) {
    let threshold = whole.iter().sum::<f64>() / (fraction * whole.len() as f64);
    let mut random = Random::new(fraction.to_bits());
    for (weight, &whole) in weight.iter_mut().zip(whole) {
        *weight = if whole > threshold * random.uniform() { whole.max(threshold) } else { 0.0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normals_have_the_right_moments_and_uncorrelated_neighbours() {
        const N: usize = 200_000;
        let z: Vec<f64> = (0..N + 4096).map(Random::normal_at).collect();
        // Each term has mean 0 and the given variance; five standard errors are allowed.
        let is_centred = |variance: f64, term: &dyn Fn(usize) -> f64| {
            (0..N).map(term).sum::<f64>().abs() < 5.0 * (variance * N as f64).sqrt()
        };
        let excess = |i: usize| z[i] * z[i] - 1.0;
        assert!(is_centred(1.0, &|i| z[i]) && is_centred(2.0, &excess));
        assert!(is_centred(96.0, &|i| z[i].powi(4) - 3.0));
        for lag in (1..=16).chain([64, 256, 4096]) {
            assert!(is_centred(1.0, &|i| z[i] * z[i + lag]), "lag {lag}");
            assert!(is_centred(4.0, &|i| excess(i) * excess(i + lag)), "squares at lag {lag}");
        }
    }
}
