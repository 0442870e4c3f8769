//! When to reorthogonalise: the recurrence for ωᵢⱼ = qᵢᵀqⱼ, which needs T alone.
//!
//! Simon, "The Lanczos algorithm with partial reorthogonalization" (1984). O(k) an iteration.

use std::mem::swap;

use crate::error::Result;
use crate::sys::memory;

/// The overlap between basis vectors up to which T is still exact to working precision.
pub(crate) const SEMI_ORTHOGONAL: f64 = 1e-8;

/// Estimates of the overlap of the two latest vectors with all before them.
#[derive(Default)]
pub(crate) struct Orthogonality {
    latest: Vec<f64>,
    before: Vec<f64>,
    pub(crate) h_norm: f64,
    /// The relative error of one step of the recurrence.
    rounding: f64,
    /// The largest error seen in a product, which shows a callback that is not exact.
    noise: f64,
}

impl Orthogonality {
    pub(crate) fn make_room(&mut self, size: usize) -> Result<()> {
        memory::hold(&mut self.latest, size + 1)?;
        memory::hold(&mut self.before, size + 1)
    }

    pub(crate) fn restart(&mut self, n: usize) {
        self.latest.clear();
        self.before.clear();
        self.latest.push(1.0);
        (self.h_norm, self.noise) = (0.0, 0.0);
        self.rounding = f64::EPSILON * (0.5 * (n as f64).sqrt()).max(2.0);
    }

    /// Takes in a new column of T, and says whether the two latest vectors must be orthogonalised.
    /// `is_kept` says that the basis has room for them; otherwise nothing can be done.
    pub(crate) fn advance(
        &mut self,
        alphas: &[f64],
        betas: &[f64],
        [alpha, beta, noise]: [f64; 3],
        is_kept: bool,
    ) -> bool {
        let last_beta = betas.last().copied().unwrap_or(0.0);
        self.h_norm = self.h_norm.max(alpha.abs() + beta + last_beta);
        if !is_kept {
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
        if is_lost {
            new.fill(self.rounding);
            self.latest[..alphas.len()].fill(self.rounding);
        }
        new.push(1.0);
        swap(&mut self.latest, &mut self.before);
        is_lost
    }
}
