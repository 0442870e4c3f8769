//! An objective given by callbacks.

pub(super) mod function;
pub(super) mod hessian;
pub(super) mod iterate;
