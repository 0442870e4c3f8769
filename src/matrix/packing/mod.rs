//! The factorisation X = Z·Pᵀ of wide, skewed data.

pub(super) mod build;
pub(super) mod column_map;
