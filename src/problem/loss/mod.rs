//! The losses, one a file.

mod absolute;
mod criterion;

mod hinge;
mod log_barrier;
mod logistic;
mod power;
mod row_loss;
mod squared;
mod squared_hinge;
mod squared_insensitive;

pub use criterion::{Criterion, Loss};
pub(crate) use logistic::twice_atanh;
pub(crate) use row_loss::{Parameter, Smoothness};
