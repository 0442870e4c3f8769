//! An objective over rows of data.

pub(super) mod iterate;
pub(super) mod rows;
pub(super) mod training_set;
