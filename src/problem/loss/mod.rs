//! The losses.

pub(super) mod criterion;
pub(super) mod logistic;
