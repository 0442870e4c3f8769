//! r = l1·Σ weight_g·‖x_g‖.
//!
//! The prox is block coordinate ascent on its dual, which subtracts from x a vector in each group's
//! dual ball in turn. From the leaves up, one sweep is exact for nested groups: Jenatton, Mairal,
//! Obozinski and Bach, "Proximal methods for hierarchical sparse coding" (2011). Groups that
//! overlap need more sweeps.

use super::groups::{Groups, Shape};
use super::members::{clear, is_zero, norm_in, norm_of, pick, sum_over};
use super::overlaps::Overlaps;
use super::seam::{Kinks, Penalty, Separable, trial};
use crate::error::Result;
use crate::problem::direction::Direction;
use crate::run::Run;
use crate::sys::memory;

/// The relative accuracy of the projection for a subgradient or a dual bound. An error only
/// lengthens what remains, which is safe.
const ROUGH: f64 = 1e-4;
/// Newton's method for a block's prox ends at this relative step, or after so many.
const SETTLED: f64 = 1e-8;
const MAX_STEPS: usize = 50;

pub(super) struct GroupNorms {
    groups: Groups,
    l1: f64,
    /// The variables in no group, each of which is a block after the groups.
    free: Vec<u32>,
    overlaps: Option<Overlaps>,
}

/// ‖to‖ − ‖from‖, without cancellation.
fn growth(from: impl Iterator<Item = f64> + Clone, to: impl Iterator<Item = f64> + Clone) -> f64 {
    let both = norm_of(from.clone()) + norm_of(to.clone());
    if both > 0.0 {
        from.zip(to).map(|(from, to)| (to - from) * ((to + from) / both)).sum()
    } else {
        0.0
    }
}

impl GroupNorms {
    pub(super) fn new(groups: &Groups, l1: f64, n: usize) -> Result<Self> {
        let mut free = memory::collect((0..n).map(|j| j as u32))?;
        groups.members().iter().for_each(|&j| free[j as usize] = u32::MAX);
        free.retain(|&j| j != u32::MAX);
        let overlaps = (groups.shape() == Shape::Overlapping).then(|| Overlaps::of(groups, n));
        Ok(Self { groups: groups.clone(), l1, free, overlaps: overlaps.transpose()? })
    }

    /// Subtracts from v its projection onto the sum of the dual balls of the groups that
    /// `take_part`, whose radii are t·l1·weight. For groups that overlap, says of each whether it
    /// is 0 but for rounding.
    fn subtract_projection(
        &self,
        [t, accuracy]: [f64; 2],
        take_part: impl Fn(&[u32]) -> bool,
        v: &mut [f64],
    ) -> Result<Vec<bool>> {
        if let Some(overlaps) = &self.overlaps {
            return overlaps.subtract_projection([t * self.l1, accuracy], take_part, v);
        }
        for (members, weight) in self.groups.iter().filter(|it| take_part(it.0)) {
            let (norm, radius) = (norm_in(v, members), t * self.l1 * weight);
            let kept = if norm > radius { 1.0 - radius / norm } else { 0.0 };
            members.iter().for_each(|&j| v[j as usize] = kept * v[j as usize] + 0.0);
        }
        Ok(Vec::new())
    }

    /// As `subtract_projection`, with exact zeros.
    fn shrink(
        &self,
        terms: [f64; 2],
        take_part: impl Fn(&[u32]) -> bool,
        v: &mut [f64],
    ) -> Result<()> {
        let is_emptied = self.subtract_projection(terms, take_part, v)?;
        self.groups
            .iter()
            .zip(is_emptied)
            .filter(|it| it.1)
            .for_each(|((members, _), _)| clear(v, members));
        Ok(())
    }

    fn threshold(&self, block: usize) -> f64 {
        if block < self.groups.count() { self.l1 * self.groups.get(block).1 } else { 0.0 }
    }
}

impl Penalty for GroupNorms {
    fn value(&self, x: &[f64], _: &mut Run) -> Result<f64> {
        let terms = self.groups.iter().map(|(members, weight)| weight * norm_in(x, members));
        Ok(self.l1 * terms.sum::<f64>())
    }

    fn change(
        &self,
        x: &[f64],
        span: &[Direction],
        t: &[f64],
        work: &mut Vec<f64>,
        run: &mut Run,
    ) -> Result<f64> {
        let to = trial(x, span, t, work, run)?;
        let term =
            |(members, weight): (&[u32], f64)| weight * growth(pick(x, members), pick(to, members));
        Ok(self.l1 * self.groups.iter().map(term).sum::<f64>())
    }

    fn prox(&self, t: f64, x: &mut [f64], run: &mut Run) -> Result<()> {
        run.space.agree(self.shrink([t, 0.0], |_| t > 0.0, x))
    }

    /// Each group that is not zero adds its gradient, and the rest subtract what their dual balls
    /// can hold.
    fn shortest_subgradient<'a>(
        &self,
        x: &[f64],
        gradient: &'a [f64],
        work: &'a mut Vec<f64>,
        run: &mut Run,
    ) -> Result<&'a [f64]> {
        run.space.agree(memory::assign(work, gradient))?;
        for (members, weight) in self.groups.iter().filter(|it| !is_zero(x, it.0)) {
            let norm = norm_in(x, members);
            members
                .iter()
                .for_each(|&j| work[j as usize] += self.l1 * weight * (x[j as usize] / norm));
        }
        run.space.agree(self.shrink([1.0, ROUGH], |members| is_zero(x, members), work))?;
        Ok(work)
    }

    fn kinks(&self) -> Option<&dyn Kinks> {
        Some(self)
    }
}

impl Kinks for GroupNorms {
    fn mark_free(&self, x: &[f64], free: &mut [f64], _: &mut Run) -> Result<()> {
        free.fill(1.0);
        self.groups
            .iter()
            .filter(|it| is_zero(x, it.0))
            .for_each(|(members, _)| clear(free, members));
        Ok(())
    }

    /// A norm has the Hessian (I − x̂·x̂ᵀ) / ‖x‖.
    fn add_curvature(&self, x: &[f64], v: &[f64], out: &mut [f64]) {
        for (members, weight) in self.groups.iter() {
            let per_norm = norm_in(x, members).recip();
            if per_norm.is_finite() {
                let along = sum_over(members, |j| x[j] * per_norm * v[j]);
                let size = self.l1 * weight * per_norm;
                for j in members.iter().map(|&j| j as usize) {
                    out[j] += size * (v[j] - along * (x[j] * per_norm));
                }
            }
        }
    }

    fn add_diagonal(&self, x: &[f64], out: &mut [f64]) {
        for (members, weight) in self.groups.iter() {
            let per_norm = norm_in(x, members).recip();
            for j in members.iter().filter(|_| per_norm.is_finite()).map(|&j| j as usize) {
                out[j] += self.l1 * weight * per_norm * (1.0 - (x[j] * per_norm).powi(2)).max(0.0);
            }
        }
    }

    /// A group that has turned by a right angle or more is taken to have passed through 0.
    fn retract(&self, x: &[f64], point: &mut [f64], _: &mut Run) -> Result<bool> {
        let mut has_left = false;
        for (members, _) in self.groups.iter() {
            if has_turned(pick(x, members), pick(point, members)) {
                clear(point, members);
                has_left = true;
            }
        }
        Ok(has_left)
    }

    /// The part of u that the dual balls cannot hold is assigned to each variable's largest group.
    /// The scale is the inverse of the factor by which those balls must grow.
    fn least_with_slope(&self, u: &[f64], run: &mut Run) -> Result<Option<(f64, f64)>> {
        let mut left = run.space.agree(memory::copy(u))?;
        run.space.agree(self.subtract_projection([1.0, ROUGH], |_| true, &mut left))?;
        let mut growth = 0.0_f64;
        for (members, weight) in self.groups.iter().rev() {
            growth = growth.max(norm_in(&left, members) / (self.l1 * weight));
            clear(&mut left, members);
        }
        Ok(is_zero(u, &self.free).then_some((1.0 / (1.0 + growth), 0.0)))
    }

    fn separable(&self) -> Option<&dyn Separable> {
        (self.groups.shape() <= Shape::Disjoint).then_some(self)
    }
}

fn has_turned(
    from: impl Iterator<Item = f64> + Clone,
    to: impl Iterator<Item = f64> + Clone,
) -> bool {
    let norm = norm_of(from.clone()).max(f64::MIN_POSITIVE);
    to.clone().any(|to| to != 0.0)
        && from.zip(to).map(|(from, to)| from / norm * to).sum::<f64>() <= 0.0
}

impl Separable for GroupNorms {
    fn blocks(&self) -> usize {
        self.groups.count() + self.free.len()
    }

    fn members(&self, block: usize) -> &[u32] {
        match block.checked_sub(self.groups.count()) {
            Some(place) => &self.free[place..=place],
            None => self.groups.get(block).0,
        }
    }

    fn excess(&self, x: &[f64], gradient: &[f64], out: &mut [f64]) {
        for (block, out) in out.iter_mut().enumerate() {
            let members = self.members(block);
            *out = if is_zero(x, members) {
                norm_in(gradient, members) - self.threshold(block)
            } else {
                f64::INFINITY
            };
        }
    }

    fn rise(&self, block: usize, from: &[f64], to: &[f64]) -> f64 {
        self.threshold(block) * growth(from.iter().copied(), to.iter().copied())
    }

    /// With h the curvature, uⱼ = hⱼxⱼ·s / (hⱼs + τ), where s = ‖u‖. Newton's method on
    /// s / ‖u(s)‖ = 1 converges from below.
    fn scaled_prox(&self, block: usize, h: &[f64], x: &mut [f64]) {
        let (tau, mut s) = (self.threshold(block), 0.0);
        if tau == 0.0 {
            return;
        }
        for _ in 0..MAX_STEPS {
            let term = |(h, x): (&f64, &f64)| {
                let ratio = h / (h * s + tau);
                [(ratio * x).powi(2), (ratio * x).powi(2) * ratio]
            };
            let [square, rate] =
                h.iter().zip(&*x).map(term).fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
            let step = (square.sqrt() - 1.0) * (square / rate);
            s += step.max(0.0);
            if step.is_nan() || step <= SETTLED * s {
                break;
            }
        }
        x.iter_mut().zip(h).for_each(|(x, h)| *x = *x * (h * s / (h * s + tau)) + 0.0);
    }

    fn retract_block(&self, block: usize, x: &[f64], point: &mut [f64]) -> bool {
        let has_left =
            self.threshold(block) > 0.0 && has_turned(x.iter().copied(), point.iter().copied());
        if has_left {
            point.fill(0.0);
        }
        has_left
    }
}
