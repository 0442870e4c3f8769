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
