//! An objective given by callbacks.

pub(super) mod differences;
pub(super) mod entries;
pub(super) mod evaluation;
pub(super) mod function;
pub(super) mod hessian;
pub(super) mod iterate;
pub(super) mod residuals;
mod stencil;
