//! At the defaults, OK means the minimum, on problems as people bring them.

mod callbacks;
mod fits;
#[path = "../common/methods.rs"]
mod methods;
mod random_fits;
mod reference;
