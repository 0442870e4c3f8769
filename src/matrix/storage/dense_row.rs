//! The kernels on a row or column of a dense block. Any centre is subtracted as entries are read.

use super::row::Row;
use crate::linalg::vector::{LANES, add_lanes};
use crate::sys::simd::{CACHE_LINE, Level, prefetch};

/// How many entries ahead a pass by rows fetches. The processor's own prefetcher stops at each page,
/// and without this a pass from main memory takes 1.4 times as long.
const AHEAD: usize = 512;

/// What is subtracted from the entries of a line: a scalar, or a vector.
pub(in crate::matrix) trait Centre: Copy {
    fn group<const N: usize>(self, at: usize) -> [f64; N];
}

impl Centre for f64 {
    #[inline(always)]
    fn group<const N: usize>(self, _: usize) -> [f64; N] {
        [self; N]
    }
}

impl Centre for &[f64] {
    #[inline(always)]
    fn group<const N: usize>(self, at: usize) -> [f64; N] {
        self[at..at + N].as_chunks().0[0]
    }
}

/// Contiguous entries, which are processed in groups of 16, then of 4, then singly.
#[derive(Clone, Copy)]
pub(in crate::matrix) struct Line<'a, T, C> {
    pub(super) x: &'a [T],
    pub(super) centre: C,
    /// The prefetch distance, in entries.
    pub(super) ahead: usize,
}

impl<T: Copy + Into<f64>, C: Centre> Line<'_, T, C> {
    /// Visits the offset and centred values of each whole group of N entries from `at` on. Returns
    /// the offset after the last group.
    #[inline(always)]
    fn groups<const N: usize>(self, at: usize, mut visit: impl FnMut(usize, [f64; N])) -> usize {
        let groups = self.x[at..].as_chunks::<N>().0;
        for (k, x) in groups.iter().enumerate() {
            let lines = (0..size_of_val(x)).step_by(CACHE_LINE).filter(|_| N > 1);
            lines.for_each(|byte| {
                prefetch(x.as_ptr().wrapping_add(self.ahead).wrapping_byte_add(byte))
            });
            let mut group = self.centre.group::<N>(at + k * N);
            for lane in 0..N {
                group[lane] = x[lane].into() - group[lane];
            }
            visit(at + k * N, group);
        }
        at + groups.len() * N
    }

    #[inline(always)]
    fn sum_groups<const N: usize>(
        self,
        at: usize,
        v: &[f64],
        term: impl Fn(f64, f64) -> f64,
        lanes: &mut [f64; N],
    ) -> usize {
        self.groups::<N>(
            at,
            #[inline(always)]
            |at, x| {
                let v = v.group::<N>(at);
                for lane in 0..N {
                    lanes[lane] += term(x[lane], v[lane]);
                }
            },
        )
    }

    #[inline(always)]
    fn add_groups<const N: usize>(
        self,
        at: usize,
        out: &mut [f64],
        term: impl Fn(f64) -> f64,
    ) -> usize {
        self.groups::<N>(
            at,
            #[inline(always)]
            |at, x| {
                let mut sum = (&*out).group::<N>(at);
                for lane in 0..N {
                    sum[lane] += term(x[lane]);
                }
                out[at..at + N].copy_from_slice(&sum);
            },
        )
    }

    /// Σ term(xⱼ, vⱼ).
    #[inline(always)]
    pub(in crate::matrix) fn sum(self, v: &[f64], term: impl Fn(f64, f64) -> f64 + Copy) -> f64 {
        let (mut quad, mut rest, mut at) = ([0.0; 4], [0.0], 0);
        // A short line would spend more on adding up 16 lanes than it saves.
        if self.x.len() >= 4 * LANES {
            let mut lanes = [0.0; LANES];
            at = self.sum_groups(0, v, term, &mut lanes);
            rest = [add_lanes(lanes)];
        }
        let at = self.sum_groups(at, v, term, &mut quad);
        self.sum_groups(at, v, term, &mut rest);
        rest[0] + ((quad[0] + quad[1]) + (quad[2] + quad[3]))
    }

    /// outⱼ += term(xⱼ).
    #[inline(always)]
    pub(in crate::matrix) fn add_to(self, out: &mut [f64], term: impl Fn(f64) -> f64 + Copy) {
        let at = self.add_groups::<LANES>(0, out, term);
        let at = self.add_groups::<4>(at, out, term);
        self.add_groups::<1>(at, out, term);
    }
}

/// `length` entries that lie `step` apart.
#[derive(Clone, Copy)]
pub(in crate::matrix) struct DenseRow<'a, T> {
    pub(super) values: &'a [T],
    pub(super) step: usize,
    pub(super) length: usize,
    pub(super) centre: Option<&'a [f64]>,
}

impl<'a, T: Copy + Into<f64>> DenseRow<'a, T> {
    #[inline(always)]
    fn line<C>(self, centre: C) -> Line<'a, T, C> {
        Line { x: &self.values[..self.length], centre, ahead: AHEAD }
    }

    /// Appends a times the entries.
    #[inline(always)]
    pub(in crate::matrix) fn append_times(self, a: f64, out: &mut Vec<f64>) {
        let entries = || self.values[..self.length].iter().map(|&x| x.into());
        match (self.step, self.centre) {
            (1, None) => out.extend(entries().map(|x| a * x)),
            (1, Some(centre)) => out.extend(entries().zip(centre).map(|(x, mean)| a * (x - mean))),
            _ => out.extend((0..self.length).map(|j| a * self.get(j))),
        }
    }

    #[inline(always)]
    pub(in crate::matrix) fn get(self, j: usize) -> f64 {
        self.values[j * self.step].into() - self.centre.map_or(0.0, |centre| centre[j])
    }
}

impl<T: Copy + Into<f64>> Row for DenseRow<'_, T> {
    #[inline(always)]
    fn dot(self, _: Level, v: &[f64]) -> f64 {
        match (self.step, self.centre) {
            (1, None) => self.line(0.0).sum(v, |x, v| x * v),
            (1, Some(centre)) => self.line(centre).sum(v, |x, v| x * v),
            _ => (0..self.length).map(|j| self.get(j) * v[j]).sum(),
        }
    }

    #[inline(always)]
    fn scatter<const SQUARED: bool>(self, _: Level, a: f64, out: &mut [f64]) {
        let term = |x: f64| if SQUARED { a * x * x } else { a * x };
        match (self.step, self.centre) {
            (1, None) => self.line(0.0).add_to(out, term),
            (1, Some(centre)) => self.line(centre).add_to(out, term),
            _ => self.for_each(|j, x| out[j] += term(x)),
        }
    }

    #[inline(always)]
    fn scatter_weighted(self, _: Level, a: f64, weight: &[f64], out: &mut [f64]) {
        if (self.step, self.centre) != (1, None) {
            return self.for_each(|j, x| out[j] += a * weight[j] * x);
        }
        let terms = self.values[..self.length].iter().zip(weight);
        out.iter_mut().zip(terms).for_each(|(out, (&x, weight))| *out += a * weight * x.into());
    }

    #[inline(always)]
    fn weighted_square(self, _: Level, weight: &[f64]) -> f64 {
        match (self.step, self.centre) {
            (1, None) => self.line(0.0).sum(weight, |x, weight| weight * x * x),
            _ => (0..self.length).map(|j| weight[j] * self.get(j).powi(2)).sum(),
        }
    }

    #[inline(always)]
    fn append_to<U>(self, entries: &mut Vec<U>, entry: impl Fn(usize, f64) -> U) {
        entries.extend((0..self.length).map(|j| entry(j, self.get(j))));
    }

    #[inline(always)]
    fn squared_norm(self, _: Level) -> f64 {
        let mut lanes = [0.0; 4];
        self.for_each(|j, x| lanes[j % 4] += x * x);
        lanes.iter().sum()
    }

    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        (0..self.length).for_each(|j| visit(j, self.get(j)));
    }
}
