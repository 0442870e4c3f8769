//! The change to a matrix's packed columns, for steps and minimisers alike.
//!
//! X = Z·Pᵀ, where P has orthonormal columns. Every vector is v = P·u − outside, where u = Pᵀv and
//! X·outside = 0. Lengths are kept, so a stopping test means the same for u.

use super::penalty::Penalty;
use crate::matrix::Matrix;
use crate::run::Space;

pub(crate) struct Packing<'a> {
    x: &'a Matrix,
    pub(crate) z: Matrix,
}

impl<'a> Packing<'a> {
    /// The packing of X, if it has one that the problem allows. P merges columns by a rotation, so
    /// all else in the problem must be unchanged by rotations: the penalty, and the metric. And
    /// each rank has a P of its own.
    pub(crate) fn of(
        x: &'a Matrix,
        penalty: &dyn Penalty,
        has_metric: bool,
        space: &Space,
    ) -> Option<Self> {
        let is_sound = penalty.is_rotation_invariant() && !has_metric && !space.is_split();
        Some(Self { x, z: x.packed().filter(|_| is_sound)? })
    }

    /// u ← Pᵀv, and outside ← P·u − v. An intercept, past the last column, stays in u.
    pub(crate) fn split(&self, v: &[f64], u: &mut [f64], outside: &mut [f64]) {
        self.x.pack(v, u);
        self.x.unpack_onto::<false>((-1.0, v), u, outside);
        outside[self.x.columns()..].fill(0.0);
    }

    /// v ← P·u + multiple·outside.
    pub(crate) fn join(&self, u: &[f64], (multiple, outside): (f64, &[f64]), v: &mut [f64]) {
        self.x.unpack_onto::<false>((multiple, outside), u, v);
    }

    /// u ← Pᵀv.
    pub(crate) fn pack(&self, v: &[f64], u: &mut [f64]) {
        self.x.pack(v, u);
    }

    /// v ← P·u.
    pub(crate) fn unpack(&self, u: &[f64], v: &mut [f64]) {
        self.x.unpack(u, v);
    }
}
