//! Conjugate gradients with subspace optimisation.

mod algorithm;
mod corrections;
mod ellipsoid;
mod span;
mod span_search;

pub(crate) use algorithm::Cgso;
