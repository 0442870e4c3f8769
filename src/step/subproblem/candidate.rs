//! The step so far, with the model's gradient there. It always holds a feasible point.

use super::fallback::Fallback;
use super::faults::{is_fault, overflow};
use super::measures::Measures;
use super::metric_vector::MetricVector;
use super::model::Subproblem;
use crate::error::Result;
use crate::linalg::vector;
use crate::sys::random::Random;

#[derive(Default)]
pub(crate) struct Candidate {
    pub(crate) d: MetricVector,
    /// M⁻¹r and r = Hd + g.
    pub(crate) r: MetricVector,
    /// Work space for r + μMd.
    pub(crate) kkt: MetricVector,
    pub(crate) measures: Measures,
    pub(crate) r_norm: f64,
    /// dᵀr / ‖d‖.
    pub(crate) outward: f64,
    /// Whether r came straight from a product with d, rather than from a recurrence.
    pub(crate) is_verified: bool,
    pub(crate) fallback: Fallback,
}

impl Candidate {
    /// Starts from d = 0.
    pub(crate) fn reset(&mut self, problem: &mut Subproblem) -> Result<()> {
        problem.resize([&mut self.d, &mut self.r, &mut self.kkt], [])?;
        self.d.clear();
        self.fallback.forget();
        self.r.combine(0.0, &[(1.0, problem.g)]);
        self.measures = Measures { residual: problem.g_norm, ..Measures::default() };
        (self.r_norm, self.outward, self.is_verified) = (problem.g_norm, 0.0, true);
        Ok(())
    }

    /// Moves by `length` along p, whose product with H is `hp`.
    pub(crate) fn move_along(
        &mut self,
        length: f64,
        p: &MetricVector,
        hp: &[f64],
        problem: &mut Subproblem,
    ) -> Result<()> {
        self.d.combine(1.0, &[(length, p)]);
        vector::add(self.r.dual_mut(), length, hp);
        self.measure(problem)
    }

    /// Recomputes r from d, by one product, after pulling d inside the region.
    pub(crate) fn verify(&mut self, problem: &mut Subproblem) -> Result<()> {
        let norm = problem.norm(&self.d)?;
        if norm > problem.terms.radius {
            self.d.scale(problem.terms.radius / norm);
        }
        problem.product(&self.d.v, self.r.dual_mut())?;
        vector::add(self.r.dual_mut(), 1.0, problem.g.dual());
        self.measure(problem)?;
        self.is_verified = true;
        Ok(())
    }

    /// If rounding may hide the value, finds by two products whether it does. The error in dᵀHd is
    /// about ε|d|ᵀ|H||d|, which for a graded H is far below ε‖H‖‖d‖². With z = d times random
    /// numbers, Hz is of the size of |H||d|.
    pub(crate) fn gauge_rounding(&mut self, problem: &mut Subproblem) -> Result<()> {
        if !problem.rounding.hides_value(&self.measures) {
            return Ok(());
        }
        let (d, z) = (&self.d.v, &mut self.kkt.v);
        let offset = problem.run.space.slice(d.len()).0;
        let unit = d.iter().map(|d| d / self.measures.norm);
        for (i, (z, u)) in z.iter_mut().zip(unit.clone()).enumerate() {
            *z = u * Random::normal_at(offset + i);
        }
        problem.product(z, self.r.dual_mut())?;
        let mut size = [unit.zip(self.r.dual()).map(|(u, hz)| (u * hz).abs()).sum()];
        problem.run.space.sum_variables(&mut size)?;
        self.verify(problem)?;
        problem.rounding.relax(size[0], &self.measures);
        Ok(())
    }

    /// Brings everything up to date with d and r. On the boundary, μ is the least-squares one.
    pub(crate) fn measure(&mut self, problem: &mut Subproblem) -> Result<()> {
        self.is_verified = false;
        problem.precondition(&mut self.r)?;
        let (d, r) = (&self.d, &self.r);
        let [d_square, r_square, d_r, slope] = problem.run.space.dots([
            d.squared(),
            r.squared(),
            (&d.v, r.dual()),
            (&d.v, problem.g.dual()),
        ])?;
        let norms = problem.root(d_square, d).and_then(|d| Ok((d, problem.root(r_square, r)?)));
        if norms.as_ref().is_err_and(|error| is_fault(error, overflow)) {
            self.measures.value = f64::NAN;
        }
        let (norm, r_norm) = norms?;
        let (d_r, outward) = if d_r.is_finite() {
            (d_r, if norm > 0.0 { d_r / norm } else { 0.0 })
        } else {
            let root = problem.run.space.root(f64::INFINITY, &d.v, r.dual())?;
            (root * root.abs(), root / norm * root.abs())
        };
        let on_boundary = problem.is_on_boundary(norm);
        let inward = if on_boundary { (-outward).max(0.0) } else { 0.0 };
        let multiplier = if inward > 0.0 { inward / norm } else { 0.0 };

        let mut residual = (r_norm - inward).max(0.0).sqrt() * (r_norm + inward).sqrt();
        if inward > 0.0 && residual < 1e-3 * r_norm {
            // ‖r‖² − (dᵀr/‖d‖)² has lost too many digits, so r + μMd is formed.
            self.kkt.combine(0.0, &[(1.0, r), (multiplier, d)]);
            let [square] = problem.run.space.dots([self.kkt.squared()])?;
            residual = problem.run.space.root(square, &self.kkt.v, self.kkt.dual())?.abs();
        }
        let (value, hard_case) = (0.5 * (d_r + slope), self.measures.hard_case);
        self.measures = Measures { value, norm, multiplier, residual, on_boundary, hard_case };
        (self.r_norm, self.outward) = (r_norm, outward);
        Ok(())
    }

    pub(crate) fn end_iteration(&mut self, problem: &mut Subproblem) -> Result<()> {
        self.fallback.offer(&self.d.v, &self.measures, problem)?;
        problem.end_iteration(&self.measures, Some(&self.d.v))?;
        problem.check_progress(&self.measures)
    }
}
