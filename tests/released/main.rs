//! What users of a release rely on: its Rust items, and the model files that it wrote.
//!
//! Lines and files may be added here, but none changed or removed. The suite `released` of
//! ffi-tests/suite.mk does the same for C and C++.

mod items;
mod models;
