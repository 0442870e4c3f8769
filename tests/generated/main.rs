//! OK is true, and comes soon, on problems whose minimum is known.
//!
//! `TRSOLVE_CASES` sets how many cases each generator draws, and `TRSOLVE_SEED` runs one verbosely.

mod cases;
mod fits;
mod functions;
mod integrator;
#[path = "../common/methods.rs"]
mod methods;
#[path = "../common/random.rs"]
mod random;
#[path = "../common/reference.rs"]
mod reference;
mod seeds;
mod tally;
mod units;
