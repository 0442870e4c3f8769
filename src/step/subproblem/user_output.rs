//! Where a user's step is written. The inner steps of a minimiser have no such output.

use super::packed_gradient::PackedGradient;
use super::symmetry::Symmetry;
use crate::linalg::vector;
use crate::problem::Packing;

pub(crate) struct UserOutput<'a> {
    /// The user's d, in which progress and the answer are shown.
    pub(crate) d: &'a mut [f64],
    pub(crate) symmetry: Option<&'a mut Symmetry>,
    /// The user's limit on products.
    pub(crate) max_products: u64,
    /// The way back to the user's variables, if the step is taken in a matrix's packed columns.
    pub(crate) packing: Option<(&'a Packing<'a>, &'a PackedGradient)>,
}

impl UserOutput<'_> {
    /// d ← factor·step.
    pub(crate) fn show(&mut self, factor: f64, step: &[f64]) {
        match self.packing {
            None => vector::assign(self.d, factor, step),
            Some((packing, g)) => {
                g.unpack(packing, step, self.d);
                vector::scale(self.d, factor);
            }
        }
    }
}
