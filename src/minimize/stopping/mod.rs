//! What the status OK promises: a small gradient, and a small gap.

mod callbacks;
mod curvature;
mod data;
mod judge;
mod penalised;
mod release;
mod rule;
mod separation;

pub(super) use rule::{Stopping, Verdict};
