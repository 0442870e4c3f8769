//! The directions along which a measurement's model is to be checked against values of f.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::precondition::Scales;
use crate::minimize::state::State;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// The most directions of each kind that are followed. Any more are mixed into these.
pub(super) const MAX_DIRECTIONS: usize = 8;

/// What a model cannot vouch for, and values of f must confirm.
#[derive(Default)]
pub(super) struct Doubts {
    /// √|Hⱼⱼ|, which may be 0.
    pub(super) scales: Vec<f64>,
    /// A direction p with pᵀHp ≈ 1, clear of the weak eigenvectors where those are known.
    pub(super) sound: Vec<f64>,
    /// The same among the weak eigenvectors, taking each eigenvalue to be as large as its error.
    pub(super) weak: Vec<f64>,
    /// Directions of negative or unknown curvature, and how many were mixed into them.
    pub(super) directions: Vec<Vec<f64>>,
    pub(super) count: usize,
    /// Whether the formed model had weak eigenvectors, and whether most of its predicted reduction
    /// lay along them.
    pub(super) is_singular: bool,
    pub(super) is_led_by_weak: bool,
    /// Whether some direction had no curvature even when it was measured by itself.
    pub(super) has_null: bool,
    /// Whether the model had clearly negative curvature, which f must then show too.
    pub(super) is_indefinite: bool,
}

impl Doubts {
    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }

    pub(super) fn take_scales(&mut self, scales: &Scales, run: &mut Run) -> Result<()> {
        run.space.agree(memory::assign(&mut self.scales, &scales.own))
    }

    pub(super) fn push(&mut self, d: &[f64], run: &mut Run) -> Result<()> {
        match self.directions.get_mut(self.count % MAX_DIRECTIONS) {
            Some(mixed) => vector::add(mixed, Random::sign_at(self.count), d),
            None => self.directions.push(run.space.agree(memory::copy(d))?),
        }
        self.count += 1;
        Ok(())
    }

    /// Takes in another model's doubtful directions.
    pub(super) fn adopt(&mut self, other: Self, run: &mut Run) -> Result<()> {
        other.directions.iter().try_for_each(|d| self.push(d, run))
    }

    /// Sets `sound` to d / √(dᵀHd), given that curvature.
    pub(super) fn aim(&mut self, d: &[f64], curvature: f64, run: &mut Run) -> Result<()> {
        run.resize(d.len(), [&mut self.sound])?;
        let scale = if curvature > 0.0 { curvature.sqrt().recip() } else { 0.0 };
        vector::assign(&mut self.sound, scale, d);
        Ok(())
    }

    /// Sets `sound` to a random direction plus Newton's step s, which is rich in weak eigenvectors.
    /// s predicts this decrease.
    pub(super) fn aim_at_random(
        &mut self,
        s: &[f64],
        decrease: f64,
        at: &State,
        run: &mut Run,
    ) -> Result<()> {
        self.aim(s, 4.0 * decrease, run)?;
        let (offset, total) = run.space.slice(s.len());
        for (j, (entry, d)) in self.sound.iter_mut().zip(&self.scales).enumerate() {
            if at.is_free(j) && *d > 0.0 {
                *entry += Random::sign_at(offset + j) / d / (2.0 * total as f64).sqrt();
            }
        }
        Ok(())
    }
}
