//! Residuals in unlike units, such as pascals beside kilograms a second.
//!
//! ½‖r‖² sees only the largest of them, and so do the intervals of differences. But a root of r is a
//! root of W·r for any positive diagonal W. So where there may be a root, it is sought on W·r, in which
//! every row has a size of about 1. If none is found, nothing of that search is kept.
//!
//! `first` is always the sizes of the user's own rows at x₀.

use std::mem::{replace, take};

use super::damped_newton::Progress;
use super::descent::{Descent, Ending, Parts};
use super::point::Point;
use super::terms::is_graded;
use crate::error::{Result, Status};
use crate::linalg::vector;
use crate::problem::{Callbacks, Domain, Evaluation};
use crate::run::{Measured, Run, Settings};
use crate::sys::memory;

/// A row is solved if its residual is below this ratio to its size.
const SOLVED: f64 = 1e-9;
/// Up to this ratio, it may be solved to within its noise.
const NOISY: f64 = 1e-3;
/// A row's size is at least this ratio of its first size, or of 1 if that is less. So it has one at a root
/// where its terms vanish, and a far start cannot raise it.
const LEAST_SIZE: f64 = 1e-12;
/// A damped Newton step about doubles a variable, so this many cross 18 orders of magnitude.
const MAX_NEWTON_STEPS: usize = 60;
/// A try keeps one W while the rows' sizes change, so its root is checked under a new W. If that fails, the
/// search goes round again.
const MAX_ROUNDS: usize = 6;

impl Descent<'_, '_> {
    /// Whether a root is likely: the user has said that these are equations, or there are enough variables.
    pub(super) fn may_have_root(&self) -> bool {
        let at = &self.parts.at;
        at.here.weights.is_empty() && (at.are_equations || at.here.residuals.len() <= self.f.n)
    }

    /// Whether rows of these sizes are graded, and one is not solved.
    pub(super) fn has_hidden_rows(&self, sizes: &[f64]) -> bool {
        let mut rows = self.parts.at.here.residuals.iter().zip(sizes);
        is_graded(sizes) && rows.any(|(r, size)| r.abs() > SOLVED * size)
    }

    /// Moves to a root of W·r if it finds one, and says whether it has.
    pub(super) fn equilibrate(&mut self, first: &[f64], run: &mut Run) -> Result<bool> {
        let (Parts { at, differences, .. }, before) = (&mut *self.parts, run.monitor.report);
        let mut scales = at.equilibration(first, |_| 1.0)?;
        let (own, own_differences) = (at.set_aside()?, take(differences));
        let outcome = self.find_root(first, &mut scales, run);
        let is_root = *outcome.as_ref().unwrap_or(&false);

        let (Parts { at, differences, .. }, report) = (&mut *self.parts, &mut run.monitor.report);
        (*differences, report.gap, report.allowed_gap) =
            (own_differences, before.gap, before.allowed_gap);
        let mut reached = replace(at, own);
        reached.here.scale_rows(|i| scales[i].recip());
        // A limit leaves the better point of the two.
        let is_better =
            outcome.is_err() && reached.here.has_gradient && reached.value() < at.value();
        if is_root || is_better {
            (at.here, at.is_updated) = (reached.here, reached.is_updated);
            at.measure()?;
        }
        if is_root && is_graded(&scales) {
            // A step that chased what is left in the large rows would undo the small ones.
            at.noise = at.noise.max(at.value());
        }
        self.publish(run);
        match outcome {
            Err(stop) if stop.status() != Status::Stalled => Err(stop),
            _ => Ok(is_root),
        }
    }

    /// Damped Newton steps, and then a try in a trust region. Says whether they reach a root. The point is
    /// left scaled by `scales`.
    fn find_root(&mut self, first: &[f64], scales: &mut [f64], run: &mut Run) -> Result<bool> {
        // The user's tolerances are in other units.
        let settings = &Settings {
            tolerance: None,
            absolute_tolerance: 0.0,
            accuracy: None,
            noise: None,
            ..*self.settings
        };
        let (f, mut scaled) = (self.f, self.f.with_row_scales(scales)?);
        let Parts { at, differences, .. } = &mut *self.parts;
        differences.reset(1.0, settings);
        if scaled.evaluate(&mut at.here, true, differences, run)? == Domain::Outside {
            return Ok(false);
        }
        at.begin(&scaled, settings);
        at.measure()?;

        // The largest ratio of a residual to its row's size.
        let mut imbalance = f64::INFINITY;
        for _ in 0..MAX_ROUNDS {
            let (mut damping, mut progress, before) = (1.0, Progress::Slow, imbalance);
            for _ in 0..MAX_NEWTON_STEPS {
                let mut descent = Descent::new(&scaled, settings, self.parts, self.x);
                progress = descent.take_damped_step(&mut damping, run)?;
                scaled = self.parts.at.rescale(f, first, scales)?;
                if progress != Progress::Slow {
                    break;
                }
            }
            // Where Newton's steps fail far from a root, a trust region seldom helps, unless bounds stopped them.
            let is_far = self.parts.at.largest_residual() > NOISY;
            if progress != Progress::Fast && is_far && f.bounds.is_none() {
                return Ok(false);
            }
            let mut descent = Descent::new(&scaled, settings, self.parts, self.x);
            // Secant updates would leave the sizes of far points in J.
            if descent.first_try(run)? != Ending::Answer
                || !(descent.parts.at.are_equations || descent.seems_root())
                || (descent.parts.at.is_updated
                    && descent.differentiate_again(run)? == Domain::Outside)
            {
                return Ok(false);
            }
            scaled = self.parts.at.rescale(f, first, scales)?;
            imbalance = self.parts.at.largest_residual();
            if imbalance <= SOLVED || imbalance.max(before) <= NOISY {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Point {
    fn largest_residual(&self) -> f64 {
        vector::largest_magnitude(&self.here.residuals)
    }

    /// Equilibrates the rows, which have these `scales` already, and returns f under the new ones.
    fn rescale<'a>(
        &mut self,
        f: &Callbacks<'a>,
        first: &[f64],
        scales: &mut [f64],
    ) -> Result<Callbacks<'a>> {
        let factors = self.equilibration(first, |i| scales[i])?;
        self.here.scale_rows(|i| factors[i]);
        scales.iter_mut().zip(&factors).for_each(|(scale, factor)| *scale *= factor);
        self.measure()?;
        f.with_row_scales(scales)
    }

    /// The sizes of rows that have this `scale`, with their floor.
    pub(super) fn floored_sizes(
        &self,
        first: &[f64],
        scale: impl Fn(usize) -> f64,
    ) -> Result<Vec<f64>> {
        let mut sizes = self.row_sizes()?;
        for (i, size) in sizes.iter_mut().enumerate() {
            *size = size.max(scale(i) * LEAST_SIZE * first[i].min(1.0));
        }
        Ok(sizes)
    }

    /// The factors that bring those sizes to about 1. Powers of two scale without rounding.
    fn equilibration(&self, first: &[f64], scale: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut factors = self.floored_sizes(first, scale)?;
        for it in &mut factors {
            *it = if it.is_normal() { libm::scalbn(1.0, -libm::ilogb(*it)) } else { 1.0 };
        }
        Ok(factors)
    }

    /// Returns this point, and leaves one that has only its x and x₀.
    fn set_aside(&mut self) -> Result<Self> {
        let (mut here, start) = (Evaluation::default(), memory::copy(&self.start)?);
        (here.x, here.gradient) = (memory::copy(&self.here.x)?, memory::zeros(start.len())?);
        Ok(replace(self, Self { here, start, ..Self::default() }))
    }
}
