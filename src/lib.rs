//! Trust-region steps, smooth minimisation and linear models.

#![warn(missing_docs)]

mod error;
mod limits;
mod linalg;
mod minimize;
mod named;
mod problem;
mod run;
mod solver;
mod step;

pub use error::{Error, Result, Status};
pub use linalg::pool::set_threads;
pub use linalg::{Layout, Matrix};
pub use problem::{Criterion, Loss, Objective, Operator};
pub use run::{
    Beta, LineSearch, Method, Preconditioner, RadiusRule, Report, Settings, StepEstimate,
};
pub use solver::Solver;
