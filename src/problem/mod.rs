//! The problems: operators for steps, and objectives with the iterates that move over them.

mod callback_iterate;
mod callbacks;
mod data;
mod data_iterate;
mod derivatives;
mod direction;
mod iterate;
mod logistic;
mod loss;
mod objective;
mod operator;
mod product;
mod rows;

pub(crate) use data::{Data, Gram};
pub(crate) use data_iterate::DataIterate;
pub(crate) use direction::Direction;
pub(crate) use iterate::{Domain, Iterate, Local, MAX_SPAN, Order};
pub(crate) use logistic::twice_atanh;
pub use loss::{Criterion, Loss};
pub(crate) use objective::AnyIterate;
pub use objective::Objective;
pub use operator::Operator;
pub(crate) use product::Product;
