//! The change to a matrix's packed columns, for steps and minimisers alike.
//!
//! X = Z·Pᵀ, where P has orthonormal columns. Every vector is v = P·u − outside, where u = Pᵀv and
//! X·outside = 0. Lengths are kept, so a stopping test means the same for u.

use std::ops::Range;

use super::penalty::Penalty;
use crate::matrix::Matrix;
use crate::run::Space;

pub(crate) struct Packing<'a> {
    x: &'a Matrix,
    pub(crate) z: Matrix,
    /// The outputs of the model. A vector holds the weights of each, one after another.
    pub(crate) outputs: usize,
}

impl<'a> Packing<'a> {
    /// The packing of X, if it has one that the problem allows. P merges columns by a rotation, so
    /// the penalty and the metric must be invariant under rotations. Nor may the problem be split,
    /// since each rank would have a different P.
    pub(crate) fn of(
        x: &'a Matrix,
        penalty: &dyn Penalty,
        has_metric: bool,
        space: &Space,
    ) -> Option<Self> {
        let is_sound = penalty.is_rotation_invariant() && !has_metric && !space.is_split();
        Some(Self { x, z: x.packed().filter(|_| is_sound)?, outputs: 1 })
    }

    /// For each output, its range in a whole vector and in a packed one, given their lengths.
    fn outputs(
        &self,
        whole: usize,
        packed: usize,
    ) -> impl Iterator<Item = [Range<usize>; 2]> + use<> {
        let strides = [whole / self.outputs, packed / self.outputs];
        (0..self.outputs).map(move |k| strides.map(|stride| k * stride..(k + 1) * stride))
    }

    /// u ← Pᵀv, and outside ← P·u − v. An intercept, past the last column, stays in u.
    pub(crate) fn split(&self, v: &[f64], u: &mut [f64], outside: &mut [f64]) {
        self.pack(v, u);
        for [whole, packed] in self.outputs(v.len(), u.len()) {
            let outside = &mut outside[whole.clone()];
            self.x.unpack_onto::<false>((-1.0, &v[whole]), &u[packed], outside);
            outside[self.x.columns()..].fill(0.0);
        }
    }

    /// v ← P·u + multiple·outside.
    pub(crate) fn join(&self, u: &[f64], (multiple, outside): (f64, &[f64]), v: &mut [f64]) {
        self.x.unpack_onto::<false>((multiple, outside), u, v);
    }

    /// u ← Pᵀv.
    pub(crate) fn pack(&self, v: &[f64], u: &mut [f64]) {
        self.outputs(v.len(), u.len())
            .for_each(|[whole, packed]| self.x.pack(&v[whole], &mut u[packed]));
    }

    /// v ← P·u.
    pub(crate) fn unpack(&self, u: &[f64], v: &mut [f64]) {
        self.outputs(v.len(), u.len())
            .for_each(|[whole, packed]| self.x.unpack(&u[packed], &mut v[whole]));
    }
}
