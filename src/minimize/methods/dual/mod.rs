//! Coordinate ascent on the dual.

mod ascent;
mod coordinate;
mod schedule;

pub(crate) use ascent::{Dual, check_dual};
