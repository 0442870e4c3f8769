//! Trust-region steps: min ½dᵀHd + gᵀd with ‖d‖ ≤ radius, in the norm of a preconditioner M.

mod audience;
mod basis;
mod boundary;
mod candidate;
mod cg;
mod diagonal;
mod drift;
mod exact;
mod hard_case;
mod krylov;
mod lanczos;
mod methods;
mod mscg;
mod packing;
mod pair;
mod projected_gradient;
mod refine;
mod secular;
mod session;
mod steihaug;
mod stepper;
mod subspace;
mod symmetry;
mod task;
mod tridiagonal;

pub(crate) use diagonal::Diagonal;
pub(crate) use exact::check_exact_fits;
pub(crate) use session::{Request, Session};
pub(crate) use stepper::Stepper;
pub(crate) use task::{Measures, Operators, Terms};
