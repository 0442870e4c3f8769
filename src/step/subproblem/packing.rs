//! A step on shift·I + XᵀDX in the matrix's packed columns, where X = Z·Pᵀ.
//!
//! Outside the range of P, H is shift·I, so the step there is a multiple of g's own part. One more
//! variable holds that multiple. Lengths are preserved, so the test for OK means the same.

use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::{Design, Matrix};
use crate::sys::memory;

#[derive(Default)]
pub(crate) struct Packing {
    /// The packed g.
    pub(crate) g: Vec<f64>,
    /// Minus the part of g outside the range of P.
    outside: Vec<f64>,
}

impl Packing {
    /// Z, with an empty column for the extra variable, if X is packed.
    pub(crate) fn design(design: &Design) -> Option<Design> {
        let packed = design.matrix.packed().filter(|_| !design.intercept)?;
        Some(Design::new(&packed.widened(packed.columns() + 1).ok()?, false))
    }

    /// Packs g into `size` variables.
    pub(crate) fn load(&mut self, x: &Matrix, size: usize, g: &[f64]) -> Result<()> {
        memory::fit(&mut self.g, size)?;
        memory::fit(&mut self.outside, g.len())?;
        let (inside, extra) = self.g.split_at_mut(size - 1);
        x.pack(g, inside);
        // The extra variable runs along P·Pᵀg − g, so g's entry for it is negative.
        x.unpack_onto::<false>((-1.0, g), inside, &mut self.outside);
        extra[0] = -vector::norm(&self.outside);
        Ok(())
    }

    /// Writes a packed step in the caller's columns.
    pub(crate) fn write(&self, x: &Matrix, step: &[f64], d: &mut [f64]) {
        let last = self.g.len() - 1;
        let multiple = if self.g[last] == 0.0 { 0.0 } else { step[last] / -self.g[last] };
        x.unpack_onto::<false>((multiple, &self.outside), &step[..last], d);
    }
}
