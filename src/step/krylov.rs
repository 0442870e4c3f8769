//! The Lanczos process: H·Q = M·Q·T + β·M·q·eₖᵀ, with Q orthonormal in the norm of M.
//!
//! The basis is kept as far as memory allows, and made orthogonal again only when an estimate says
//! that it is ceasing to be: Simon, "The Lanczos algorithm with partial reorthogonalization"
//! (1984). Past the limit the three-term recurrence runs alone, and is rerun to form a vector.

use std::mem::swap;

use super::pair::Pair;
use super::task::Task;
use super::tridiagonal::Tridiagonal;
use crate::error::Result;
use crate::linalg::{memory, vector};

const EPSILON: f64 = f64::EPSILON;
/// The overlap between basis vectors up to which T is still exact to working precision.
const SEMI_ORTHOGONAL: f64 = 1e-8;
/// Up to this many variables, orthogonalising every vector costs less than deciding whether to.
const ALWAYS_ORTHOGONALIZE: usize = 48;

#[derive(Default)]
pub(super) struct Krylov {
    alpha: Vec<f64>,
    /// `beta[i]` couples vectors i and i + 1, so the last couples the basis to `current`.
    beta: Vec<f64>,
    /// M·qᵢ. The first `kept` belong to this process; the rest are memory to reuse.
    basis: Vec<Vec<f64>>,
    kept: usize,
    capacity: usize,
    previous: Pair,
    /// The next vector of the basis.
    pub(super) current: Pair,
    next: Pair,
    /// `previous` and `current` as they were when the basis filled up.
    checkpoint: [Pair; 2],
    drift: Drift,
    overlaps: Vec<f64>,
    /// Whether the space is invariant under H, so that it cannot grow.
    pub(super) is_exhausted: bool,
}

impl Krylov {
    /// Starts a process that keeps at most `capacity` vectors. `fill` writes a unit vector.
    pub(super) fn start(
        &mut self,
        capacity: usize,
        task: &mut Task,
        fill: impl FnOnce(&mut Pair, &mut Task) -> Result<()>,
    ) -> Result<()> {
        self.alpha.clear();
        self.beta.clear();
        self.basis.truncate(capacity);
        (self.kept, self.capacity, self.is_exhausted) = (0, capacity, false);
        self.drift.restart(task.size());
        task.fit([&mut self.previous, &mut self.current, &mut self.next], [])?;
        self.previous.clear();
        fill(&mut self.current, task)
    }

    /// Ends the process, and frees its vectors unless they are few enough to be worth reusing.
    pub(super) fn release(&mut self, n: usize) {
        const REUSED_ENTRIES: usize = 1 << 17;
        self.basis.truncate(REUSED_ENTRIES / n.max(1));
        self.kept = 0;
    }

    /// Lowers the capacity to `most` if the basis has not passed that, and returns the capacity.
    pub(super) fn limit(&mut self, most: usize) -> usize {
        // The latest vector may have been orthogonalised, so it needs a place.
        self.capacity = self.capacity.min(most.max(self.len() + 1));
        self.basis.truncate(self.capacity);
        self.capacity
    }

    pub(super) fn len(&self) -> usize {
        self.alpha.len()
    }

    /// How many of the basis's vectors are at hand.
    pub(super) fn kept(&self) -> usize {
        self.kept.min(self.len())
    }

    pub(super) fn kept_vector(&self, i: usize) -> &[f64] {
        &self.basis[i]
    }

    /// T on the first `size` vectors, with the coupling to the one after them.
    pub(super) fn matrix(&self, size: usize) -> Tridiagonal<'_> {
        Tridiagonal { diagonal: &self.alpha[..size], beside: &self.beta[..size] }
    }

    /// ‖(H·Q − M·Q·T)·y‖: how far Q·y is from solving what y solves.
    pub(super) fn residual_of(&self, y: &[f64]) -> f64 {
        y.last().map_or(f64::INFINITY, |last| (self.beta[y.len() - 1] * last).abs())
    }

    /// Whether to solve on T now. That costs O(k), so a long process does it once in a while.
    pub(super) fn is_due(&self) -> bool {
        self.is_exhausted || self.len().is_multiple_of(1 + self.len() / 128)
    }

    /// Adds `current` to the basis and finds the next vector, for one product.
    pub(super) fn extend(&mut self, task: &mut Task) -> Result<()> {
        task.run.space.stop_on(self.make_room())?;
        self.keep_current(task)?;
        let Self { previous, current, next, .. } = self;
        task.product(&current.v, next.dual_mut())?;
        vector::add(next.dual_mut(), -self.beta.last().unwrap_or(&0.0), previous.dual());
        let [alpha, noise] = task.dots([(&current.v, next.dual()), (&previous.v, next.dual())])?;
        vector::add(next.dual_mut(), -alpha, current.dual());
        task.precondition(next)?;
        let mut beta = task.norm(next)?;

        let is_whole = self.len() + 1 < self.capacity;
        let is_drifting =
            self.drift.advance(&self.alpha, &self.beta, [alpha, beta, noise], is_whole);
        if is_whole && (is_drifting || task.size() <= ALWAYS_ORTHOGONALIZE) {
            beta = self.orthogonalize(beta, task)?;
        }
        self.alpha.push(alpha);
        self.beta.push(beta);
        self.is_exhausted =
            beta <= EPSILON * self.drift.h_norm || (is_whole && self.len() >= task.size());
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
        memory::hold(&mut self.basis, size)?;
        memory::hold(&mut self.overlaps, size)?;
        self.drift.make_room(size)
    }

    fn keep_current(&mut self, task: &mut Task) -> Result<()> {
        let position = self.len();
        if position == self.capacity {
            let [previous, current] = &mut self.checkpoint;
            task.fit([previous, current], [])?;
            previous.combine(0.0, &[(1.0, &self.previous)]);
            current.combine(0.0, &[(1.0, &self.current)]);
        } else if position < self.capacity {
            self.basis.resize_with(self.basis.len().max(position + 1), Vec::new);
            match memory::fit(&mut self.basis[position], task.shape.n) {
                Ok(()) => vector::assign(&mut self.basis[position], 1.0, self.current.dual()),
                Err(error) => task.run.space.stop(error)?,
            }
            self.kept = position + 1;
        }
        Ok(())
    }

    /// Removes the basis from `next`, again if it was much of it, and returns the norm left.
    fn orthogonalize(&mut self, mut norm: f64, task: &mut Task) -> Result<f64> {
        let Self { basis, next, overlaps, .. } = self;
        overlaps.resize(self.kept, 0.0);
        for _ in 0..3 {
            task.run.space.dots_with(overlaps, |i| (&next.v, &basis[i]))?;
            vector::combine_with(next.dual_mut(), 1.0, self.kept, |i| (-overlaps[i], &basis[i]));
            task.precondition(next)?;
            norm = task.norm(next)?;
            if vector::largest_magnitude(overlaps) <= 10.0 * SEMI_ORTHOGONAL * norm {
                break;
            }
        }
        Ok(norm)
    }

    /// out ← Q·y. Each vector that was not kept costs its product again.
    pub(super) fn combine(&mut self, y: &[f64], out: &mut Pair, task: &mut Task) -> Result<()> {
        let kept = self.kept().min(y.len());
        vector::combine_with(out.dual_mut(), 0.0, kept, |i| (y[i], &self.basis[i]));
        if y.len() > kept {
            // From the same bits, the recurrence repeats itself exactly.
            self.previous.combine(0.0, &[(1.0, &self.checkpoint[0])]);
            self.current.combine(0.0, &[(1.0, &self.checkpoint[1])]);
            self.alpha.truncate(kept);
            self.beta.truncate(kept);
            for &y in &y[kept..] {
                vector::add(out.dual_mut(), y, self.current.dual());
                self.extend(task)?;
            }
        }
        task.precondition(out)
    }
}

/// Estimates of the overlap of the two latest vectors with all before them.
#[derive(Default)]
struct Drift {
    latest: Vec<f64>,
    before: Vec<f64>,
    h_norm: f64,
    /// The relative error of one step of the recurrence.
    rounding: f64,
    /// The largest error seen in a product, which shows a callback that is not exact.
    noise: f64,
    /// The recurrence has two terms, so the vector after a repair needs one too.
    follows_repair: bool,
}

impl Drift {
    fn make_room(&mut self, size: usize) -> Result<()> {
        memory::hold(&mut self.latest, size + 1)?;
        memory::hold(&mut self.before, size + 1)
    }

    fn restart(&mut self, n: usize) {
        self.latest.clear();
        self.before.clear();
        self.latest.push(1.0);
        (self.h_norm, self.noise, self.follows_repair) = (0.0, 0.0, false);
        self.rounding = EPSILON * (0.5 * (n as f64).sqrt()).max(2.0);
    }

    /// Takes in a new column of T, and says whether the new vector must be orthogonalised.
    fn advance(
        &mut self,
        alphas: &[f64],
        betas: &[f64],
        [alpha, beta, noise]: [f64; 3],
        is_whole: bool,
    ) -> bool {
        let last_beta = betas.last().copied().unwrap_or(0.0);
        self.h_norm = self.h_norm.max(alpha.abs() + beta + last_beta);
        if !is_whole {
            return false;
        }
        self.noise = self.noise.max(noise.abs());
        let error = self.noise.max(self.rounding * self.h_norm);
        let (latest, new) = (&self.latest, &mut self.before);
        for i in 0..alphas.len() {
            let below = if i > 0 { betas[i - 1] * latest[i - 1] } else { 0.0 };
            let grown = betas[i] * latest[i + 1] + (alphas[i] - alpha) * latest[i] + below
                - last_beta * new[i];
            new[i] = (grown + error.copysign(grown)) / beta;
        }
        new.push(error / beta);
        let is_lost = new.iter().any(|overlap| overlap.is_nan() || overlap.abs() > SEMI_ORTHOGONAL);
        let repairs = is_lost || self.follows_repair;
        self.follows_repair = is_lost && !self.follows_repair;
        if repairs {
            new.fill(self.rounding);
        }
        new.push(1.0);
        swap(&mut self.latest, &mut self.before);
        repairs
    }
}
