//! The choice of instruction set, made at run time.
//!
//! A kernel is plain Rust over fixed lanes, compiled once for each level. Its sums run in the same
//! order at every level and nothing is fused, so all levels give the same bits. The levels are
//! the target's baseline and, through pulp, x86-64-v3 (AVX2).

#[cfg(target_arch = "x86_64")]
use pulp::x86::V3;

/// Evaluates an expression compiled for the best level that this processor has, which it can take
/// as `|level|`. Whatever the expression calls must be `#[inline(always)]` to be compiled with it.
macro_rules! vectorized {
    (|$level:pat_param| $kernel:expr) => {
        $crate::sys::simd::dispatch(
            #[inline(always)]
            |$level| $kernel,
        )
    };
    ($kernel:expr) => {
        $crate::sys::simd::vectorized!(|_| $kernel)
    };
}
pub(crate) use vectorized;

/// The instruction set of the running kernel: a constant once inlined, so branches on it vanish.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    #[cfg(target_arch = "x86_64")]
    avx2: Option<V3>,
}

#[inline(always)]
pub(crate) fn dispatch<T>(kernel: impl FnOnce(Level) -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = V3::try_new() {
        return simd.vectorize(
            #[inline(always)]
            move || kernel(Level { avx2: Some(simd) }),
        );
    }
    kernel(Level {
        #[cfg(target_arch = "x86_64")]
        avx2: None,
    })
}

/// Four doubles, worked on as one register where the level has one that wide.
pub(crate) type Quad = [f64; 4];

/// Defines a lane-wise operation on quads. Left to itself, the compiler does not put gathered
/// values in one register, so pulp's operation is named.
macro_rules! lanewise {
    ($name:ident, $operation:ident, |$a:ident, $b:ident| $lane:expr) => {
        #[inline(always)]
        pub(crate) fn $name(self, a: Quad, b: Quad) -> Quad {
            #[cfg(target_arch = "x86_64")]
            if let Some(simd) = self.avx2 {
                return pulp::cast(simd.$operation(pulp::cast(a), pulp::cast(b)));
            }
            let lane = |$a: f64, $b: f64| $lane;
            [lane(a[0], b[0]), lane(a[1], b[1]), lane(a[2], b[2]), lane(a[3], b[3])]
        }
    };
}

impl Level {
    lanewise!(add, add_f64x4, |a, b| a + b);
    lanewise!(multiply, mul_f64x4, |a, b| a * b);
    lanewise!(and, and_f64x4, |a, b| f64::from_bits(a.to_bits() & b.to_bits()));
}

pub(crate) const CACHE_LINE: usize = 64;

/// Hints that the cache line at `address` will soon be read.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
