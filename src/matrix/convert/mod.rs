//! Between a caller's layouts and the library's.

mod blocks;
mod by_rows;
mod compressed;
mod dense;
mod export;
mod from_sprs;
pub(super) mod import;
mod reshape;
