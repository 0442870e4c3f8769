//! The minimisers' preconditioners.

pub(super) mod metric;
pub(super) mod sampled_hessian;
