//! Minimisers of smooth functions.

mod auto;
mod check;
mod dense_hessian;
mod driver;
mod entry;
mod face;
mod methods;
mod minimizer;
mod output;
mod precondition;
mod relay;
mod search;
mod stages;
mod state;
mod stopping;
mod watch;

pub(crate) use check::MinimizeRequest;
pub(crate) use entry::solve;
pub(crate) use output::Vectors;
