//! An objective given by callbacks.

pub(super) mod function;
pub(super) mod iterate;
