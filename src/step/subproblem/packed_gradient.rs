//! g in packed columns, for a step on shift·I + XᵀDX.
//!
//! Outside the range of P, H is shift·I, so the step there is a multiple of g's own part. One more
//! variable, the last, holds that multiple.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::Packing;
use crate::sys::memory;

#[derive(Default)]
pub(crate) struct PackedGradient {
    pub(crate) g: Vec<f64>,
    /// P·Pᵀg − g, along which the last variable runs.
    outside: Vec<f64>,
}

impl PackedGradient {
    pub(crate) fn load(&mut self, packing: &Packing, g: &[f64]) -> Result<()> {
        let last = packing.z.columns();
        memory::resize(&mut self.g, last + 1)?;
        memory::resize(&mut self.outside, g.len())?;
        packing.split(g, &mut self.g[..last], &mut self.outside);
        self.g[last] = -vector::norm(&self.outside);
        Ok(())
    }

    /// Writes a packed step in the caller's columns.
    pub(crate) fn unpack(&self, packing: &Packing, step: &[f64], d: &mut [f64]) {
        let last = packing.z.columns();
        let multiple = if self.g[last] == 0.0 { 0.0 } else { step[last] / -self.g[last] };
        packing.join(&step[..last], (multiple, &self.outside), d);
    }
}
