//! The caller's x, and the variables in which the solve runs.

use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Objective, Packing};
use crate::run::Run;
use crate::sys::memory;

pub(super) struct Output<'a> {
    pub(super) x: &'a mut [f64],
    packing: Option<Packing<'a>>,
}

/// The problem in the solve's own variables.
pub(super) struct Recast<'a> {
    pub(super) f: Objective<'a>,
    pub(super) start: Vec<f64>,
    /// Whether the start is another point than the caller's.
    pub(super) has_moved: bool,
}

impl<'a> Output<'a> {
    pub(super) fn new(x: &'a mut [f64]) -> Self {
        Self { x, packing: None }
    }

    /// Goes over to packed columns, if that is sound. It drops the part of x that no row sees, so
    /// a start that has such a part is packed only if it `may_move`.
    pub(super) fn pack(
        &mut self,
        f: &'a Objective<'a>,
        has_metric: bool,
        may_move: bool,
        run: &Run,
    ) -> Result<Option<Recast<'a>>> {
        let Some(data) = f.data() else { return Ok(None) };
        let Some(packing) = Packing::of(&data.matrix, &*f.penalty, has_metric, &run.space) else {
            return Ok(None);
        };
        let f = f.over(data.with_matrix(packing.z.clone()));
        let (mut start, mut has_moved) = (memory::zeros(f.variables())?, false);
        if self.x.iter().any(|&x| x != 0.0) {
            let mut outside = memory::zeros(self.x.len())?;
            packing.split(self.x, &mut start, &mut outside);
            has_moved = vector::norm(&outside) > 8.0 * f64::EPSILON * vector::norm(self.x);
        }
        if has_moved && !may_move {
            return Ok(None);
        }
        self.packing = Some(packing);
        Ok(Some(Recast { f, start, has_moved }))
    }

    /// Sets x from a point in the solve's variables.
    pub(super) fn write(&mut self, point: &[f64]) {
        match &self.packing {
            Some(packing) => packing.unpack(point, self.x),
            None => self.x.copy_from_slice(point),
        }
    }
}
