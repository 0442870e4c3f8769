//! The global minimiser, from sparse Cholesky factors of H + σI.
//!
//! Moré and Sorensen, "Computing a trust region step" (1983). In place of their Newton step for σ
//! and their estimate of the lowest eigenvector, each factor drives a short Lanczos process. An
//! iteration costs one factorisation and up to 10 solves, and no products. Another radius starts
//! from the last factor.

use super::bracket::Bracket;
use super::ritz::Ritz;
use super::trial::{Lowest, Shifted, Trial};
use crate::error::Result;
use crate::linalg::sparse_cholesky::SparseCholesky;
use crate::linalg::vector;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::faults::{overflow, unbounded};
use crate::step::subproblem::model::Subproblem;
use crate::sys::memory;
use crate::sys::random::Random;

pub(super) struct MoreSorensen {
    factor: SparseCholesky,
    ritz: Ritz,
    /// −(H + σI)⁻¹g.
    d: Vec<f64>,
    /// The best guess at the lowest eigenvector, or empty until one is needed.
    z: Vec<f64>,
    /// The largest σ for which H + σI is known not to be positive definite: a lower bound on −λ_min.
    edge: f64,
}

impl MoreSorensen {
    pub(super) fn new(factor: SparseCholesky) -> Self {
        let edge = -factor.bounds.least_diagonal;
        Self { factor, ritz: Ritz::default(), d: Vec::new(), z: Vec::new(), edge }
    }

    /// Keeps the candidate until it finds a better step, and takes its multiplier as a guess.
    pub(super) fn solve(&mut self, at: &mut Candidate, problem: &mut Subproblem) -> Result<()> {
        let radius = problem.terms.radius;
        let (mut bracket, mut shift) = self.start(at.measures.multiplier, problem)?;
        loop {
            problem.begin_iteration()?;
            let Some(d) = self.solve_at(shift, problem)? else {
                bracket.raise(shift);
                if bracket.is_empty() {
                    return Err(if radius.is_finite() { overflow() } else { unbounded() });
                }
                at.end_iteration(problem)?;
                shift = bracket.next(shift, None);
                continue;
            };
            if radius.is_infinite() && self.is_flat(d, bracket.rounding) {
                return Err(unbounded());
            }

            let mut best =
                choose([d.inside(bracket.rounding, problem), d.scaled(problem)], problem);
            let mut z = None;
            let may_be_hard = (d.norm < radius && self.edge >= 0.0) || bracket.is_spent();
            if may_be_hard && radius.is_finite() && !best.is_some_and(|it| it.is_done(problem)) {
                z = Some(self.find_lowest(shift, &mut at.kkt.v)?);
                best = choose([best, z.and_then(|z| d.extended(z, radius))], problem);
            }
            let is_last = bracket.is_spent() || best.is_some_and(|it| it.is_done(problem));
            match best {
                Some(best) if is_last || best.measures.value < at.measures.value => {
                    self.form(best, at)
                }
                None if is_last => return Err(overflow()),
                _ => {}
            }
            if radius.is_infinite() && !best.is_some_and(|it| it.is_done(problem)) {
                self.remove_shift(shift - problem.floor, at);
            }
            at.end_iteration(problem)?;
            if is_last {
                return Ok(());
            }

            if d.norm > radius {
                bracket.raise(shift)
            } else {
                bracket.lower(shift)
            }
            bracket.raise(self.edge);
            shift = bracket.next(shift, Some(self.estimate(d, z, radius)?));
        }
    }

    fn start(&mut self, guess: f64, problem: &mut Subproblem) -> Result<(Bracket, f64)> {
        problem.resize([], [&mut self.d])?;
        problem.rounding.observe(self.factor.bounds.largest_entry);
        problem.rounding.restart_watch();
        let (radius, floor) = (problem.terms.radius, problem.floor);
        let mut bracket = Bracket::new(self.factor.bounds, problem.g_norm / radius, floor);
        bracket.raise(self.edge);
        let guess = self.factor.shift.unwrap_or(guess);
        if radius.is_infinite() {
            bracket = bracket.without_radius(floor);
        }
        let shift = bracket.first(if radius.is_finite() { guess } else { floor });
        Ok((bracket, shift))
    }

    /// Sets d, if H + σI is positive definite and d does not overflow.
    fn solve_at(&mut self, shift: f64, problem: &Subproblem) -> Result<Option<Shifted>> {
        if !self.factor.factor(shift)? {
            self.edge = self.edge.max(shift);
            return Ok(None);
        }
        vector::assign(&mut self.d, -1.0, &problem.g.v);
        self.factor.solve(&mut self.d);
        let (norm, descent) = (vector::norm(&self.d), -vector::dot(&self.d, &problem.g.v));
        Ok((norm + descent).is_finite().then_some(Shifted {
            shift,
            norm,
            descent: descent.max(0.0),
        }))
    }

    /// Whether H's curvature along d may be a rounded zero. A factor's error is relative to the
    /// diagonal where d lies, which for a graded H is far below the norm.
    fn is_flat(&self, d: Shifted, rounding: f64) -> bool {
        let terms = self.factor.diagonal.iter().zip(&self.d).map(|(h, x)| h * (x / d.norm).powi(2));
        let noise =
            if d.shift == 0.0 { 16.0 * f64::EPSILON * terms.sum::<f64>() } else { rounding };
        d.descent / d.norm < (d.shift + noise) * d.norm
    }

    /// Improves z. It ends with one inverse iteration from a unit u, so that (H + σI)·z is known.
    fn find_lowest(&mut self, shift: f64, u: &mut [f64]) -> Result<Lowest> {
        if self.z.is_empty() {
            self.z = memory::collect((0..u.len()).map(Random::normal_at))?;
        }
        self.ritz.run(&mut self.factor, &self.z)?;
        let relative_error = self.ritz.dominant(u);
        self.z.copy_from_slice(u);
        self.factor.solve(&mut self.z);
        let image = 1.0 / vector::norm(&self.z);
        vector::scale(&mut self.z, image);
        let curvature = image * vector::dot(&self.z, u);
        self.edge = self.edge.max(shift - curvature);
        Ok(Lowest { curvature, image, along: vector::dot(&self.d, &self.z), relative_error })
    }

    /// The next σ: the root that d predicts, but above `edge` by a margin for the error in z.
    fn estimate(&mut self, d: Shifted, z: Option<Lowest>, radius: f64) -> Result<f64> {
        let clear = z
            .map_or(0.0, |z| self.edge + z.relative_error.clamp(1e-4, 0.5) * (d.shift - self.edge));
        if d.norm == 0.0 {
            return Ok(clear);
        }
        self.ritz.run(&mut self.factor, &self.d)?;
        Ok(clear.max(self.ritz.multiplier(d.shift, d.norm, radius)?))
    }

    /// Refines the step d towards the solution without the `extra` shift that a singular H needed.
    fn remove_shift(&mut self, extra: f64, at: &mut Candidate) {
        vector::scale(&mut self.d, extra);
        self.factor.solve(&mut self.d);
        vector::add(&mut at.d.v, 1.0, &self.d);
    }

    fn form(&self, trial: Trial, at: &mut Candidate) {
        vector::assign(&mut at.d.v, trial.of_d, &self.d);
        if trial.of_z != 0.0 {
            vector::add(&mut at.d.v, trial.of_z, &self.z);
        }
        (at.measures, at.is_verified) = (trial.measures, false);
    }
}

/// The first trial that is done, or else the one nearest to the minimum.
fn choose(trials: [Option<Trial>; 2], problem: &Subproblem) -> Option<Trial> {
    let all = || trials.into_iter().flatten();
    all().find(|it| it.is_done(problem)).or_else(|| all().min_by(|a, b| a.gap.total_cmp(&b.gap)))
}
