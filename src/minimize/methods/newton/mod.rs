//! Newton methods, with a trust region or a line search.

mod inner;
mod newton_cg;
mod radius;
mod tron;

pub(crate) use inner::Forcing;
pub(crate) use newton_cg::Newton;
pub(crate) use tron::{FirstRadius, Tron, TronOptions};
