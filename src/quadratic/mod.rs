//! The squared loss on products that are formed once: XᵀX for tall data, and XXᵀ for wide.
//!
//! Targets, folds and the points of a path then read no row again. Forming a product squares the
//! condition number, so every gap here includes a bound on rounding. An answer that then fails the
//! rule for OK is a start for `minimize/`.

mod factor;
mod form;
mod kernel;
mod lasso;
mod leave_one_out;
mod moments;
mod null_vectors;
mod ridge;
mod shortest;
mod subset;
mod table;
mod verdict;

pub(crate) use form::{Form, Need};
pub(crate) use lasso::Lasso;
pub(crate) use leave_one_out::leave_one_out;
pub(crate) use ridge::{Answer, solve_ridge};
pub(crate) use shortest::approach_shortest;
pub(crate) use subset::Subset;
pub(crate) use table::Table;
pub(crate) use verdict::Terms;
