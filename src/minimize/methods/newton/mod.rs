//! Newton methods, with a trust region or a line search.

mod newton_cg;
mod over_data;
mod projected;
mod radius;
mod secant;
mod tron;

pub(crate) use newton_cg::Newton;
pub(crate) use over_data::DataNewton;
pub(crate) use secant::Secant;
pub(crate) use tron::Tron;
