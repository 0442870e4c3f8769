//! The problems: operators for steps, and objectives with the iterates that move over them.

mod bounds;
mod callbacks;
mod data;
mod derivatives;
mod direction;
mod from_callbacks;
mod iterate;
mod loss;
mod noise;
mod objective;
mod operator;
mod packing;
mod penalty;
mod product;

pub(crate) use bounds::{Bounds, UNBOUNDED, first_breakpoint, is_held};
pub(crate) use callbacks::block::{Basis, Block};
pub(crate) use callbacks::function::Curvature;
pub(crate) use data::centring::Centring;
pub(crate) use data::duality::DualPoint;
pub(crate) use data::function::Data;
pub(crate) use data::gram::Gram;
pub(crate) use data::iterate::DataIterate;
pub(crate) use direction::Direction;
pub(crate) use iterate::{Domain, Iterate, Local, MAX_SPAN, Order};
pub use loss::{Criterion, Loss};
pub(crate) use loss::{Parameter, Smoothness, Target, twice_atanh};
pub(crate) use objective::AnyIterate;
pub use objective::Objective;
pub use operator::Operator;
pub(crate) use packing::Packing;
pub use penalty::{Groups, Sparsity};
pub(crate) use penalty::{Kinks, Penalty, Separable, Zero};
pub(crate) use product::Product;
