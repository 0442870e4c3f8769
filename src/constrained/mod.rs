//! Minimisation under constraints lower ≤ c(x) ≤ upper.
//!
//! The augmented Lagrangian turns the problem into a sequence that `minimize/` can solve. Where the
//! Jacobian can be factored, sequential quadratic programming goes first, and most solves end there.
//!
//! A row is one constraint, and its ends are its lower and upper limits. The Lagrangian is f + yᵀc, W is its
//! Hessian, and z holds the multipliers of the bounds. A vector of multipliers, or of ends, has the n
//! variables first and then the m rows. "In the units" means in the scaled variables xⱼ / unitⱼ.

mod certificate;
mod curvature;
mod entry;
mod escape;
mod inner;
mod lagrangian;
mod learnt;
mod measurement;
mod merit;
mod newton;
mod problem;
mod restoration;
mod sparse_differences;
mod stages;
mod state;
mod subproblem;
mod tangent;
mod units;

pub(crate) use entry::minimize;

use crate::error::Result;

/// The most variables for which W is dense: formed by products, learnt by SR1, or measured in every direction.
const FEW: usize = 300;

/// Whether this is an error that leaves no point to return, as an early stop does.
fn is_failure<T>(outcome: &Result<T>) -> bool {
    outcome.as_ref().is_err_and(|it| !it.status().is_early_stop())
}

/// value − P(value), where P projects onto [lower, upper].
fn excess(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    value - value.max(lower).min(upper)
}

/// max |aᵢ·bᵢ|.
fn largest_product(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).fold(0.0, f64::max)
}
