//! Limited-memory BFGS.

mod first_matrix;
mod two_loop;

pub(crate) use two_loop::Lbfgs;
