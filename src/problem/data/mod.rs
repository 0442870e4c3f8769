//! An objective over rows of data.

pub(super) mod centring;
pub(super) mod duality;
pub(super) mod function;
pub(super) mod gram;
pub(super) mod iterate;
mod null_model;
mod ridge;
mod rows;
