//! The term r in min f(x) + r(x). It is convex, and need not be smooth or finite.
//!
//! The ridge l2/2·‖w‖² is smooth, and so is a part of f.

mod indicator;
mod seam;
mod zero;

pub(crate) use seam::Penalty;
pub(crate) use zero::Zero;
