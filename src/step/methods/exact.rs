//! The global minimiser from a dense eigendecomposition, in which H is diagonal.
//!
//! n products to form H, then O(n³) time and four n by n matrices. Another radius costs O(n²).

use crate::error::{Error, Result};
use crate::limits::MAX_FORMED;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::step::reduced::refine::refine;
use crate::step::reduced::secular::Secular;
use crate::step::reduced::tridiagonal::Tridiagonal;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::faults::unsymmetric;
use crate::step::subproblem::measures::Measures;
use crate::step::subproblem::model::Subproblem;
use crate::step::subproblem::symmetry::NOISE;
use crate::sys::memory;

/// The memory that n variables take.
pub(crate) fn bytes(n: usize) -> f64 {
    32.0 * (n as f64).powi(2)
}

/// Fails unless `exact` can take `n` variables.
pub(crate) fn check_exact_fits(n: usize, max_memory: u64) -> Result<()> {
    let bytes = bytes(n);
    if n > MAX_FORMED {
        Err(Error::invalid(format!(
            "method exact takes at most {MAX_FORMED} variables, not {n}; use auto"
        )))
    } else if bytes > max_memory as f64 {
        Err(Error::invalid(format!(
            "method exact needs {bytes} bytes for n = {n}, but max_memory is {max_memory}; \
             raise it, or use auto"
        )))
    } else {
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Exact {
    matrix: Vec<f64>,
    eigen: Eigen,
    /// g in the eigenvectors.
    c: Vec<f64>,
    secular: Secular,
    is_decomposed: bool,
}

impl Exact {
    pub(crate) fn forget(&mut self) {
        self.is_decomposed = false;
    }

    pub(crate) fn solve(&mut self, at: &mut Candidate, problem: &mut Subproblem) -> Result<()> {
        problem.begin_iteration()?;
        if !self.is_decomposed {
            self.form(&mut at.kkt.v, problem)?;
            problem.run.check_clock()?;
            self.decompose(problem)?;
        }
        let Self { eigen, secular, c, .. } = self;
        secular.multiplier = 0.0;
        let t = Tridiagonal { diagonal: &eigen.values, beside: &[] };
        problem.rounding.observe(t.norm_bound());
        secular.solve(t, c, problem.terms.radius, problem.floor)?;
        vector::combine_with(&mut at.d.v, 0.0, c.len(), |k| (secular.y[k], eigen.vector(k)));
        at.is_verified = false;
        at.measures = Measures {
            value: secular.value(c),
            norm: secular.norm,
            multiplier: secular.multiplier,
            residual: 0.0,
            on_boundary: problem.is_on_boundary(secular.norm),
            hard_case: secular.is_hard,
        };
        if problem.output.is_some() {
            refine(secular, |k| eigen.vector(k), at, problem)?;
        }
        at.end_iteration(problem)
    }

    /// Forms H column by column, and averages away the rounding that made it unsymmetric.
    fn form(&mut self, unit: &mut [f64], problem: &mut Subproblem) -> Result<()> {
        let n = unit.len();
        let room = memory::resize(&mut self.matrix, n * n).and_then(|()| self.eigen.prepare(n));
        problem.run.space.agree(room.and_then(|()| self.secular.make_room(n)))?;
        problem.resize([], [&mut self.c])?;
        unit.fill(0.0);
        for (j, column) in self.matrix.chunks_mut(n.max(1)).enumerate() {
            unit[j] = 1.0;
            problem.run.product(|run| problem.operators.h.apply(unit, column, run))?;
            unit[j] = 0.0;
        }
        let h = &mut self.matrix;
        let allowed = if problem.output.is_some() {
            NOISE * vector::largest_magnitude(h)
        } else {
            f64::INFINITY
        };
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (lower, upper) = (h[j * n + i], h[i * n + j]);
            if (lower - upper).abs() > allowed {
                return Err(unsymmetric(format_args!(
                    "counting from 0, entry ({i}, {j}) is {lower} and entry ({j}, {i}) is {upper}"
                )));
            }
            (h[j * n + i], h[i * n + j]) = (lower.midpoint(upper), lower.midpoint(upper));
        }
        Ok(())
    }

    fn decompose(&mut self, problem: &mut Subproblem) -> Result<()> {
        let Self { eigen, c, .. } = self;
        problem.run.space.decompose(eigen, &mut self.matrix, c.len())?;
        vector::dots(c, |k| (eigen.vector(k), problem.g.dual()));
        // In the null space, λ and c are rounding errors, and −c/λ would send the step to the
        // boundary for no gain. Both are set to zero.
        let rounding = Tridiagonal { diagonal: &eigen.values, beside: &[] }.rounding();
        let negligible = problem.g_norm
            * (8.0 * f64::EPSILON * c.len() as f64).min(0.1 * problem.terms.tolerance);
        for (value, c) in
            eigen.values.iter_mut().zip(c).filter(|(value, _)| value.abs() <= rounding)
        {
            *value = value.max(0.0);
            if c.abs() <= negligible {
                *c = 0.0;
            }
        }
        self.is_decomposed = true;
        Ok(())
    }
}
