//! Between a caller's layouts and the library's.

pub(super) mod by_rows;
pub(super) mod export;
pub(super) mod import;
pub(super) mod reshape;
