//! Dense vectors and small dense matrices. Nothing here knows of solvers or ranks.

pub(crate) mod dense;
pub(crate) mod dot_pairs;
pub(crate) mod vector;
