//! The trust-region problem on a small tridiagonal matrix, which every reduced problem becomes.
//!
//! Moré and Sorensen, "Computing a trust region step" (1983): Newton's method on 1/‖y(μ)‖, where
//! (T + μI)·y = −c. From the left of the root it converges monotonically. Each iteration costs O(k).

use super::tridiagonal::{Factors, Tridiagonal};
use crate::error::Result;
use crate::linalg::vector;
use crate::step::subproblem::boundary::nearest_crossing;
use crate::step::subproblem::faults::{overflow, unbounded};
use crate::sys::memory;

/// The minimiser of ½yᵀTy + cᵀy in a ball, and the work space that finds it.
#[derive(Default)]
pub(crate) struct Secular {
    pub(crate) y: Vec<f64>,
    pub(crate) norm: f64,
    pub(crate) multiplier: f64,
    /// Whether the radius set the multiplier, rather than its floor.
    pub(crate) is_bound: bool,
    pub(crate) is_hard: bool,
    pub(crate) factors: Factors,
    z: Vec<f64>,
}

impl Secular {
    /// Allocates for a matrix of this size.
    pub(crate) fn make_room(&mut self, size: usize) -> Result<()> {
        memory::hold(&mut self.y, size)?;
        memory::hold(&mut self.z, size)?;
        self.factors.make_room(size)
    }

    /// Solves with a multiplier of at least `floor`; y is shorter than the radius if that binds.
    /// Entries that `c` lacks are zero. The last multiplier is the first guess.
    pub(crate) fn solve(
        &mut self,
        t: Tridiagonal,
        c: &[f64],
        radius: f64,
        floor: f64,
    ) -> Result<()> {
        let (c_norm, size) = (vector::norm(c), t.norm_bound());
        let guess = std::mem::replace(&mut self.multiplier, floor.max(c_norm / radius - size));
        (self.is_bound, self.is_hard) = (true, false);
        if !(size + self.multiplier).is_finite() {
            return Err(overflow());
        }
        if guess > self.multiplier && self.solve_at(t, c, guess) && self.norm >= radius {
            self.multiplier = guess;
        } else if !self.solve_at(t, c, self.multiplier) {
            self.multiplier = self.factors.factor_at_edge(t, self.multiplier);
            // If −λ_min is within rounding of the floor, T + floor·I is singular, not indefinite.
            let is_singular = self.multiplier <= floor + t.rounding().max(f64::MIN_POSITIVE);
            if !self.solve_at(t, c, self.multiplier) || (radius.is_infinite() && !is_singular) {
                return Err(if radius.is_finite() { overflow() } else { unbounded() });
            }
            self.is_hard = self.norm < radius && !is_singular;
            if self.norm < radius && is_singular {
                self.multiplier = floor;
            }
        }

        if self.is_hard {
            self.factors.lowest_vector(&mut self.z);
            self.reach_boundary(radius);
        } else if self.norm > radius {
            self.newton(t, c, radius);
        } else {
            self.is_bound = self.multiplier > floor;
        }
        // Without a radius, a y this long means that T is singular to working precision.
        if radius.is_infinite() && self.norm * t.rounding().max(4.0 * f64::MIN_POSITIVE) > c_norm {
            Err(unbounded())
        } else {
            Ok(())
        }
    }

    /// ½yᵀTy + cᵀy, by the optimality condition, whose terms do not cancel.
    pub(crate) fn value(&self, c: &[f64]) -> f64 {
        0.5 * (vector::dot(c, &self.y[..c.len()]) - self.multiplier * self.norm * self.norm)
    }

    fn solve_at(&mut self, t: Tridiagonal, c: &[f64], shift: f64) -> bool {
        if !self.factors.factor(t, shift) {
            return false;
        }
        self.y.clear();
        self.y.extend(c.iter().map(|c| -c));
        self.y.resize(t.diagonal.len(), 0.0);
        self.factors.solve(&mut self.y);
        self.norm = vector::norm(&self.y);
        self.norm.is_finite()
    }

    fn newton(&mut self, t: Tridiagonal, c: &[f64], radius: f64) {
        for _ in 0..200 {
            let excess = self.norm / radius - 1.0;
            let next = self.multiplier + excess / self.factors.inverse_form(&self.y, self.norm);
            if excess <= 1e-14 || next.is_nan() || next <= self.multiplier {
                break;
            }
            self.multiplier = next;
            self.solve_at(t, c, next);
        }
        // Near the hard case no double is the root. The rest of the way is taken along dy/dμ,
        // which is then the lowest eigenvector.
        if (self.norm / radius - 1.0).abs() > 1e-14 {
            self.z.clone_from(&self.y);
            self.factors.inverse_iteration(&mut self.z);
            self.reach_boundary(radius);
        }
    }

    /// Moves y to the boundary by the shorter way along the unit vector z, or else by scaling.
    fn reach_boundary(&mut self, radius: f64) {
        let distance = nearest_crossing(self.norm, vector::dot(&self.y, &self.z), radius);
        if distance.is_finite() {
            vector::add(&mut self.y, distance, &self.z);
        }
        let norm = vector::norm(&self.y);
        vector::scale(&mut self.y, radius / norm);
        self.norm = radius;
    }
}
