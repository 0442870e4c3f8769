//! A search direction, with what an iterate has cached about it.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::linalg::vector;

/// Identifies one state of a vector, so that a cache can tell whether it is still valid. Later is
/// larger.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
pub(super) struct Stamp(u64);

impl Stamp {
    pub(super) fn fresh() -> Self {
        static LAST: AtomicU64 = AtomicU64::new(0);
        Self(LAST.fetch_add(1, Ordering::Relaxed) + 1)
    }
}

#[derive(Default)]
pub(crate) struct Direction {
    pub(super) v: Vec<f64>,
    /// X·v over data, and empty for callbacks.
    pub(super) image: Vec<f64>,
    pub(super) has_image: bool,
    pub(super) stamp: Stamp,
    /// Inner products with directions that are no later than this one.
    pub(super) dots: Vec<(Stamp, f64)>,
    /// The inner product with the iterate's point.
    pub(super) dot_with_x: (Stamp, f64),
}

impl Direction {
    /// The zero direction, in zeroed buffers.
    pub(super) fn zero(v: Vec<f64>, image: Vec<f64>) -> Self {
        Self { v, image, has_image: true, stamp: Stamp::fresh(), ..Self::default() }
    }

    pub(crate) fn v(&self) -> &[f64] {
        &self.v
    }

    /// X·v, once a probe along the direction has found it.
    pub(crate) fn image(&self) -> &[f64] {
        debug_assert!(self.has_image);
        &self.image
    }

    fn touch(&mut self) {
        self.stamp = Stamp::fresh();
        self.dots.clear();
        self.dot_with_x = Default::default();
    }

    /// The vector, for writing. Over data, its next use costs a pass to find its image.
    pub(crate) fn edit(&mut self) -> &mut [f64] {
        self.touch();
        self.has_image = false;
        &mut self.v
    }

    /// The vector and its image, for a method that writes both.
    pub(crate) fn edit_with_image(&mut self) -> [&mut [f64]; 2] {
        self.touch();
        self.has_image = true;
        [&mut self.v, &mut self.image]
    }

    /// self ← keep·self + Σ tᵢ·spanᵢ. Images are combined alike, which saves that pass.
    pub(crate) fn combine(&mut self, keep: f64, span: &[Self], t: &[f64]) {
        self.touch();
        vector::combine_with(&mut self.v, keep, span.len(), |i| (t[i], &span[i].v));
        self.has_image =
            (self.has_image || keep == 0.0) && span.iter().all(|other| other.has_image);
        if self.has_image {
            vector::combine_with(&mut self.image, keep, span.len(), |i| (t[i], &span[i].image));
        }
    }

    /// self ← keep·self + a·other.
    pub(crate) fn add(&mut self, keep: f64, a: f64, other: &Self) {
        self.combine(keep, std::slice::from_ref(other), &[a]);
    }

    pub(crate) fn clear(&mut self) {
        self.combine(0.0, &[], &[]);
    }
}

/// out ← x + Σ tᵢ·spanᵢ. The move is summed first, so that it is rounded to x's precision once.
pub(super) fn trial_point(x: &[f64], span: &[Direction], t: &[f64], out: &mut [f64]) {
    let term = |i: usize| span.get(i).map_or((1.0, x), |d| (t[i], d.v()));
    vector::combine_with(out, 0.0, span.len() + 1, term);
}

/// Which trial point x + Σ tᵢ·spanᵢ an iterate holds, so that it evaluates none twice.
#[derive(Default)]
pub(super) struct TrialKey(Vec<(Stamp, f64)>);

impl TrialKey {
    fn terms<'a>(span: &'a [Direction], t: &'a [f64]) -> impl Iterator<Item = (Stamp, f64)> + 'a {
        span.iter().zip(t).filter(|&(_, &t)| t != 0.0).map(|(direction, &t)| (direction.stamp, t))
    }

    pub(super) fn is(&self, span: &[Direction], t: &[f64]) -> bool {
        !self.0.is_empty() && self.0.iter().copied().eq(Self::terms(span, t))
    }

    pub(super) fn set(&mut self, span: &[Direction], t: &[f64]) {
        self.0.clear();
        self.0.extend(Self::terms(span, t));
    }

    pub(super) fn forget(&mut self) {
        self.0.clear();
    }
}
