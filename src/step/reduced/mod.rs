//! The small problems to which `lanczos`, `subspace` and `exact` reduce a step.

pub(super) mod refine;
pub(super) mod secular;
pub(super) mod tridiagonal;
