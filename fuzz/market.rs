//! The Matrix Market reader never crashes, and what it accepts can be multiplied.

#![no_main]

mod common;

use common::{accepted, multiply, source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    accepted(trsolve::Matrix::read_market(source(bytes))).and_then(|x| multiply(&x));
    accepted(trsolve::read_vector(source(bytes)));
});
