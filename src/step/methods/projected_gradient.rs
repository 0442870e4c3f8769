//! Projected gradients, plain or accelerated, with a backtracking step length.
//!
//! Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm" (2009). The momentum is
//! dropped whenever it would raise the value, so the last point is the best. One product for each
//! length tried, in seven vectors.

use crate::error::Result;
use crate::linalg::vector;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::faults::unbounded;
use crate::step::subproblem::metric_vector::MetricVector;
use crate::step::subproblem::model::Subproblem;

/// Along a flat direction, a move is lengthened to the boundary or the minimum if that is this many moves away.
const FAR: f64 = 1e4;

#[derive(Default)]
pub(crate) struct ProjectedGradient {
    /// The last move, and its product with H.
    last: MetricVector,
    h_last: Vec<f64>,
    /// The move from the extrapolated point to the projected one, and its product with H.
    trial: Vec<f64>,
    h_trial: Vec<f64>,
    length: f64,
    /// The multiple of the trial move to take in its place, if H is flat along it.
    long_step: Option<f64>,
}

impl ProjectedGradient {
    pub(crate) fn solve(
        &mut self,
        accelerated: bool,
        at: &mut Candidate,
        problem: &mut Subproblem,
    ) -> Result<()> {
        if problem.is_done(&at.measures) {
            return Ok(());
        }
        self.prepare(at, problem)?;
        let mut t: f64 = 1.0;
        while !problem.is_done(&at.measures) {
            problem.begin_iteration()?;
            let next_t = 0.5 + (0.25 + t * t).sqrt();
            let mut momentum = if accelerated { (t - 1.0) / next_t } else { 0.0 };
            t = next_t;
            if self.backtrack(momentum, at, problem)? > 0.0 && momentum > 0.0 {
                (momentum, t) = (0.0, 1.0);
                self.backtrack(momentum, at, problem)?;
            }
            if self.long_step.is_some() {
                (momentum, t) = (0.0, 1.0);
            }
            let multiple = self.long_step.unwrap_or(1.0);
            vector::combine(&mut self.last.v, momentum, &[(multiple, &self.trial)]);
            vector::combine(&mut self.h_last, momentum, &[(multiple, &self.h_trial)]);
            at.move_along(1.0, &self.last, &self.h_last, problem)?;
            at.end_iteration(problem)?;
        }
        Ok(())
    }

    /// Takes the first length from H's size along the gradient, so that it suits any scale.
    fn prepare(&mut self, at: &Candidate, problem: &mut Subproblem) -> Result<()> {
        problem.resize([&mut self.last], [&mut self.h_last, &mut self.trial, &mut self.h_trial])?;
        self.last.clear();
        self.h_last.fill(0.0);
        problem.product(&at.r.v, &mut self.h_trial)?;
        let to_minimum = at.r_norm / problem.run.space.norm(&self.h_trial)?;
        problem.rounding.observe(1.0 / to_minimum);
        self.length =
            if to_minimum.is_finite() { to_minimum } else { problem.terms.radius / at.r_norm };
        if self.length.is_finite() { Ok(()) } else { Err(unbounded()) }
    }

    /// Projects a gradient step from d + momentum·last, halving its length until the curvature
    /// along it is at most 1 / length. Returns the change in value from d.
    fn backtrack(
        &mut self,
        momentum: f64,
        at: &Candidate,
        problem: &mut Subproblem,
    ) -> Result<f64> {
        let (d, r, last, h_last) = (&at.d.v[..], &at.r.v[..], &self.last.v[..], &self.h_last[..]);
        let (trial, h_trial) = (&mut self.trial[..], &mut self.h_trial[..]);
        let used = |terms: usize| if momentum == 0.0 { terms / 2 } else { terms };
        loop {
            let terms =
                [(1.0, d), (-self.length, r), (momentum, last), (-self.length * momentum, h_last)];
            vector::combine(trial, 0.0, &terms[..used(4)]);
            let shrink = (problem.terms.radius / problem.run.space.norm(trial)?).min(1.0);
            // The move is summed from its own small terms: a difference of two points would cancel.
            let back = shrink - 1.0;
            let terms = [
                (back, d),
                (-shrink * self.length, r),
                (back * momentum, last),
                (-shrink * self.length * momentum, h_last),
            ];
            vector::combine(trial, 0.0, &terms[..used(4)]);
            problem.product(trial, h_trial)?;
            let [curvature, square, slope, last_slope, cross, last_curvature] = problem.dots([
                (trial, h_trial),
                (trial, trial),
                (trial, r),
                (last, r),
                (last, h_trial),
                (last, h_last),
            ])?;
            problem.rounding.observe(curvature / square);
            self.long_step = None;
            if curvature <= f64::EPSILON * square / self.length && square > 0.0 {
                if problem.terms.radius.is_infinite() {
                    return Err(unbounded());
                }
                let to_boundary = (problem.terms.radius - at.measures.norm) / square.sqrt();
                let to_minimum = -slope / curvature.max(0.0);
                let is_flat = -curvature <= problem.rounding.noise() * square;
                self.long_step = Some(to_boundary.min(to_minimum))
                    .filter(|&long_step| is_flat && long_step > FAR && problem.output.is_some());
            }
            if curvature * self.length <= square * (1.0 + 1e-10) {
                return Ok(slope
                    + 0.5 * curvature
                    + momentum * (last_slope + cross + 0.5 * momentum * last_curvature));
            }
            self.length *= 0.5;
        }
    }
}
