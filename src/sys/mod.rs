//! What the machine offers: memory, SIMD, threads and random numbers.

pub(crate) mod memory;
pub(crate) mod pool;
pub(crate) mod random;
pub(crate) mod simd;
mod workers;
