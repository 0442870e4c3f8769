//! Limited-memory BFGS.

mod initial_matrix;
mod two_loop;

pub(crate) use two_loop::Lbfgs;
