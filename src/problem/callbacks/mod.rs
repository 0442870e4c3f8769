//! An objective given by callbacks.

pub(super) mod block;
pub(super) mod differences;
pub(super) mod entries;
pub(super) mod evaluation;
pub(super) mod function;
pub(super) mod hessian;
pub(super) mod interval;
pub(super) mod iterate;
pub(super) mod residuals;
mod sampling;
mod scales;
