//! The step methods, each with its source and cost at the top of its file.

pub(super) mod cg;
pub(super) mod exact;
pub(super) mod factored;
pub(super) mod lanczos;
pub(super) mod mscg;
pub(super) mod projected_gradient;
pub(super) mod steihaug;
pub(super) mod subspace;
