//! Random numbers for tests.

use fastrand::Rng;

pub fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

pub fn power_of_ten(low: f64, high: f64, random: &mut Rng) -> f64 {
    10f64.powf(low + (high - low) * random.f64())
}
