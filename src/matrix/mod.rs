//! The data matrix: its storage, its conversions, and its products with vectors.

mod columns;
mod convert;
mod covariance;
mod dense_gram;
mod design;
mod handle;
mod outputs;
mod packing;
mod panel;
mod parts;
mod products;
mod reader;
mod selection;
mod storage;
mod symmetry;
#[cfg(test)]
mod tests;

pub(crate) use columns::Columns;
pub use convert::import::Layout;
pub(crate) use covariance::Covariance;
pub(crate) use dense_gram::Precision;
pub(crate) use design::{Design, Diagonal, RowHessian, Scratch};
pub use handle::Matrix;
pub(crate) use handle::{Kernel, check_shape};
pub(crate) use reader::Reader;
pub(crate) use storage::block::Block;
pub(crate) use storage::encode::RowBuffer;
pub(crate) use storage::row_ref::RowRef;
pub(crate) use storage::tile::Float;
