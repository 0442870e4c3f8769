//! The minimisers' preconditioners.

mod centred;
mod face_factor;
mod formed;
mod kronecker;
mod metric;
mod sampled_hessian;
mod scales;
mod woodbury;

pub(super) use face_factor::FaceFactor;
pub(super) use formed::{Formed, iteration_cost};
pub(super) use kronecker::Kronecker;
pub(super) use metric::{Metric, TALL};
pub(super) use scales::Scales;
