//! The Lanczos method, and the processes behind it.

mod basis;
mod digest;
mod gltr;
mod hard_case;
mod krylov;
mod reorthogonalize;

pub(crate) use gltr::{Lanczos, capacity};
