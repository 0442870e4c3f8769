//! The check that H + μM is positive semidefinite, without which a step is not the global minimum.
//!
//! No Krylov space of g sees an eigenvector that is orthogonal to g, so a second process starts
//! from a random vector. Let pⱼ be its orthonormal polynomials at −σ. While T + σI is positive
//! definite, the start's squared weight on all eigenvalues below −σ is at most 1 / Σpⱼ² (the
//! Christoffel function). A random vector has weight under δ²/n with a probability of about δ.

use super::krylov::Krylov;
use crate::error::Result;
use crate::step::reduced::tridiagonal::Factors;
use crate::step::subproblem::faults::unbounded;
use crate::step::subproblem::measures::Measures;
use crate::step::subproblem::metric_vector::MetricVector;
use crate::step::subproblem::model::{Begin, Subproblem};
use crate::sys::memory;
use crate::sys::random::Random;

/// δ: about the probability of missing an eigenvalue.
const RISK: f64 = 1e-6;

#[derive(Default)]
pub(crate) struct Spectrum {
    pub(crate) krylov: Krylov,
    factors: Factors,
    ritz: Vec<f64>,
    /// The lowest eigenvalue, once one below −μ has been found.
    pub(crate) lowest: Option<f64>,
    /// Its unit eigenvector.
    pub(crate) vector: MetricVector,
    /// The residual of that pair.
    residual: f64,
}

impl Spectrum {
    pub(crate) fn start(&mut self, capacity: usize, problem: &mut Subproblem) -> Result<()> {
        self.lowest = None;
        self.krylov.start(capacity, problem, |start, problem| {
            // Seeded by global index, the vector is the same however the ranks divide it.
            let offset = problem.run.space.slice(problem.shape.n).0;
            (offset..)
                .zip(start.dual_mut())
                .for_each(|(index, entry)| *entry = Random::normal_at(index));
            problem.precondition(start)?;
            let norm = problem.norm(start)?;
            start.scale(1.0 / norm);
            Ok(())
        })
    }

    /// Either shows that no eigenvalue is materially below −μ, or finds the lowest eigenpair.
    pub(crate) fn check(
        &mut self,
        step: &Measures,
        problem: &mut Subproblem,
        begin: Begin,
    ) -> Result<()> {
        let radius = problem.terms.radius;
        // An eigenvalue up to `slack` below −μ can decrease the value by only a fraction of the tolerance.
        let decrease = step.scaled_decrease().abs() * (step.norm / radius).powi(2);
        let slack =
            (0.25 * problem.terms.tolerance * decrease).max(problem.floor - step.multiplier);
        let mut verdict =
            self.lowest.map(|_| false).or_else(|| self.verdict(step.multiplier + slack, problem));
        while verdict.is_none() {
            self.extend(step, problem, begin)?;
            verdict = self.verdict(step.multiplier + slack, problem);
        }
        match verdict {
            Some(true) => Ok(()),
            _ if radius.is_infinite() => Err(unbounded()),
            _ => self.find_lowest(slack, step, problem, begin),
        }
    }

    /// Whether H + shift·M is positive semidefinite, if the process can tell yet.
    fn verdict(&mut self, shift: f64, problem: &Subproblem) -> Option<bool> {
        let t = self.krylov.matrix(self.krylov.len());
        if !self.factors.factor(t, shift + t.rounding().max(f64::MIN_POSITIVE)) {
            return Some(false);
        }
        let mut polynomial = 1.0;
        let squares = self.factors.pivots.iter().zip(t.beside).map(|(pivot, beta)| {
            polynomial *= pivot / beta;
            polynomial * polynomial
        });
        (self.krylov.is_exhausted || squares.sum::<f64>() >= problem.size() as f64 / (RISK * RISK))
            .then_some(true)
    }

    /// Extends the process until the lowest Ritz pair is accurate enough for the step's residual and value.
    fn find_lowest(
        &mut self,
        slack: f64,
        step: &Measures,
        problem: &mut Subproblem,
        begin: Begin,
    ) -> Result<()> {
        let (g_over_radius, tolerance) =
            (problem.g_norm / problem.terms.radius, problem.terms.tolerance);
        let need = |lowest: f64, rounding: f64| {
            let for_residual = 0.25 * tolerance * lowest.abs().max(g_over_radius);
            for_residual.min(slack.max(0.25 * tolerance * lowest.abs())).max(0.25 * rounding)
        };
        let rounding = self.krylov.matrix(self.krylov.len()).rounding();
        if self.lowest.is_some_and(|lowest| {
            self.krylov.is_exhausted || self.residual <= need(lowest, rounding)
        }) {
            return Ok(());
        }
        self.lowest = None;
        let lowest = loop {
            let t = self.krylov.matrix(self.krylov.len());
            let lowest = -self.factors.factor_at_edge(t, 0.0);
            self.factors.lowest_vector(&mut self.ritz);
            self.residual = self.krylov.residual_of(&self.ritz);
            if self.krylov.is_exhausted || self.residual <= need(lowest, t.rounding()) {
                break lowest;
            }
            self.extend(step, problem, begin)?;
        };
        problem.resize([&mut self.vector], [])?;
        self.krylov.combine(&self.ritz, &mut self.vector, problem)?;
        let norm = problem.norm(&self.vector)?;
        self.vector.scale(1.0 / norm);
        self.lowest = Some(lowest);
        Ok(())
    }

    /// Takes iterations of the process until T is due to be examined.
    fn extend(&mut self, step: &Measures, problem: &mut Subproblem, begin: Begin) -> Result<()> {
        loop {
            begin(problem)?;
            let size = self.krylov.len() + 1;
            let room = self.factors.make_room(size).and(memory::hold(&mut self.ritz, size));
            problem.run.space.stop_on(room)?;
            self.krylov.extend(problem)?;
            problem.end_iteration(step, None)?;
            if self.krylov.is_due() {
                return Ok(());
            }
        }
    }

    /// Whether H + shift·M is positive definite as far as the process has seen.
    pub(crate) fn looks_definite(&mut self, shift: f64) -> bool {
        self.factors.factor(self.krylov.matrix(self.krylov.len()), shift)
    }
}
