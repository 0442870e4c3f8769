//! Minimisers. Methods move the point, the certificate measures it, and the schedule says which
//! method is next. `solve.rs` has the loop that joins them.

mod certificate;
mod check;
mod descent;
mod entry;
mod methods;
mod minimizer;
mod model;
mod precondition;
mod readback;
mod recast;
mod schedule;
mod search;
mod solve;
mod state;
mod watch;

pub(crate) use certificate::NOT_SMOOTH;
pub(crate) use check::MinimizeRequest;
pub(crate) use entry::{Session, Workspace, minimize};
pub(crate) use readback::{Readback, no_covariance};
