//! The methods that tests run over.

#![allow(dead_code, reason = "not every test program has both jobs")]

use trsolve::Method;

pub const STEP_METHODS: [Method; 8] = [
    Method::Auto,
    Method::Mscg,
    Method::Steihaug,
    Method::Lanczos,
    Method::Subspace,
    Method::Pg,
    Method::Apg,
    Method::Exact,
];

pub const DATA_METHODS: [Method; 8] = [
    Method::Auto,
    Method::Tron,
    Method::Newton,
    Method::Cgso,
    Method::Ncg,
    Method::CommonDirections,
    Method::Dual,
    Method::Lbfgs,
];

/// Every minimiser. The first eight take callbacks, and the first six of those take bounds too.
pub const MINIMISERS: [Method; 12] = [
    Method::Auto,
    Method::Tron,
    Method::Newton,
    Method::Lbfgs,
    Method::Pg,
    Method::Apg,
    Method::Cgso,
    Method::Ncg,
    Method::CommonDirections,
    Method::Dual,
    Method::Coordinate,
    Method::Admm,
];
