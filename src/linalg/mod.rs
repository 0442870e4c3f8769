//! Dense vectors, small dense matrices and sparse factors. Nothing here knows of solvers or ranks.

pub(crate) mod dense;
pub(crate) mod dot_pairs;
pub(crate) mod incomplete_cholesky;
pub(crate) mod root;
pub(crate) mod sparse_cholesky;
pub(crate) mod triangle;
pub(crate) mod vector;
