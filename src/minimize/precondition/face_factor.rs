//! The incomplete factor of a Hessian matrix, which follows the point and the face.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::Iterate;
use crate::run::Run;
use crate::step::{Incomplete, Submatrix};
use crate::sys::memory;

/// A factor serves until this fraction of its variables have joined or left the face, since one for
/// every face would cost as much as the solves.
const CHANGED: f64 = 0.1;

#[derive(Default)]
pub(crate) struct FaceFactor {
    pub(super) factor: Incomplete,
    /// Whether it is of the Hessian at this point.
    pub(super) is_current: bool,
    /// The face that was factored, if there is one.
    free: Vec<f64>,
}

impl FaceFactor {
    pub(super) fn restrict(
        &mut self,
        free: Option<&[f64]>,
        at: &mut dyn Iterate,
        run: &mut Run,
    ) -> Result<()> {
        let now = free.unwrap_or_default();
        let changed = self.free.iter().zip(now).filter(|(then, now)| then != now).count();
        if self.is_current && changed as f64 <= CHANGED * vector::sum(&self.free) {
            return Ok(());
        }
        let whole = &at.hessian_matrix(run)?.expect("the request was checked");
        self.factor.set(Submatrix { whole, free }, run)?;
        memory::assign(&mut self.free, now)?;
        self.is_current = true;
        Ok(())
    }
}
