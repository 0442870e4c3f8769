//! The problems: operators for steps, and objectives with the iterates that move over them.

mod callbacks;
mod data;
mod derivatives;
mod direction;
mod iterate;
mod loss;
mod objective;
mod operator;
mod product;

pub(crate) use data::function::{Data, Gram};
pub(crate) use data::iterate::DataIterate;
pub(crate) use direction::Direction;
pub(crate) use iterate::{Domain, Iterate, Local, MAX_SPAN, Order};
pub use loss::criterion::{Criterion, Loss};
pub(crate) use loss::logistic::twice_atanh;
pub(crate) use objective::AnyIterate;
pub use objective::Objective;
pub use operator::Operator;
pub(crate) use product::Product;
