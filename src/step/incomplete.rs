//! The preconditioner `cholesky`.

use super::subproblem::submatrix::Submatrix;
use crate::error::Result;
use crate::linalg::incomplete_cholesky::IncompleteCholesky;
use crate::problem::Product;
use crate::run::Run;

/// As a [`Product`], the inverse of an incomplete factorisation of H.
#[derive(Default)]
pub(crate) struct Incomplete(IncompleteCholesky);

impl Incomplete {
    pub(crate) fn set(&mut self, h: Submatrix, run: &mut Run) -> Result<()> {
        // The last factor is freed first.
        *self = Self::default();
        self.0 = run.space.agree(h.triangle().and_then(IncompleteCholesky::new))?;
        Ok(())
    }
}

impl Product for Incomplete {
    fn apply(&mut self, v: &[f64], out: &mut [f64], _: &mut Run) -> Result<()> {
        self.0.solve(v, out);
        Ok(())
    }
}
