//! Vectors, matrices and the threads that work on them. Nothing here knows of solvers or ranks.

mod block;
pub(crate) mod both;
mod by_rows;
mod column_map;
mod columns;
pub(crate) mod dense;
mod encode;
mod export;
mod forming;
mod import;
mod matrix;
pub(crate) mod memory;
mod parts;
pub(crate) mod pool;
mod products;
pub(crate) mod random;
mod reshape;
mod row;
mod row_ref;
pub(crate) mod simd;
#[cfg(test)]
mod tests;
pub(crate) mod vector;
mod workers;

pub(crate) use block::Block;
pub(crate) use encode::RowBuffer;
pub use import::Layout;
pub use matrix::Matrix;
pub(crate) use matrix::check_shape;
pub(crate) use products::{Design, Scratch};
pub(crate) use row_ref::RowRef;
