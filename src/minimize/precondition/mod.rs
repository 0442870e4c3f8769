//! The minimisers' preconditioners.

pub(super) mod formed;
pub(super) mod metric;
mod sampled_hessian;
mod woodbury;
