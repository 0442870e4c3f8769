//! Newton methods, with a trust region or a line search.

mod inner;
mod newton_cg;
mod over_data;
mod projected;
mod radius;
mod scaled_exact;
mod tron;

pub(crate) use inner::{Forcing, InnerSolver};
pub(crate) use newton_cg::Newton;
pub(crate) use over_data::DataNewton;
pub(crate) use tron::{FirstRadius, Tron, TronOptions};
