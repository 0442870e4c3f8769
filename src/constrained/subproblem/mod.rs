//! The quadratic programme of one Newton step, in the units and with rows of norm 1:
//!
//! min gᵀs + ½·sᵀ(W + shift·I)s, with lower ≤ (s, A·s) ≤ upper and |sⱼ| ≤ radius.
//!
//! Where the rows cannot be met within the radius they are elastic: penalty·‖violation‖₁ joins the objective
//! (Fletcher's Sℓ₁QP, "Practical methods of optimization", section 12.4).

mod active_set;
mod descent;
mod interior;
mod kkt;

use super::excess;
use super::learnt::Quadratic;
use super::state::State;
use crate::error::{Error, Result};
use crate::linalg::rows::Rows;
use crate::linalg::saddle::Saddle;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

/// The penalty parameter grows by this factor, at most so many times, until the step removes nearly all the
/// violation that it can: Byrd, Nocedal and Waltz, "Steering exact penalty methods for nonlinear programming" (2008).
const PENALTY_GROWTH: f64 = 30.0;
const MAX_RAISES: usize = 6;
const NEARLY_ALL: f64 = 0.9;

/// Which end of a variable or a row is active. An equation is active at `Lower`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Activity {
    Free,
    Lower,
    Upper,
}

impl Activity {
    /// The index of the active end in [lower, upper].
    fn side(self) -> usize {
        usize::from(self == Self::Upper)
    }

    /// The end that a move of this sign approaches, or at which a multiplier has this sign.
    pub(super) fn towards(sign: f64) -> Self {
        match sign {
            ..0.0 => Self::Lower,
            0.0 => Self::Free,
            _ => Self::Upper,
        }
    }
}

pub(super) struct Step {
    pub(super) s: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    pub(super) active: Vec<Activity>,
    /// The multiple of I that made W positive definite on the null space of the active set.
    pub(super) shift: f64,
    /// Whether it leaves some row unmet.
    pub(super) is_elastic: bool,
}

#[derive(Default)]
pub(super) struct Subproblem {
    pub(super) n: usize,
    pub(super) w: Quadratic,
    pub(super) g: Vec<f64>,
    pub(super) a: Rows,
    pub(super) ends: Vec<[f64; 2]>,
    pub(super) radius: f64,
    /// The least shift.
    pub(super) damping: f64,
    /// The size of W, or ‖g‖∞ / radius if that is larger.
    pub(super) w_scale: f64,
    /// The usual size of a multiplier.
    pub(super) y_scale: f64,
    /// A change in the model that is lost in the noise.
    pub(super) resolution: f64,
    /// The error in each row over a step.
    noise: Vec<f64>,
    last_shift: f64,
    /// That of the last step, if it was elastic. If it could decrease between such steps, they could cycle.
    last_penalty: f64,
    saddle: Saddle,
}

impl Subproblem {
    /// Sets up the subproblem at the accepted point. `length` is that of the last step.
    pub(super) fn load(
        &mut self,
        state: &State,
        w: Quadratic,
        (radius, length): (f64, f64),
    ) -> Result<()> {
        let State { problem, at, units, norms, rounding, .. } = state;
        let (n, m) = (problem.n, problem.m);
        (self.n, self.w, self.radius) = (n, w, radius);
        self.g = memory::collect(at.f.gradient.iter().zip(units).map(|(g, unit)| g * unit))?;
        self.a.clear();
        (0..m).try_for_each(|i| {
            self.a.push(at.jacobian.row(i).map(|(j, it)| (j, it * units[j] / norms[i])))
        })?;
        // Dependent rows agree only to rounding, so an end within rounding of c counts as met.
        let ends = problem.ends.iter().enumerate().map(|(k, ends)| match k.checked_sub(n) {
            None => ends.map(|end| (end - at.f.x[k]) / units[k]),
            Some(i) => ends
                .map(|end| end - at.c[i])
                .map(|it| if it.abs() <= rounding[i] { 0.0 } else { it / norms[i] }),
        });
        self.ends = memory::collect(ends)?;
        self.noise = memory::collect(rounding.iter().zip(norms).map(|(it, norm)| it / norm))?;
        for (block, own) in problem.blocks.iter().zip(&at.blocks) {
            // A column of zeros has a relative error of 1, which says nothing of the rows.
            let error = 0.01 * own.jacobian.error().min(1e-4) * length;
            self.noise[block.rows.clone()].iter_mut().for_each(|it| *it += error);
        }
        let free = self.g.iter().zip(&self.ends).filter(|(_, it)| it[0] < it[1]);
        let slope = free.fold(0.0, |most, (g, _)| g.abs().max(most));
        let entries = self.w.parts.iter().flat_map(Rows::entries).map(|it| it.2.abs());
        let largest = entries.fold(vector::largest_magnitude(&self.w.diagonal(n)?), f64::max);
        self.w_scale = Some(largest.max(slope / radius)).filter(|it| it.is_normal()).unwrap_or(1.0);
        self.y_scale =
            Some(slope).filter(|it| it.is_normal()).unwrap_or(self.w_scale * radius.min(1.0));
        self.resolution = state.rule.noise(state);
        if self.load_matrix(problem.settings.max_memory)? {
            return Ok(());
        }
        Err(Error::stalled("the factor of the constraints does not fit; raise max_memory"))
    }

    /// The ends of a variable, within the radius, or those of a row.
    fn ends_of(&self, k: usize) -> [f64; 2] {
        let [lower, upper] = self.ends[k];
        if k < self.n { [lower.max(-self.radius), upper.min(self.radius)] } else { [lower, upper] }
    }

    pub(super) fn is_equation(&self, k: usize) -> bool {
        self.ends[k][0] == self.ends[k][1]
    }

    /// Whether the active end of variable k is the trust region's, and not a bound of the user's.
    pub(super) fn is_at_radius(&self, k: usize, activity: Activity) -> bool {
        let side = activity.side();
        activity != Activity::Free && self.ends_of(k)[side] != self.ends[k][side]
    }

    /// s, and then A·s.
    pub(super) fn image(&self, s: &[f64]) -> Result<Vec<f64>> {
        let mut image = memory::zeros(self.ends.len())?;
        image[..self.n].copy_from_slice(s);
        self.a.multiply(s, &mut image[self.n..]);
        Ok(image)
    }

    /// By how much t·s violates each row, given the image of s.
    pub(super) fn violations<'s>(
        &'s self,
        t: f64,
        image: &'s [f64],
    ) -> impl Iterator<Item = f64> + 's {
        image.iter().zip(&self.ends).skip(self.n).map(move |(it, &ends)| excess(t * it, ends).abs())
    }

    /// sᵀWs.
    pub(super) fn curvature(&self, s: &[f64]) -> Result<f64> {
        let mut ws = memory::zeros(self.n)?;
        self.w.multiply(s, &mut ws);
        Ok(vector::dot(s, &ws))
    }

    /// g + (W + shift·I)·s + Aᵀy, given all the multipliers.
    fn gradient(&self, s: &[f64], multipliers: &[f64], shift: f64) -> Result<Vec<f64>> {
        let mut gradient = memory::zeros(self.n)?;
        self.w.multiply(s, &mut gradient);
        vector::combine(&mut gradient, 1.0, &[(1.0, &self.g), (shift, s)]);
        self.a.add_transposed(&multipliers[self.n..], &mut gradient);
        Ok(gradient)
    }

    /// Whether a step leaves no row violated beyond its own errors.
    fn meets_rows(&self, s: &[f64]) -> Result<bool> {
        let (image, length) = (self.image(s)?, vector::largest_magnitude(s));
        let mut violations = self.violations(1.0, &image).zip(&self.noise);
        Ok(violations.all(|(it, noise)| it <= 1e-7 * length + 1e3 * noise))
    }

    /// Tries the active-set method from `active`, and then the interior-point method. There is no step if no
    /// factorisation succeeds.
    pub(super) fn solve(&mut self, active: &[Activity], run: &mut Run) -> Result<Option<Step>> {
        let (s, multipliers) = (run.zeros(self.n)?, run.zeros(active.len())?);
        let mut guess =
            Step { s, multipliers, active: memory::copy(active)?, shift: 0.0, is_elastic: false };
        let penalty =
            std::mem::take(&mut self.last_penalty).min(1e6 * self.y_scale).max(10.0 * self.y_scale);
        if self.solve_active_set(&mut guess, (None, self.damping), run)? {
            return Ok(Some(guess));
        }
        let Some(step) = self.steer(penalty, run)? else { return Ok(None) };
        // The interior-point method needed W convex on the null space of the equations. On the active set that
        // it found, a smaller shift may do. Its multipliers are needed as a start only where y is not unique.
        let starts = [
            (None, self.damping),
            (Some(&step.multipliers[..]), self.damping),
            (Some(&step.multipliers[..]), step.shift),
        ];
        let count = if step.is_elastic { 0 } else { 2 + usize::from(step.shift > self.damping) };
        for start in starts.into_iter().take(count) {
            guess.active.copy_from_slice(&step.active);
            if self.solve_active_set(&mut guess, start, run)? {
                return Ok(Some(guess));
            }
        }
        // A second-order correction uses the latest factor.
        self.factor_face(&step.active, step.shift, run).map(|_| Some(step))
    }

    /// The elastic step, with the penalty parameter increased for as long as that removes much more violation.
    fn steer(&mut self, mut penalty: f64, run: &mut Run) -> Result<Option<Step>> {
        let Some(mut step) = self.solve_interior(penalty, run)? else { return Ok(None) };
        let left =
            |it: &Self, t: f64, step: &Step| Ok(it.violations(t, &it.image(&step.s)?).sum::<f64>());
        let before = left(self, 0.0, &step)?;
        for _ in 0..MAX_RAISES {
            if !step.is_elastic {
                break;
            }
            let Some(raised) = self.solve_interior(PENALTY_GROWTH * penalty, run)? else { break };
            let (removed, most) =
                (before - left(self, 1.0, &step)?, before - left(self, 1.0, &raised)?);
            if raised.is_elastic && removed > 0.0 && removed >= NEARLY_ALL * most {
                break;
            }
            (step, penalty) = (raised, PENALTY_GROWTH * penalty);
        }
        self.last_penalty = if step.is_elastic { penalty } else { 0.0 };
        Ok(Some(step))
    }
}
