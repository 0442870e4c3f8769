//! What every step method works on: the model, the step so far, and the boundary.

pub(super) mod boundary;
pub(super) mod candidate;
pub(super) mod fallback;
pub(super) mod faults;
pub(super) mod measures;
pub(super) mod metric_vector;
pub(super) mod model;
pub(super) mod rounding;

pub(super) mod packed_gradient;
pub(super) mod submatrix;
pub(super) mod symmetry;
pub(super) mod user_output;
