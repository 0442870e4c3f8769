//! The Lanczos process: H·Q = M·Q·T + β·M·q·eₖᵀ, with Q orthonormal in the norm of M.
//!
//! The basis is kept as far as memory allows, with partial reorthogonalisation.
//! Past the limit the three-term recurrence runs alone, and is rerun to form a vector.

use std::mem::swap;

use super::basis::Basis;
use super::reorthogonalize::{Orthogonality, SEMI_ORTHOGONAL};
use crate::error::Result;
use crate::linalg::{dot_pairs, vector};
use crate::step::reduced::tridiagonal::Tridiagonal;
use crate::step::subproblem::metric_vector::MetricVector;
use crate::step::subproblem::model::Subproblem;
use crate::sys::memory;

/// Up to this many variables, orthogonalising every vector costs less than deciding whether to.
const ALWAYS_ORTHOGONALIZE: usize = 48;

#[derive(Default)]
pub(crate) struct Krylov {
    alpha: Vec<f64>,
    /// `beta[i]` couples vectors i and i + 1, so the last couples the basis to `current`.
    beta: Vec<f64>,
    /// M·qᵢ, for the first `capacity` vectors.
    basis: Basis,
    capacity: usize,
    previous: MetricVector,
    /// The next vector of the basis.
    pub(crate) current: MetricVector,
    next: MetricVector,
    /// `previous` and `current` as they were when the basis filled up.
    checkpoint: [MetricVector; 2],
    orthogonality: Orthogonality,
    overlaps: Vec<f64>,
    /// Whether the space is invariant under H, so that it cannot grow.
    pub(crate) is_exhausted: bool,
}

impl Krylov {
    /// Starts a process that keeps at most `capacity` vectors. `fill` writes a unit vector.
    pub(crate) fn start(
        &mut self,
        capacity: usize,
        problem: &mut Subproblem,
        fill: impl FnOnce(&mut MetricVector, &mut Subproblem) -> Result<()>,
    ) -> Result<()> {
        self.alpha.clear();
        self.beta.clear();
        self.basis.restart(problem.shape.n, capacity);
        (self.capacity, self.is_exhausted) = (capacity, false);
        self.orthogonality.restart(problem.size());
        problem.resize([&mut self.previous, &mut self.current, &mut self.next], [])?;
        self.previous.clear();
        fill(&mut self.current, problem)
    }

    /// Ends the process, and frees its vectors unless they are few enough to be worth reusing.
    pub(crate) fn release(&mut self, n: usize) {
        const REUSED_ENTRIES: usize = 1 << 17;
        self.basis.shrink_to(REUSED_ENTRIES / n.max(1));
    }

    /// Lowers the capacity to `most` if the basis has not passed that, and returns the capacity.
    pub(crate) fn limit(&mut self, most: usize) -> usize {
        // The latest vector may have been orthogonalised, so it needs a place.
        self.capacity = self.capacity.min(most.max(self.len() + 1));
        self.basis.shrink_to(self.capacity);
        self.capacity
    }

    pub(crate) fn len(&self) -> usize {
        self.alpha.len()
    }

    /// How many of the basis's vectors are at hand.
    pub(crate) fn kept(&self) -> usize {
        self.basis.len().min(self.len())
    }

    /// M·qᵢ, if it is kept or the latest.
    pub(crate) fn vector(&self, i: usize) -> &[f64] {
        if i < self.kept() { self.basis.get(i) } else { self.previous.dual() }
    }

    /// T on the first `size` vectors, with the coupling to the one after them.
    pub(crate) fn matrix(&self, size: usize) -> Tridiagonal<'_> {
        Tridiagonal { diagonal: &self.alpha[..size], beside: &self.beta[..size] }
    }

    /// ‖(H·Q − M·Q·T)·y‖ = |βₖ·yₖ|: the residual of Q·y, if y solves the problem on T.
    pub(crate) fn residual_of(&self, y: &[f64]) -> f64 {
        y.last().map_or(f64::INFINITY, |last| (self.beta[y.len() - 1] * last).abs())
    }

    /// Whether to solve on T now. That costs O(k), so a long process does it once in a while.
    pub(crate) fn is_due(&self) -> bool {
        self.is_exhausted || self.len().is_multiple_of(1 + self.len() / 128)
    }

    /// Adds `current` to the basis and finds the next vector, for one product.
    pub(crate) fn extend(&mut self, problem: &mut Subproblem) -> Result<()> {
        problem.run.space.stop_on(self.make_room())?;
        self.keep_current(problem)?;
        let Self { previous, current, next, .. } = self;
        problem.product(&current.v, next.dual_mut())?;
        vector::add(next.dual_mut(), -self.beta.last().unwrap_or(&0.0), previous.dual());
        let [alpha, noise] =
            problem.dots([(&current.v, next.dual()), (&previous.v, next.dual())])?;
        vector::add(next.dual_mut(), -alpha, current.dual());
        problem.precondition(next)?;
        let mut beta = problem.norm(next)?;

        let is_kept = self.len() + 1 < self.capacity;
        let is_lost =
            self.orthogonality.advance(&self.alpha, &self.beta, [alpha, beta, noise], is_kept);
        if is_kept && problem.size() <= ALWAYS_ORTHOGONALIZE {
            beta = self.orthogonalize(problem)?;
        } else if is_lost {
            beta = self.repair(problem)?;
        }
        problem.rounding.observe(libm::hypot(alpha, beta));
        self.alpha.push(alpha);
        self.beta.push(beta);
        self.is_exhausted = beta <= f64::EPSILON * self.orthogonality.h_norm
            || (is_kept && self.len() >= problem.size());
        swap(&mut self.previous, &mut self.current);
        swap(&mut self.current, &mut self.next);
        self.current.scale(if self.is_exhausted { 0.0 } else { 1.0 / beta });
        Ok(())
    }

    /// Makes room for one more column of T, and for one more vector if it is to be kept.
    fn make_room(&mut self) -> Result<()> {
        let size = self.len() + 1;
        memory::hold(&mut self.alpha, size)?;
        memory::hold(&mut self.beta, size)?;
        if size > self.capacity {
            return Ok(());
        }
        memory::hold(&mut self.overlaps, 2 * size)?;
        self.orthogonality.make_room(size)
    }

    fn keep_current(&mut self, problem: &mut Subproblem) -> Result<()> {
        let position = self.len();
        if position == self.capacity {
            let [previous, current] = &mut self.checkpoint;
            problem.resize([previous, current], [])?;
            previous.combine(0.0, &[(1.0, &self.previous)]);
            current.combine(0.0, &[(1.0, &self.current)]);
        } else if position < self.capacity {
            problem.run.space.stop_on(self.basis.push(self.current.dual()))?;
        }
        Ok(())
    }

    /// Orthogonalises `next` against the basis, again if much cancelled, and returns its norm.
    fn orthogonalize(&mut self, problem: &mut Subproblem) -> Result<f64> {
        let Self { basis, next, overlaps, .. } = self;
        overlaps.resize(basis.len(), 0.0);
        let mut norm = 0.0;
        for _ in 0..3 {
            problem.projections += basis.len() as u64;
            problem.run.space.dots_with(overlaps, |i| (&next.v, basis.get(i)))?;
            vector::combine_with(next.dual_mut(), 1.0, basis.len(), |i| {
                (-overlaps[i], basis.get(i))
            });
            problem.precondition(next)?;
            norm = problem.norm(next)?;
            if is_slight(overlaps, norm) {
                break;
            }
        }
        Ok(norm)
    }

    /// As `orthogonalize`, but for `current` too, or the recurrence would bring the loss of
    /// orthogonality back. The cost is that of reading the basis, so the two are done together.
    fn repair(&mut self, problem: &mut Subproblem) -> Result<f64> {
        let Self { basis, current, next, overlaps, .. } = self;
        overlaps.resize(2 * basis.len(), 0.0);
        let pairs = overlaps.as_chunks_mut::<2>().0;
        problem.projections += basis.len() as u64;
        problem.run.space.dot_pairs([&current.v, &next.v], pairs, |i| basis.get(i))?;
        // The last vector of the basis is `current` itself.
        pairs[basis.len() - 1][0] = 0.0;
        dot_pairs::subtract([current.dual_mut(), next.dual_mut()], pairs, |i| basis.get(i));
        problem.precondition(current)?;
        problem.precondition(next)?;
        let norm = problem.norm(next)?;
        pairs.iter_mut().for_each(|pair| pair[0] = 0.0);
        if is_slight(overlaps, norm) { Ok(norm) } else { self.orthogonalize(problem) }
    }

    /// out ← Q·y. Each vector that was not kept costs its product again.
    pub(crate) fn combine(
        &mut self,
        y: &[f64],
        out: &mut MetricVector,
        problem: &mut Subproblem,
    ) -> Result<()> {
        let kept = self.kept().min(y.len());
        vector::combine_with(out.dual_mut(), 0.0, kept, |i| (y[i], self.basis.get(i)));
        if y.len() > kept {
            // From the same bits, the recurrence repeats itself exactly.
            self.previous.combine(0.0, &[(1.0, &self.checkpoint[0])]);
            self.current.combine(0.0, &[(1.0, &self.checkpoint[1])]);
            self.alpha.truncate(kept);
            self.beta.truncate(kept);
            for &y in &y[kept..] {
                vector::add(out.dual_mut(), y, self.current.dual());
                self.extend(problem)?;
            }
        }
        problem.precondition(out)
    }
}

/// Whether removing these overlaps, from a vector that then has this norm, left only rounding.
fn is_slight(overlaps: &[f64], norm: f64) -> bool {
    vector::largest_magnitude(overlaps) <= 10.0 * SEMI_ORTHOGONAL * norm
}
