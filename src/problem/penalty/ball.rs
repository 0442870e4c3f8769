//! The constraint ‖w‖₁ ≤ radius, on top of a lasso and its bounds.
//!
//! Its multiplier μ raises every threshold of the lasso, so each operation is the lasso's, at the
//! root of a piecewise linear function of μ. Michelot, "A finite algorithm for finding the projection of
//! a point onto the canonical simplex" (1986), is Newton's method on that function.

use super::lasso::Lasso;
use super::seam::{Kinks, Penalty, total};
use crate::error::{Error, Result};
use crate::linalg::root::decreasing_root;
use crate::problem::bounds::Bounds;
use crate::problem::direction::Direction;
use crate::run::Run;

/// A norm within this relative distance of the radius is on the sphere.
const ROUNDING: f64 = 1e-12;

pub(super) struct Ball {
    pub(super) lasso: Lasso,
    /// 1 for a variable that counts in the norm, and 0 for an intercept.
    pub(super) counts: Vec<f64>,
    pub(super) radius: f64,
}

impl Ball {
    fn threshold(&self, j: usize, mu: f64) -> f64 {
        self.lasso.threshold[j] + self.counts[j] * mu
    }

    /// The sums of two terms over the variables that count, on all ranks.
    fn sums(&self, terms: impl Fn(usize) -> [f64; 2], run: &mut Run) -> Result<[f64; 2]> {
        let counted = (0..self.counts.len()).filter(|&j| self.counts[j] != 0.0);
        let mut sums = counted.map(terms).fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
        run.space.sum_variables(&mut sums).map(|()| sums)
    }

    fn norm(&self, x: &[f64], run: &mut Run) -> Result<f64> {
        Ok(self.sums(|j| [x[j].abs(), 0.0], run)?[0])
    }

    fn is_on_sphere(&self, x: &[f64], run: &mut Run) -> Result<bool> {
        Ok(self.norm(x, run)? >= (1.0 - ROUNDING) * self.radius)
    }

    /// The μ that makes the subgradient shortest.
    fn multiplier(&self, x: &[f64], g: &[f64], run: &mut Run) -> Result<f64> {
        if !self.is_on_sphere(x, run)? {
            return Ok(0.0);
        }
        let most = self.norm(g, run)?;
        decreasing_root([0.0, most], 0.0, |mu| {
            let outward = |j: usize| {
                let e = self.lasso.subgradient(j, x[j], g[j], self.threshold(j, mu));
                [-e * sign(x[j], e), f64::from(e != 0.0)]
            };
            self.sums(outward, run)
        })
    }

    /// Scales the variables that are free, if that can bring x onto the sphere, and says whether it can.
    fn land_on_sphere(&self, x: &mut [f64], run: &mut Run) -> Result<bool> {
        let moves = |j: usize, x: f64| self.counts[j] != 0.0 && self.lasso.is_smooth(j, x, 1.0);
        let [free, held] =
            self.sums(|j| if moves(j, x[j]) { [x[j].abs(), 0.0] } else { [0.0, x[j].abs()] }, run)?;
        if held > (1.0 + ROUNDING) * self.radius {
            return Ok(false);
        }
        let factor = (self.radius - held).max(0.0) / free;
        for (j, x) in x.iter_mut().enumerate().filter(|(j, x)| moves(*j, **x)) {
            *x = self.lasso.shrink(j, factor * *x, 0.0);
        }
        Ok(true)
    }
}

/// The sign of x, or at 0 the sign that a step along −e gives it.
fn sign(x: f64, e: f64) -> f64 {
    let side = if x != 0.0 { x } else { -e };
    f64::from(side > 0.0) - f64::from(side < 0.0)
}

impl Penalty for Ball {
    fn value(&self, x: &[f64], run: &mut Run) -> Result<f64> {
        let is_outside = self.norm(x, run)? > (1.0 + 1e3 * ROUNDING) * self.radius;
        if is_outside { Ok(f64::INFINITY) } else { self.lasso.value(x, run) }
    }

    fn change(
        &self,
        x: &[f64],
        span: &[Direction],
        t: &[f64],
        work: &mut Vec<f64>,
        run: &mut Run,
    ) -> Result<f64> {
        self.lasso.change(x, span, t, work, run)
    }

    fn prox(&self, t: f64, x: &mut [f64], run: &mut Run) -> Result<()> {
        let shrink = |j: usize, x: f64, mu: f64| {
            self.lasso.shrink(j, x, t * self.lasso.threshold[j] + self.counts[j] * mu)
        };
        let most = self.norm(x, run)?;
        let mu = decreasing_root([0.0, most], 0.0, |mu| {
            let size = |j: usize| {
                let w = shrink(j, x[j], mu);
                [w.abs(), f64::from(self.lasso.is_smooth(j, w, 1.0))]
            };
            self.sums(size, run).map(|[norm, rate]| [norm - self.radius, rate])
        })?;
        x.iter_mut().enumerate().for_each(|(j, x)| *x = shrink(j, *x, mu));
        // Rounding in μ may leave the norm off the radius by far more than its own rounding.
        if (mu > 0.0 || self.norm(x, run)? > self.radius) && !self.land_on_sphere(x, run)? {
            let least = self.norm(x, run)?;
            return Err(Error::invalid(format!(
                "l1_bound is {}, but the bounds need at least {least}",
                self.radius
            )));
        }
        Ok(())
    }

    fn shortest_subgradient<'a>(
        &self,
        x: &[f64],
        gradient: &'a [f64],
        work: &'a mut Vec<f64>,
        run: &mut Run,
    ) -> Result<&'a [f64]> {
        let mu = self.multiplier(x, gradient, run)?;
        run.resize(x.len(), [&mut *work])?;
        (0..x.len()).for_each(|j| {
            work[j] = self.lasso.subgradient(j, x[j], gradient[j], self.threshold(j, mu))
        });
        Ok(work)
    }

    fn bounds(&self) -> Option<&Bounds> {
        self.lasso.bounds()
    }

    fn kinks(&self) -> Option<&dyn Kinks> {
        Some(self)
    }
}

impl Kinks for Ball {
    fn mark_free(&self, x: &[f64], free: &mut [f64], run: &mut Run) -> Result<()> {
        let mu = f64::from(self.is_on_sphere(x, run)?);
        (0..x.len()).for_each(|j| {
            free[j] = f64::from(self.lasso.is_smooth(j, x[j], self.threshold(j, mu)))
        });
        Ok(())
    }

    fn normal(
        &self,
        x: &[f64],
        slopes: Option<[&[f64]; 2]>,
        run: &mut Run,
    ) -> Result<Option<Vec<f64>>> {
        let is_active = match slopes {
            Some([_, g]) => self.multiplier(x, g, run)? > 0.0,
            None => self.is_on_sphere(x, run)?,
        };
        if !is_active {
            return Ok(None);
        }
        let mut normal = run.zeros(x.len())?;
        (0..x.len()).for_each(|j| {
            normal[j] = self.counts[j] * sign(x[j], slopes.map_or(0.0, |[e, _]| e[j]))
        });
        Ok(Some(normal))
    }

    fn retract(&self, x: &[f64], point: &mut [f64], run: &mut Run) -> Result<bool> {
        let mu = f64::from(self.is_on_sphere(x, run)?);
        let stopped = (0..x.len())
            .filter(|&j| self.lasso.stop_at_edge(j, x[j], &mut point[j], self.threshold(j, mu)));
        let is_stopped = total(stopped.count() as f64, run)? > 0.0;
        let is_outside = self.norm(point, run)? > (1.0 + ROUNDING) * self.radius;
        if (is_outside || mu > 0.0) && !self.land_on_sphere(point, run)? {
            self.prox(0.0, point, run)?;
        }
        Ok(is_stopped || is_outside)
    }

    /// Any μ gives a lower bound: that of the lasso with its thresholds raised by μ, less μ·radius.
    fn least_with_slope(&self, u: &[f64], run: &mut Run) -> Result<Option<(f64, f64)>> {
        let (mut ends, lasso) = ([0.0_f64; 2], &self.lasso);
        for (j, &u) in u.iter().enumerate() {
            let [open, any] =
                [lasso.open_slope(j, u), u.abs()].map(|slope| slope - lasso.threshold[j]);
            if open > 0.0 && self.counts[j] == 0.0 {
                return Ok(None);
            }
            ends = [ends[0].max(open), ends[1].max(any)];
        }
        let lowest = |j: usize, mu: f64| lasso.lowest(j, u[j], self.threshold(j, mu));
        let mu = decreasing_root(ends, ends[0], |mu| {
            self.sums(|j| [lowest(j, mu).abs(), 0.0], run)
                .map(|[norm, _]| [norm - self.radius, 0.0])
        })?;
        let term = |j: usize| u[j] * lowest(j, mu) + self.threshold(j, mu) * lowest(j, mu).abs();
        Ok(Some((1.0, (0..u.len()).map(term).sum::<f64>() - mu * self.radius)))
    }
}
