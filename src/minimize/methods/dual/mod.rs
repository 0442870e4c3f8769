//! Coordinate ascent on the dual.

mod ascent;
mod coordinate;
mod exchange;
mod lane;
mod pair;
mod schedule;

pub(crate) use ascent::{Dual, check_dual};
