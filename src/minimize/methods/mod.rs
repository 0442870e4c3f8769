//! The minimisers, each with its source and cost at the top of its file.

mod cgso;
mod common_directions;
mod coordinate;
mod dual;
mod interior;
mod lbfgs;
mod ncg;
mod newton;
mod proximal;

pub(super) use cgso::Cgso;
pub(super) use common_directions::CommonDirections;
pub(super) use coordinate::Coordinate;
pub(super) use dual::{Dual, check_dual};
pub(super) use interior::Interior;
pub(super) use lbfgs::Lbfgs;
pub(super) use ncg::NonlinearCg;
pub(super) use newton::{DataNewton, Newton, Secant, Tron};
pub(super) use proximal::{Admm, ProximalGradient, ProximalNewton};
