//! An objective over rows of data.

pub(super) mod function;
pub(super) mod iterate;
pub(super) mod rows;
