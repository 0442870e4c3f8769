//! Minimisers of smooth functions.

mod driver;
mod entry;
mod methods;
mod precondition;
mod search;
mod stages;
mod state;

pub(crate) use entry::{MinimizeRequest, solve};
