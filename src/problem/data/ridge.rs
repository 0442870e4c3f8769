//! The ridge l2/2·‖w‖² along a span, in the norm of any l2 weights.
//! Directions cache their inner products, so a probe costs O(1).

use crate::linalg::vector;
use crate::matrix::Design;
use crate::problem::direction::{Direction, Stamp};
use crate::problem::iterate::{Local, MAX_SPAN};
use crate::sys::simd::vectorized;

/// The pairs among a span's directions, and of each with x.
const MOST_PAIRS: usize = MAX_SPAN * (MAX_SPAN + 3) / 2;

pub(super) struct Ridge<'a> {
    pub(super) l2: f64,
    pub(super) design: &'a Design,
    pub(super) x: &'a [f64],
    pub(super) stamp: Stamp,
}

impl Ridge<'_> {
    pub(super) fn value(&self) -> f64 {
        let mut square = [0.0];
        if self.l2 > 0.0 {
            self.add_dots(&mut square, |_| (self.x, self.x));
        }
        0.5 * self.l2 * square[0]
    }

    /// Adds to each sum the inner product of its pair, over the weights of all outputs.
    fn add_dots<'v>(
        &self,
        sums: &mut [f64],
        pair: impl Fn(usize) -> (&'v [f64], &'v [f64]) + Sync,
    ) {
        let part = &mut [0.0; MOST_PAIRS][..sums.len()];
        for w in self.design.weights() {
            let pair = |k: usize| (&pair(k).0[w.clone()], &pair(k).1[w.clone()]);
            match &self.design.shift_weights {
                Some(weights) => vectorized!(for (k, part) in part.iter_mut().enumerate() {
                    *part = vector::weighted_dot_kernel(weights, pair(k).0, pair(k).1);
                }),
                None => vector::dots(part, pair),
            }
            vector::add_kernel(sums, 1.0, part);
        }
    }

    /// Takes, in one sweep, the inner products that no direction has cached.
    fn find_dots(&self, span: &mut [Direction]) {
        // Each pair is a direction and an earlier one, or `None` for x.
        let mut wanted = [(0, None); MOST_PAIRS];
        let mut count = 0;
        for (i, direction) in span.iter().enumerate() {
            let earlier = (0..span.len()).filter(|&j| span[j].stamp <= direction.stamp);
            let missing = earlier.filter(|&j| cached_dot(direction, &span[j]).is_none()).map(Some);
            for other in missing.chain((direction.dot_with_x.0 != self.stamp).then_some(None)) {
                wanted[count] = (i, other);
                count += 1;
            }
        }
        let mut found = [0.0; MOST_PAIRS];
        self.add_dots(&mut found[..count], |k| {
            let (i, other) = wanted[k];
            (&span[i].v, other.map_or(self.x, |j| &span[j].v))
        });
        for (&(i, other), dot) in wanted[..count].iter().zip(found) {
            match other.map(|j| span[j].stamp) {
                Some(stamp) => span[i].dots.push((stamp, dot)),
                None => span[i].dot_with_x = (self.stamp, dot),
            }
        }
    }

    /// Adds the ridge's term to φ and its derivatives.
    pub(super) fn add_along(&self, span: &mut [Direction], t: &[f64], out: &mut Local) {
        let l2 = self.l2;
        if l2 == 0.0 {
            return;
        }
        self.find_dots(span);
        for (i, a) in span.iter().enumerate() {
            let mut with_move = 0.0;
            for (j, b) in span.iter().enumerate() {
                let dot = cached_dot(a, b).or_else(|| cached_dot(b, a)).unwrap_or(f64::NAN);
                with_move += dot * t[j];
                out.curvature[i][j] += l2 * dot;
            }
            out.slope[i] += l2 * (a.dot_with_x.1 + with_move);
            out.change += l2 * t[i] * (a.dot_with_x.1 + 0.5 * with_move);
        }
    }
}

fn cached_dot(later: &Direction, earlier: &Direction) -> Option<f64> {
    later.dots.iter().find(|(stamp, _)| *stamp == earlier.stamp).map(|&(_, dot)| dot)
}
