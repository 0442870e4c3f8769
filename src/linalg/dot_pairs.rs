//! Gram-Schmidt on two vectors at once, so that a basis too large for the cache is read only once.
//!
//! As in `vector`, the bits depend on neither the thread count nor the instruction set.

use std::array::from_fn;

use super::vector::{self, GRAIN, TILE, dot_kernel};
use crate::sys::pool;
use crate::sys::simd::vectorized;

/// Vectors of the basis that are read side by side, which keeps more reads in flight.
const STREAMS: usize = 4;

/// Sets `out[k]` to the inner products of `x(k)` with the two vectors of `pair`.
pub(crate) fn dots<'a>(
    pair: [&[f64]; 2],
    out: &mut [[f64; 2]],
    x: impl Fn(usize) -> &'a [f64] + Sync,
) {
    let (length, count) = (pair[0].len(), out.len());
    let size = count.div_ceil(pool::parts(length * count, GRAIN)).max(1).next_multiple_of(STREAMS);
    pool::each(out.chunks_mut(size).enumerate(), |(part, out)| {
        let groups = (part * size..).step_by(STREAMS).zip(out.chunks_mut(STREAMS));
        vectorized!(|level| for (first, out) in groups {
            // The last group repeats the last vector to fill its streams.
            let x = |k: usize| &x((first + k).min(count - 1))[..length];
            let streams: [_; STREAMS] = from_fn(|k| x(k).as_chunks());
            let pair = pair.map(|v| v[..length].as_chunks());
            let mut sums = [[[0.0; 4]; 2]; STREAMS];
            for i in 0..length / 4 {
                for (sums, (x, _)) in sums.iter_mut().zip(streams) {
                    for (sum, (v, _)) in sums.iter_mut().zip(pair) {
                        *sum = level.add(*sum, level.multiply(x[i], v[i]));
                    }
                }
            }
            for ((out, sums), (_, rest)) in out.iter_mut().zip(sums).zip(streams) {
                *out = from_fn(|v| sums[v].iter().sum::<f64>() + dot_kernel(rest, pair[v].1));
            }
        })
    });
}

/// Subtracts `multiples[k]` of each `x(k)` from the two vectors.
pub(crate) fn subtract<'a>(
    [u, v]: [&mut [f64]; 2],
    multiples: &[[f64; 2]],
    x: impl Fn(usize) -> &'a [f64] + Sync,
) {
    let count = multiples.len();
    let size = u.len().div_ceil(vector::parts(u.len(), 2 * count)).max(1);
    let parts = u.chunks_mut(size).zip(v.chunks_mut(size)).enumerate();
    pool::each(parts, |(part, (u, v))| {
        let tiles = u.chunks_mut(TILE).zip(v.chunks_mut(TILE));
        vectorized!(for (at, (u, v)) in (part * size..).step_by(TILE).zip(tiles) {
            let length = u.len();
            for first in (0..count).step_by(STREAMS) {
                // The last group fills its streams with zero multiples.
                let terms: [_; STREAMS] = from_fn(|k| {
                    let multiples = multiples.get(first + k).copied().unwrap_or_default();
                    (multiples, &x((first + k).min(count - 1))[at..][..length])
                });
                for (i, (u, v)) in u.iter_mut().zip(&mut v[..length]).enumerate() {
                    (*u, *v) = terms
                        .iter()
                        .fold((*u, *v), |rest, ([a, b], x)| (rest.0 - a * x[i], rest.1 - b * x[i]));
                }
            }
        })
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::vector::tests::{in_turn, lanes, numbers};

    /// Four interleaved lanes added in turn, and then the remainder.
    fn scalar_dot(a: &[f64], b: &[f64]) -> f64 {
        let terms: Vec<f64> = a.iter().zip(b).map(|(a, b)| a * b).collect();
        let (lane, rest) = lanes::<4>(&terms);
        in_turn(lane) + in_turn(rest.iter().copied())
    }

    #[test]
    fn projections_have_the_bits_of_their_scalar_definition() {
        for (n, count) in
            [0, 3, 4, 517, 20_001].into_iter().flat_map(|n| (0..10).map(move |k| (n, k)))
        {
            let list: Vec<Vec<f64>> = (0..count).map(|k| numbers(n, k)).collect();
            let pair = [numbers(n, 13), numbers(n, 17)];
            let products: Vec<[f64; 2]> =
                list.iter().map(|x| pair.each_ref().map(|v| scalar_dot(x, v))).collect();
            let mut remainders = pair.clone();
            for (x, products) in list.iter().zip(&products) {
                for (v, a) in remainders.iter_mut().zip(products) {
                    v.iter_mut().zip(x).for_each(|(v, x)| *v -= a * x);
                }
            }
            pool::on_each_thread_count(|| {
                let (mut found, mut left) = (vec![[f64::NAN; 2]; list.len()], pair.clone());
                dots([&pair[0], &pair[1]], &mut found, |k| &list[k]);
                assert_eq!(found, products, "length {n}");
                subtract(left.each_mut().map(Vec::as_mut_slice), &found, |k| &list[k]);
                assert!(left == remainders, "length {n}");
            });
        }
    }
}
