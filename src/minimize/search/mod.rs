//! f along a line or over a span of directions.

mod line;
mod line_search;
mod path;
mod span_model;

pub(super) use line::Line;
pub(super) use line_search::{ARMIJO, EXACT, WOLFE, backtrack, bracket, no_descent, require_move};
pub(super) use path::search_path;
pub(super) use span_model::{Coefficients, SpanModel};
