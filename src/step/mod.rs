//! Trust-region steps: min ½dᵀHd + gᵀd with ‖d‖ ≤ radius, in the norm of a preconditioner M.

mod auto;
mod diagonal;
mod dispatch;
mod ending;
mod entry;
mod handover;
mod incomplete;
mod methods;
mod reduced;
mod scaling;
mod subproblem;

pub(crate) use auto::may_factor;
pub(crate) use diagonal::Diagonal;
pub(crate) use entry::{Session, StepRequest};
pub(crate) use incomplete::Incomplete;
pub(crate) use methods::exact::check_exact_fits;
pub(crate) use reduced::secular::Secular;
pub(crate) use reduced::tridiagonal::Tridiagonal;
pub(crate) use scaling::Stepper;
pub(crate) use subproblem::faults::indefinite_preconditioner;
pub(crate) use subproblem::measures::Measures;
pub(crate) use subproblem::model::{Operators, Terms};
pub(crate) use subproblem::submatrix::Submatrix;
