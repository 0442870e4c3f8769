//! Between a caller's layouts and the library's.

mod by_rows;
mod export;
mod from_sprs;
pub(super) mod import;
mod reshape;
