//! The step so far, with the model's gradient there. It always holds a feasible point.

use super::metric_vector::Pair;
use super::model::{Measures, Task};
use crate::error::Result;
use crate::linalg::vector;

#[derive(Default)]
pub(crate) struct Candidate {
    pub(crate) d: Pair,
    /// M⁻¹r and r = Hd + g.
    pub(crate) r: Pair,
    /// Work space for r + μMd.
    pub(crate) kkt: Pair,
    pub(crate) measures: Measures,
    pub(crate) r_norm: f64,
    /// dᵀr.
    pub(crate) outward: f64,
    /// Whether r came straight from a product with d, rather than from a recurrence.
    pub(crate) is_verified: bool,
}

impl Candidate {
    /// Starts from d = 0.
    pub(crate) fn reset(&mut self, task: &mut Task) -> Result<()> {
        task.fit([&mut self.d, &mut self.r, &mut self.kkt], [])?;
        self.d.clear();
        self.r.combine(0.0, &[(1.0, task.g)]);
        self.measures = Measures { residual: task.g_norm, ..Measures::default() };
        (self.r_norm, self.outward, self.is_verified) = (task.g_norm, 0.0, true);
        Ok(())
    }

    /// Moves by `length` along p, whose product with H is `hp`.
    pub(crate) fn move_along(
        &mut self,
        length: f64,
        p: &Pair,
        hp: &[f64],
        task: &mut Task,
    ) -> Result<()> {
        self.d.combine(1.0, &[(length, p)]);
        vector::add(self.r.dual_mut(), length, hp);
        self.measure(task)
    }

    /// Recomputes r from d, by one product, after pulling d inside the region.
    pub(crate) fn verify(&mut self, task: &mut Task) -> Result<()> {
        let norm = task.norm(&self.d)?;
        if norm > task.terms.radius {
            self.d.scale(task.terms.radius / norm);
        }
        task.product(&self.d.v, self.r.dual_mut())?;
        vector::add(self.r.dual_mut(), 1.0, task.g.dual());
        self.measure(task)?;
        self.is_verified = true;
        Ok(())
    }

    /// Brings everything up to date with d and r. On the boundary, μ is the least-squares one.
    pub(crate) fn measure(&mut self, task: &mut Task) -> Result<()> {
        self.is_verified = false;
        task.precondition(&mut self.r)?;
        let (d, r) = (&self.d, &self.r);
        let [d_square, r_square, outward, slope] = task.run.space.dots([
            d.squared(),
            r.squared(),
            (&d.v, r.dual()),
            (&d.v, task.g.dual()),
        ])?;
        let (norm, r_norm) = (task.root(d_square, d)?, task.root(r_square, r)?);
        let on_boundary = task.is_on_boundary(norm);
        let inward = if on_boundary { (-outward / norm).max(0.0) } else { 0.0 };
        let multiplier = if inward > 0.0 { inward / norm } else { 0.0 };

        let mut residual = (r_norm - inward).max(0.0).sqrt() * (r_norm + inward).sqrt();
        if inward > 0.0 && residual < 1e-3 * r_norm {
            // Pythagoras has cancelled too many digits.
            self.kkt.combine(0.0, &[(1.0, r), (multiplier, d)]);
            let [square] = task.run.space.dots([self.kkt.squared()])?;
            residual = task.run.space.root(square, &self.kkt.v, self.kkt.dual())?.abs();
        }
        let (value, hard_case) = (0.5 * (outward + slope), self.measures.hard_case);
        self.measures = Measures { value, norm, multiplier, residual, on_boundary, hard_case };
        (self.r_norm, self.outward) = (r_norm, outward);
        Ok(())
    }

    pub(crate) fn end_iteration(&self, task: &mut Task) -> Result<()> {
        task.end_iteration(&self.measures, Some(&self.d.v))
    }
}
