//! At the defaults, OK means the minimum, on problems as people bring them.

mod callbacks;
mod fits;
#[path = "../common/methods.rs"]
mod methods;
#[path = "../common/random.rs"]
mod random;
#[path = "../common/reference.rs"]
mod reference;
