//! Which cases run, and the random numbers of each.

use std::ops::Range;

use fastrand::Rng;

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect(name))
}

pub fn seeds(default_count: u64) -> Range<u64> {
    let all = 0..variable("TRSOLVE_CASES").unwrap_or(default_count);
    variable("TRSOLVE_SEED").map_or(all, |seed| seed..seed + 1)
}

pub fn is_verbose() -> bool {
    variable("TRSOLVE_SEED").is_some()
}

/// The finaliser of SplitMix64.
pub fn mix(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

/// One of a seed's independent streams.
pub fn stream(seed: u64, index: u64) -> Rng {
    Rng::with_seed(mix(mix(seed) + index))
}

pub fn pick<T: Copy>(choices: &[T], random: &mut Rng) -> T {
    choices[random.usize(..choices.len())]
}

pub fn chance(probability: f64, random: &mut Rng) -> bool {
    random.f64() < probability
}
