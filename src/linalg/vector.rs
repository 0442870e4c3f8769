//! Dense vector kernels. Their bits depend on neither the thread count nor the instruction set,
//! so ranks that hold copies of a vector take the same decisions.

use crate::sys::pool;
use crate::sys::simd::vectorized;

/// Entries of each vector handled at a time, so that a kernel over many vectors stays in L1.
pub(super) const TILE: usize = 512;
/// A sum is cut into at most this many segments, by its length alone, and threads share them out.
const MAX_SEGMENTS: usize = 16;
/// The fewest entries in a segment, or in a thread's part.
const MIN_PART: usize = 4096;
/// The fewest multiplications that are worth a thread.
pub(super) const GRAIN: usize = 24_000;
/// Inner products taken in one sweep.
const BATCH: usize = 32;

pub(super) fn parts(length: usize, cost: usize) -> usize {
    if length < 2 * MIN_PART { 1 } else { pool::parts(length * cost, GRAIN).min(length / MIN_PART) }
}

/// aᵀb on this thread, for use inside a `vectorized!` kernel.
#[inline(always)]
pub(crate) fn dot_kernel(a: &[f64], b: &[f64]) -> f64 {
    let (a_wide, a_rest) = a.as_chunks::<16>();
    let (b_wide, b_rest) = b[..a.len()].as_chunks::<16>();
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    if a_wide.is_empty() {
        return rest;
    }
    let mut lanes = [0.0; 16];
    for (a, b) in a_wide.iter().zip(b_wide) {
        for lane in 0..16 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    // Without the barrier the compiler shuffles lanes inside the loop to suit the final sum.
    let lanes = std::hint::black_box(lanes);
    let quad: [f64; 4] =
        std::array::from_fn(|i| (lanes[i] + lanes[i + 4]) + (lanes[i + 8] + lanes[i + 12]));
    (quad[0] + quad[2]) + (quad[1] + quad[3]) + rest
}

/// out += a·x on this thread, for use inside a `vectorized!` kernel.
#[inline(always)]
pub(crate) fn add_kernel(out: &mut [f64], a: f64, x: &[f64]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out += a * x);
}

/// Sets `out[k]` to the inner product of `pair(k)`. All the vectors have one length.
pub(crate) fn dots<'a>(out: &mut [f64], pair: impl Fn(usize) -> (&'a [f64], &'a [f64]) + Sync) {
    for (batch, out) in out.chunks_mut(BATCH).enumerate() {
        let (count, length) = (out.len(), pair(0).0.len());
        let sum_over = |start: usize, end: usize, sums: &mut [f64]| {
            vectorized!(for tile in (start..end).step_by(TILE) {
                let tile = tile..end.min(tile + TILE);
                for (k, sum) in sums.iter_mut().enumerate() {
                    let (a, b) = pair(batch * BATCH + k);
                    *sum += dot_kernel(&a[tile.clone()], &b[tile.clone()]);
                }
            })
        };
        out.fill(0.0);
        if length < 2 * MIN_PART {
            sum_over(0, length, out);
            continue;
        }
        let segments = 1 << (length / MIN_PART).min(MAX_SEGMENTS).ilog2();
        let per_part = usize::div_ceil(segments, parts(length, count));
        let mut partial = [[0.0; BATCH]; MAX_SEGMENTS];
        pool::each(partial[..segments].chunks_mut(per_part).enumerate(), |(part, partial)| {
            for (segment, sums) in (part * per_part..).zip(partial) {
                let edge = |segment: usize| segment * length / segments;
                sum_over(edge(segment), edge(segment + 1), &mut sums[..count]);
            }
        });
        partial[..segments].iter().for_each(|sums| add_kernel(out, 1.0, sums));
    }
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut out = [0.0];
    dots(&mut out, |_| (a, b));
    out[0]
}

/// Calls `work(start, part)` on parts of `out`, which cost about `cost` multiplications an entry.
pub(crate) fn update(out: &mut [f64], cost: usize, work: impl Fn(usize, &mut [f64]) + Sync) {
    let parts = parts(out.len(), cost);
    if parts == 1 {
        return work(0, out);
    }
    let size = out.len().div_ceil(parts);
    pool::each(out.chunks_mut(size).enumerate(), |(part, out)| work(part * size, out));
}

/// out ← keep·out + Σ aₖ·xₖ, with (aₖ, xₖ) = `term(k)`. With `keep` zero, `out` is not read.
pub(crate) fn combine_with<'a>(
    out: &mut [f64],
    keep: f64,
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [f64]) + Sync,
) {
    if count == 0 {
        return if keep == 0.0 { out.fill(0.0) } else { scale(out, keep) };
    }
    update(out, count + 1, |start, out| {
        vectorized!(for (at, out) in (start..).step_by(TILE).zip(out.chunks_mut(TILE)) {
            let tile = at..at + out.len();
            let (a, x) = term(0);
            let pairs = out.iter_mut().zip(&x[tile.clone()]);
            if keep == 0.0 {
                pairs.for_each(|(out, x)| *out = a * x);
            } else {
                pairs.for_each(|(out, x)| *out = keep * *out + a * x);
            }
            for k in 1..count {
                let (a, x) = term(k);
                add_kernel(out, a, &x[tile.clone()]);
            }
        })
    });
}

/// out ← keep·out + Σ a·x. With `keep` zero, `out` is not read.
pub(crate) fn combine(out: &mut [f64], keep: f64, terms: &[(f64, &[f64])]) {
    combine_with(out, keep, terms.len(), |k| terms[k]);
}

/// out += a·x.
pub(crate) fn add(out: &mut [f64], a: f64, x: &[f64]) {
    combine(out, 1.0, &[(a, x)]);
}

/// out ← a·x.
pub(crate) fn assign(out: &mut [f64], a: f64, x: &[f64]) {
    combine(out, 0.0, &[(a, x)]);
}

/// out ← a·out.
pub(crate) fn scale(out: &mut [f64], a: f64) {
    update(out, 1, |_, out| vectorized!(out.iter_mut().for_each(|out| *out *= a)));
}

/// outᵢ ← a·xᵢ·yᵢ.
pub(crate) fn multiply(out: &mut [f64], a: f64, x: &[f64], y: &[f64]) {
    update(out, 2, |start, out| {
        let factors = x[start..].iter().zip(&y[start..]);
        vectorized!(out.iter_mut().zip(factors).for_each(|(out, (x, y))| *out = a * x * y))
    });
}

/// Σ xᵢ on this thread.
pub(crate) fn sum<T: Copy + Into<f64>>(x: &[T]) -> f64 {
    let (wide, rest) = x.as_chunks::<16>();
    let mut lanes = [0.0; 16];
    vectorized!(for x in wide {
        lanes.iter_mut().zip(x).for_each(|(lane, &x)| *lane += x.into());
    });
    lanes.into_iter().chain(rest.iter().map(|&x| x.into())).sum()
}

pub(crate) fn largest_magnitude(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |largest, x| x.abs().max(largest))
}

/// Whether a sum of squares is far enough from underflow and overflow to be trusted.
pub(crate) fn is_safe_square(square: f64) -> bool {
    (1e-280..1e280).contains(&square.abs())
}

/// The factor by which to scale a vector whose sum of squares was not safe, before trying again.
pub(crate) fn rescue_factor(square: f64) -> f64 {
    2f64.powi(if square.abs() < 1.0 { 600 } else { -600 })
}

/// Σ (factor·aᵢ)·(factor·bᵢ).
pub(crate) fn scaled_dot(factor: f64, a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (factor * a) * (factor * b)).sum()
}

/// ‖x‖ of a vector that is whole on this rank, without underflow or overflow.
pub(crate) fn norm(x: &[f64]) -> f64 {
    let square = dot(x, x);
    if is_safe_square(square) {
        return square.sqrt();
    }
    let factor = rescue_factor(square);
    scaled_dot(factor, x, x).sqrt() / factor
}
