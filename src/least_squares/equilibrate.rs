//! Residuals in unlike units, such as pascals beside kilograms a second.
//!
//! ½‖r‖² sees only the largest of them, and so do the intervals of differences. But a root of r is a
//! root of W·r for any positive diagonal W. So where there may be a root, it is sought on W·r, in which
//! every row has a size of about 1. If none is found, nothing of that search is kept.

use std::mem::{replace, take};

use super::damped_newton::Progress;
use super::descent::{Descent, Ending, Parts};
use super::point::{Point, is_graded};
use crate::error::{Result, Status};
use crate::problem::{Domain, Evaluation};
use crate::run::{Measured, Run, Settings};
use crate::sys::memory;

/// A row is solved if its residual is below this ratio to its size.
const SOLVED: f64 = 1e-9;
/// A row's size is at least this ratio of its first, so that it has one at a root where its terms vanish.
const LEAST_SIZE: f64 = 1e-12;
/// A damped Newton step about doubles a variable, so this many cross 18 orders of magnitude.
const MAX_NEWTON_STEPS: usize = 60;

impl Descent<'_, '_> {
    /// Whether a root is likely: the user has said that these are equations, or there are enough variables.
    pub(super) fn may_have_root(&self) -> bool {
        let at = &self.parts.at;
        at.here.weights.is_empty() && (at.are_equations || at.here.residuals.len() <= self.f.n)
    }

    /// Whether some row is unsolved, and the rows are graded. `first` has their sizes at x₀.
    pub(super) fn has_hidden_rows(&self, first: &[f64]) -> Result<bool> {
        let sizes = self.parts.at.floored_sizes(|i| first[i])?;
        let mut rows = self.parts.at.here.residuals.iter().zip(&sizes);
        Ok(is_graded(&sizes) && rows.any(|(r, size)| r.abs() > SOLVED * size))
    }

    /// Moves to a root of W·r if it finds one, and says whether it has.
    pub(super) fn equilibrate(&mut self, first: &[f64], run: &mut Run) -> Result<bool> {
        let Parts { at, differences, .. } = &mut *self.parts;
        let mut scales = at.equilibration(|i| first[i])?;
        let (own, own_differences) = (at.set_aside()?, take(differences));
        let outcome = self.find_root(first, &mut scales, run);

        let Parts { at, differences, .. } = &mut *self.parts;
        *differences = own_differences;
        let (is_root, mut reached) = (matches!(outcome, Ok(true)), replace(at, own));
        reached.here.scale_rows(|i| scales[i].recip());
        // A limit leaves the better point of the two.
        let is_better =
            outcome.is_err() && reached.here.has_gradient && reached.value() < at.value();
        if is_root || is_better {
            (at.here, at.is_updated) = (reached.here, reached.is_updated);
            at.measure()?;
        }
        if is_root {
            // What is left of r at a root is rounding or noise.
            at.noise = at.noise.max(at.value());
        }
        self.publish(run);
        match outcome {
            Err(stop) if stop.status() != Status::Stalled => Err(stop),
            _ => Ok(is_root),
        }
    }

    /// Damped Newton steps, with W found anew at each point, and then a try in a trust region. The point
    /// is left scaled by `scales`.
    fn find_root(&mut self, first: &[f64], scales: &mut [f64], run: &mut Run) -> Result<bool> {
        // The user's tolerances are in other units.
        let settings = &Settings {
            tolerance: None,
            absolute_tolerance: 0.0,
            accuracy: None,
            noise: None,
            ..*self.settings
        };
        let mut scaled = self.f.with_row_scales(scales)?;
        let Parts { at, differences, .. } = &mut *self.parts;
        differences.reset(1.0, settings);
        if scaled.evaluate(&mut at.here, true, differences, run)? == Domain::Outside {
            return Ok(false);
        }
        at.begin(&scaled, settings);
        at.measure()?;

        let mut damping = 1.0;
        for _ in 0..MAX_NEWTON_STEPS {
            let mut descent = Descent::new(&scaled, settings, self.parts, self.x);
            let progress = descent.take_damped_step(&mut damping, run)?;
            let at = &mut self.parts.at;
            let factors = at.equilibration(|i| scales[i] * first[i])?;
            at.here.scale_rows(|i| factors[i]);
            scales.iter_mut().zip(factors).for_each(|(scale, factor)| *scale *= factor);
            at.measure()?;
            scaled = self.f.with_row_scales(scales)?;
            if progress != Progress::Slow {
                break;
            }
        }
        let mut descent = Descent::new(&scaled, settings, self.parts, self.x);
        Ok(descent.first_try(run)? == Ending::Answer && descent.seems_root())
    }
}

impl Point {
    fn floored_sizes(&self, first: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut sizes = self.row_sizes()?;
        sizes.iter_mut().enumerate().for_each(|(i, it)| *it = it.max(LEAST_SIZE * first(i)));
        Ok(sizes)
    }

    /// The diagonal of W. Powers of two scale without rounding.
    fn equilibration(&self, first: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut scales = self.floored_sizes(first)?;
        for it in &mut scales {
            *it = if it.is_normal() { libm::scalbn(1.0, -libm::ilogb(*it)) } else { 1.0 };
        }
        Ok(scales)
    }

    /// Returns this point, and leaves one that has only its x and x₀.
    fn set_aside(&mut self) -> Result<Self> {
        let (mut here, start) = (Evaluation::default(), memory::copy(&self.start)?);
        (here.x, here.gradient) = (memory::copy(&self.here.x)?, memory::zeros(start.len())?);
        Ok(replace(self, Self { here, start, ..Self::default() }))
    }
}
