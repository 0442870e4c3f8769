//! Methods that know a penalty by its prox.

mod admm;
mod gradient;
mod newton;
mod step;

pub(crate) use admm::Admm;
pub(crate) use gradient::ProximalGradient;
pub(crate) use newton::ProximalNewton;
