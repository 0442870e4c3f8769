//! `exact` on a sparse matrix, by Cholesky factors of H + σI.

mod bracket;
mod more_sorensen;
mod ritz;
mod stages;
mod trial;

pub(crate) use stages::{Factored, bytes};
