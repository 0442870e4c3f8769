//! Minimisers of smooth functions.

mod auto;
mod check;
mod dense_hessian;
mod driver;
mod entry;
mod methods;
mod minimizer;
mod output;
mod precondition;
mod search;
mod stages;
mod state;
mod stopping;
#[cfg(test)]
mod tests;
mod watch;

pub(crate) use check::MinimizeRequest;
pub(crate) use entry::solve;
