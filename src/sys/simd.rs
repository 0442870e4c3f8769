//! The choice of instruction set, made at run time.
//!
//! A kernel is plain Rust over fixed lanes, compiled once for each level. Its sums run in the same
//! order at every level and nothing is fused, so all levels give the same bits.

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

/// The instruction set of the running kernel: a constant there, so that tests of it cost nothing.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    #[cfg(target_arch = "x86_64")]
    has_avx2: bool,
}

#[inline(always)]
pub(crate) fn dispatch<T>(kernel: impl FnOnce(Level) -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(kernel: impl FnOnce(Level) -> T) -> T {
            kernel(Level { has_avx2: true })
        }
        // SAFETY: the processor has AVX2.
        return unsafe { with_avx2(kernel) };
    }
    kernel(Level {
        #[cfg(target_arch = "x86_64")]
        has_avx2: false,
    })
}

/// Four doubles, worked on as one register where the level has one that wide.
pub(crate) type Quad = [f64; 4];

/// Defines a lane-wise operation on quads. Left to itself, the compiler does not put gathered
/// values in one register, so the instruction is named.
macro_rules! lanewise {
    ($name:ident, $instruction:ident, |$a:ident, $b:ident| $lane:expr) => {
        #[inline(always)]
        pub(crate) fn $name(self, a: Quad, b: Quad) -> Quad {
            #[cfg(target_arch = "x86_64")]
            if self.has_avx2 {
                use std::arch::x86_64::{__m256d, $instruction};
                use std::mem::transmute;
                // SAFETY: the level says that the processor has AVX2, and a quad has the size of
                // its register.
                return unsafe {
                    let (a, b) = (transmute::<Quad, __m256d>(a), transmute::<Quad, __m256d>(b));
                    transmute::<__m256d, Quad>($instruction(a, b))
                };
            }
            let lane = |$a: f64, $b: f64| $lane;
            [lane(a[0], b[0]), lane(a[1], b[1]), lane(a[2], b[2]), lane(a[3], b[3])]
        }
    };
}

impl Level {
    lanewise!(add, _mm256_add_pd, |a, b| a + b);
    lanewise!(multiply, _mm256_mul_pd, |a, b| a * b);
    lanewise!(and, _mm256_and_pd, |a, b| f64::from_bits(a.to_bits() & b.to_bits()));
}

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
