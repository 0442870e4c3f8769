//! r = Σ τⱼ·|xⱼ|, within any bounds.

use super::seam::{Kinks, Penalty, Separable, total, trial};
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::bounds::{Bounds, UNBOUNDED};
use crate::problem::direction::Direction;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::simd::vectorized;

pub(super) struct Lasso {
    /// τ.
    pub(super) threshold: Vec<f64>,
    bounds: Option<Bounds>,
    /// 0, 1, 2 and so on: the members of the blocks.
    index: Vec<u32>,
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Each function of one variable takes its threshold, which the L1 ball raises.
impl Lasso {
    pub(super) fn new(threshold: Vec<f64>, bounds: Option<&Bounds>) -> Result<Self> {
        let index = memory::collect((0..threshold.len()).map(|j| j as u32))?;
        Ok(Self { threshold, bounds: bounds.cloned(), index })
    }

    #[inline(always)]
    pub(super) fn interval(&self, j: usize) -> [f64; 2] {
        self.bounds.as_ref().map_or(UNBOUNDED, |bounds| bounds.intervals()[j])
    }

    /// Soft thresholding, and then the bounds.
    #[inline(always)]
    pub(super) fn shrink(&self, j: usize, x: f64, by: f64) -> f64 {
        let (shrunk, [lower, upper]) =
            (larger(x - by, 0.0) - larger(-x - by, 0.0), self.interval(j));
        if upper < shrunk { upper } else { larger(shrunk, lower) }
    }

    /// The rates at which f + r decreases to the left and to the right of x.
    #[inline(always)]
    fn descents(&self, j: usize, x: f64, g: f64, tau: f64) -> [f64; 2] {
        let [lower, upper] = self.interval(j);
        let (left, right) =
            (g + if x > 0.0 { tau } else { -tau }, -g + if x < 0.0 { tau } else { -tau });
        [
            if x > lower { left } else { f64::NEG_INFINITY },
            if x < upper { right } else { f64::NEG_INFINITY },
        ]
    }

    #[inline(always)]
    pub(super) fn subgradient(&self, j: usize, x: f64, g: f64, tau: f64) -> f64 {
        let [left, right] = self.descents(j, x, g, tau);
        larger(left, 0.0) - larger(right, 0.0) + 0.0 * g
    }

    #[inline(always)]
    pub(super) fn is_smooth(&self, j: usize, x: f64, tau: f64) -> bool {
        let [lower, upper] = self.interval(j);
        (x != 0.0 || tau == 0.0) && lower < x && x < upper
    }

    /// Stops a move from x to `point` at 0 or at a bound, and says whether it did.
    pub(super) fn stop_at_edge(&self, j: usize, x: f64, point: &mut f64, tau: f64) -> bool {
        let has_crossed = tau > 0.0 && (x == 0.0 || (x > 0.0) != (*point > 0.0));
        let edge = self.shrink(j, if has_crossed { 0.0 } else { *point }, 0.0);
        std::mem::replace(point, edge) != edge
    }

    /// The rate at which u·w decreases without limit within the bounds, or 0 if a bound stops it.
    pub(super) fn open_slope(&self, j: usize, u: f64) -> f64 {
        if self.interval(j)[usize::from(u < 0.0)].is_infinite() { u.abs() } else { 0.0 }
    }

    /// The w that minimises u·w + τ·|w|, if τ is at least the `open_slope`.
    pub(super) fn lowest(&self, j: usize, u: f64, tau: f64) -> f64 {
        let end = self.interval(j)[usize::from(u < 0.0)];
        if u.abs() > tau && end.is_finite() { end } else { self.shrink(j, 0.0, 0.0) }
    }
}

impl Penalty for Lasso {
    fn value(&self, x: &[f64], run: &mut Run) -> Result<f64> {
        total(vectorized!(vector::sum_kernel(x.len(), |j| self.threshold[j] * x[j].abs())), run)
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
        let change = vectorized!(vector::sum_kernel(x.len(), |j| {
            self.threshold[j] * (to[j].abs() - x[j].abs())
        }));
        total(change, run)
    }

    fn prox(&self, t: f64, x: &mut [f64], _: &mut Run) -> Result<()> {
        let entries = x.iter_mut().zip(&self.threshold).enumerate();
        vectorized!(entries.for_each(|(j, (x, tau))| *x = self.shrink(j, *x, t * tau)));
        Ok(())
    }

    fn shortest_subgradient<'a>(
        &self,
        x: &[f64],
        gradient: &'a [f64],
        work: &'a mut Vec<f64>,
        run: &mut Run,
    ) -> Result<&'a [f64]> {
        run.resize(x.len(), [&mut *work])?;
        let entries = work.iter_mut().zip(&self.threshold).zip(x.iter().zip(gradient)).enumerate();
        vectorized!(for (j, ((out, &tau), (&x, &g))) in entries {
            *out = self.subgradient(j, x, g, tau);
        });
        Ok(work)
    }

    fn bounds(&self) -> Option<&Bounds> {
        self.bounds.as_ref()
    }

    fn kinks(&self) -> Option<&dyn Kinks> {
        Some(self)
    }
}

impl Kinks for Lasso {
    fn mark_free(&self, x: &[f64], free: &mut [f64], _: &mut Run) -> Result<()> {
        (0..x.len()).for_each(|j| free[j] = f64::from(self.is_smooth(j, x[j], self.threshold[j])));
        Ok(())
    }

    fn retract(&self, x: &[f64], point: &mut [f64], run: &mut Run) -> Result<bool> {
        let stopped =
            (0..x.len()).filter(|&j| self.stop_at_edge(j, x[j], &mut point[j], self.threshold[j]));
        run.space.any(stopped.count() > 0)
    }

    fn least_with_slope(&self, u: &[f64], _: &mut Run) -> Result<Option<(f64, f64)>> {
        let entries = || u.iter().zip(&self.threshold).enumerate();
        let too_steep =
            entries().filter(|&(j, (&u, &tau))| u.abs() > tau && self.open_slope(j, u) > tau);
        let scale = too_steep.fold(1.0, |scale, (_, (u, tau))| (tau / u.abs()).min(scale));
        let term = |(j, (&u, &tau)): (usize, (&f64, &f64))| {
            let w = self.lowest(j, scale * u, tau);
            scale * u * w + tau * w.abs()
        };
        Ok((scale > 0.0)
            .then(|| (scale, self.bounds.as_ref().map_or(0.0, |_| entries().map(term).sum()))))
    }

    fn separable(&self) -> Option<&dyn Separable> {
        Some(self)
    }
}

impl Separable for Lasso {
    fn blocks(&self) -> usize {
        self.index.len()
    }

    fn members(&self, j: usize) -> &[u32] {
        &self.index[j..=j]
    }

    fn excess(&self, x: &[f64], gradient: &[f64], out: &mut [f64]) {
        let entries = out.iter_mut().zip(&self.threshold).zip(x.iter().zip(gradient)).enumerate();
        vectorized!(for (j, ((out, &tau), (&x, &g))) in entries {
            let [left, right] = self.descents(j, x, g, tau);
            *out = if x != 0.0 && self.is_smooth(j, x, tau) {
                f64::INFINITY
            } else {
                larger(left, right)
            };
        });
    }

    fn rise(&self, j: usize, from: &[f64], to: &[f64]) -> f64 {
        self.threshold[j] * (to[0].abs() - from[0].abs())
    }

    fn scaled_prox(&self, j: usize, curvature: &[f64], x: &mut [f64]) {
        x[0] = self.shrink(j, x[0], self.threshold[j] / curvature[0]);
    }

    fn retract_block(&self, j: usize, x: &[f64], point: &mut [f64]) -> bool {
        self.stop_at_edge(j, x[0], &mut point[0], self.threshold[j])
    }
}
