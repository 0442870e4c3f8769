//! Minimisation over the span of d, the residual Hd + g + μMd and the last move.
//!
//! After Hager, "Minimizing a quadratic over a sphere" (2001). The products of all three with H
//! are carried along, so an iteration costs one product, in six vectors.

use crate::error::Result;
use crate::linalg::dense::Eigen;
use crate::linalg::vector;
use crate::step::reduced::secular::Secular;
use crate::step::reduced::tridiagonal::Tridiagonal;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::metric_vector::MetricVector;
use crate::step::subproblem::model::{Begin, Subproblem};

type Square = [[f64; 3]; 3];

/// A vector is dropped if less than this ratio of its squared norm is outside the span of the others.
const INDEPENDENCE: f64 = 1e-8;

#[derive(Default)]
pub(crate) struct Subspace {
    h_residual: Vec<f64>,
    last: MetricVector,
    h_last: Vec<f64>,
    eigen: Eigen,
    secular: Secular,
}

impl Subspace {
    pub(crate) fn solve(
        &mut self,
        at: &mut Candidate,
        problem: &mut Subproblem,
        begin: Begin,
    ) -> Result<()> {
        problem.resize([&mut self.last], [&mut self.h_residual, &mut self.h_last])?;
        self.last.clear();
        self.h_last.fill(0.0);
        while !problem.is_done(&at.measures) {
            begin(problem)?;
            at.kkt.combine(0.0, &[(1.0, &at.r), (at.measures.multiplier, &at.d)]);
            // The sum cancels, so its v is no longer M⁻¹ of its M·v. Moving d along it would pass
            // that error on.
            problem.precondition(&mut at.kkt)?;
            problem.product(&at.kkt.v, &mut self.h_residual)?;
            let [keep, forward, again] = self.best_combination(at, problem)?;
            self.last.combine(again, &[(forward, &at.kkt)]);
            vector::combine(&mut self.h_last, again, &[(forward, &self.h_residual)]);
            at.d.combine(keep, &[(1.0, &self.last)]);
            vector::combine(
                at.r.dual_mut(),
                keep,
                &[(1.0 - keep, problem.g.dual()), (1.0, &self.h_last)],
            );
            at.measure(problem)?;
            at.end_iteration(problem)?;
        }
        Ok(())
    }

    /// The coefficients of d, the residual and the last move at the minimum over their span.
    fn best_combination(&mut self, at: &Candidate, problem: &mut Subproblem) -> Result<[f64; 3]> {
        let (d, q, s, g) = (&at.d, &at.kkt, &self.last, problem.g.dual());
        let (r, hq, hs) = (at.r.dual(), &self.h_residual[..], &self.h_last[..]);
        #[rustfmt::skip]
        let [dd, dq, ds, qq, qs, ss, dg, qg, sg, dr, qr, sr, qhq, shq, shs] = problem.dots([
            d.squared(), (&d.v, q.dual()), (&d.v, s.dual()), q.squared(), (&q.v, s.dual()), s.squared(),
            (&d.v, g), (&q.v, g), (&s.v, g),
            (&d.v, r), (&q.v, r), (&s.v, r),
            (&q.v, hq), (&s.v, hq), (&s.v, hs),
        ])?;
        problem.rounding.observe(qhq / qq);
        let (basis, size) = orthonormal_basis(&[[dd, dq, ds], [dq, qq, qs], [ds, qs, ss]]);
        let h = [[dr - dg, qr - qg, sr - sg], [qr - qg, qhq, shq], [sr - sg, shq, shs]];

        let mut reduced: [f64; 9] = std::array::from_fn(|at| {
            form(&h, &basis[at / size.max(1) % 3], &basis[at % size.max(1)])
        });
        problem.run.space.decompose(&mut self.eigen, &mut reduced[..size * size], size)?;
        let mut axes = [[0.0; 3]; 3];
        for (k, axis) in axes[..size].iter_mut().enumerate() {
            vector::combine_with(axis, 0.0, size, |i| (self.eigen.vector(k)[i], &basis[i]));
        }
        let c = axes.map(|axis| vector::dot(&axis, &[dg, qg, sg]));
        let t = Tridiagonal { diagonal: &self.eigen.values, beside: &[] };
        self.secular.multiplier = at.measures.multiplier;
        self.secular.solve(t, &c[..size], problem.terms.radius, 0.0)?;
        let mut best = [0.0; 3];
        vector::combine_with(&mut best, 0.0, size, |k| (self.secular.y[k], &axes[k]));
        Ok(best)
    }
}

/// aᵀ·matrix·b.
fn form(matrix: &Square, a: &[f64; 3], b: &[f64; 3]) -> f64 {
    (0..3).map(|i| a[i] * (0..3).map(|j| matrix[i][j] * b[j]).sum::<f64>()).sum()
}

/// Coefficients of an orthonormal basis of three vectors with this Gram matrix, and its size.
fn orthonormal_basis(gram: &Square) -> (Square, usize) {
    let (mut basis, mut size) = ([[0.0; 3]; 3], 0);
    for k in (0..3).filter(|&k| gram[k][k] > 0.0) {
        let mut next = [0.0; 3];
        next[k] = 1.0 / gram[k][k].sqrt();
        for earlier in &basis[..size] {
            let overlap = form(gram, earlier, &next);
            vector::add_kernel(&mut next, -overlap, earlier);
        }
        let square = form(gram, &next, &next);
        if square > INDEPENDENCE {
            basis[size] = next.map(|entry| entry / square.sqrt());
            size += 1;
        }
    }
    (basis, size)
}
