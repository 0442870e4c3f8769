//! The minimisers, each with its source and cost at the top of its file.

pub(super) mod cgso;
pub(super) mod common_directions;
pub(super) mod coordinate;
pub(super) mod dual;
pub(super) mod interior;
pub(super) mod lbfgs;
pub(super) mod ncg;
pub(super) mod newton;
pub(super) mod proximal;
