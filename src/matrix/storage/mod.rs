//! Blocks of rows, and the kernels on one row.

pub(super) mod block;
pub(super) mod dense_row;
pub(super) mod encode;
pub(super) mod pattern;
pub(super) mod row;
pub(super) mod row_ref;
pub(super) mod tile;
