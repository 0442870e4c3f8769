//! What users of a release rely on: its Rust items, and the model files that it wrote.
//!
//! Lines and files may be added here, but none changed or removed. The suite `released` of
//! ffi-tests/suite.mk does the same for C and C++, and the suites of tests/suite.mk whose names
//! begin with `released-` for Python, MATLAB and Julia.

mod items;
mod models;
