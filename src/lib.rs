//! Trust-region steps, smooth minimisation and linear models.

#![warn(missing_docs)]

mod error;
mod ffi;
mod formats;
mod keys;
mod limits;
mod linalg;
mod minimize;
mod model;
mod named;
mod problem;
mod run;
mod solver;
mod step;
mod train;

pub use error::{Error, Result, Status};
pub use formats::{Dataset, Source};
#[doc(hidden)] // For the command and the bindings alone.
pub use formats::{read_vector, write_whole};
pub use linalg::pool::set_threads;
pub use linalg::{Layout, Matrix};
pub use model::Model;
pub use problem::{Criterion, Loss, Objective, Operator};
pub use run::{
    Beta, LineSearch, Method, Preconditioner, RadiusRule, Report, Settings, StepEstimate,
};
pub use solver::Solver;
pub use train::{Trainer, Validation};
