//! The formed Hessian of callbacks.

use crate::linalg::vector;
use crate::problem::Block;

/// ∇²f at the point, which methods and the certificate share.
#[derive(Default)]
pub(crate) struct FormedHessian {
    pub(crate) block: Block,
    pub(crate) is_formed: bool,
    /// Whether the matrix of an earlier point has been updated to stand in for it.
    pub(crate) is_carried: bool,
}

impl FormedHessian {
    pub(crate) fn forget(&mut self) {
        (self.is_formed, self.is_carried) = (false, false);
    }

    /// out ← H·v.
    pub(crate) fn multiply(&self, v: &[f64], out: &mut [f64]) {
        vector::dots(out, |i| (&self.block.curvatures[i * v.len()..][..v.len()], v));
    }
}
