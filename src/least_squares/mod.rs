//! Least squares and equations whose Jacobian is a matrix: a Gauss-Newton trust region on a factor
//! of J.
//!
//! It says OK where the Gauss-Newton model is enough to find the gap. Under noise, a singular J or
//! slow progress it hands its point to `minimize/`, which can measure those cases.

mod audit;
mod bounded;
mod confirm;
mod damped_newton;
mod dense;
mod descent;
mod equilibrate;
mod factor;
mod history;
mod large;
mod model;
mod point;
mod region;
mod root;
mod separable;
mod span;
mod terms;
mod tries;
mod upkeep;

pub(crate) use audit::Audit;
pub(crate) use terms::is_balanced;
pub(crate) use tries::{Outcome, Workspace, solve, suits};
