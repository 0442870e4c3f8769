//! f along a line or over a span of directions.

pub(super) mod line;
pub(super) mod line_search;
pub(super) mod path;
pub(super) mod span_model;
