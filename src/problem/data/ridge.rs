//! The ridge l2/2·‖w‖² along a span. Directions cache their inner products, so a probe costs O(1).

use std::ops::Range;

use crate::linalg::vector;
use crate::matrix::Design;
use crate::problem::direction::{Direction, Stamp};
use crate::problem::iterate::{Local, MAX_SPAN};

pub(super) struct Ridge<'a> {
    pub(super) l2: f64,
    pub(super) design: &'a Design,
    pub(super) x: &'a [f64],
    pub(super) stamp: Stamp,
}

impl Ridge<'_> {
    pub(super) fn value(&self) -> f64 {
        let square = |w: Range<usize>| vector::dot(&self.x[w.clone()], &self.x[w]);
        if self.l2 == 0.0 {
            0.0
        } else {
            0.5 * self.l2 * self.design.weights().map(square).sum::<f64>()
        }
    }

    /// Takes, in one sweep, the inner products that no direction has cached.
    fn find_dots(&self, span: &mut [Direction]) {
        const MOST: usize = MAX_SPAN * (MAX_SPAN + 3) / 2;
        // A pair of a direction and an earlier one, or x where there is none.
        let mut wanted = [(0, None); MOST];
        let mut count = 0;
        for (i, direction) in span.iter().enumerate() {
            let earlier = (0..span.len()).filter(|&j| span[j].stamp <= direction.stamp);
            let missing = earlier.filter(|&j| cached_dot(direction, &span[j]).is_none()).map(Some);
            for other in missing.chain((direction.dot_with_x.0 != self.stamp).then_some(None)) {
                wanted[count] = (i, other);
                count += 1;
            }
        }
        let (mut found, mut part) = ([0.0; MOST], [0.0; MOST]);
        for w in self.design.weights() {
            vector::dots(&mut part[..count], |k| {
                let (i, other) = wanted[k];
                (&span[i].v[w.clone()], &other.map_or(self.x, |j| &span[j].v)[w.clone()])
            });
            vector::add_kernel(&mut found[..count], 1.0, &part);
        }
        for (&(i, other), dot) in wanted[..count].iter().zip(found) {
            match other.map(|j| span[j].stamp) {
                Some(stamp) => span[i].dots.push((stamp, dot)),
                None => span[i].dot_with_x = (self.stamp, dot),
            }
        }
    }

    /// Adds the ridge's share of φ and its derivatives.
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
