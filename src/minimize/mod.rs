//! Minimisers of smooth functions.

mod blocks;
mod cgso;
mod common_directions;
mod coordinate;
mod descent;
mod dual;
mod ellipsoid;
mod formed;
mod inner;
mod line;
mod line_search;
mod metric;
mod ncg;
mod newton;
mod point;
mod radius;
mod request;
mod schedule;
mod span_model;
mod span_search;
mod training;
mod tron;

pub(crate) use request::{Request, solve};
