//! Derivatives in one variable at a time, by differences that stay within the bounds.

use super::evaluation::Evaluation;
use super::stencil::Stencil;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::bounds::{Bounds, UNBOUNDED};
use crate::problem::iterate::Domain;
use crate::run::Run;

/// Two values near x: one on each side if they fit, and otherwise both on the wider side. They
/// equal x if there is no room.
pub(crate) fn neighbours(x: f64, h: f64, [lower, upper]: [f64; 2]) -> [f64; 2] {
    if lower <= x - h && x + h <= upper {
        return [x + h, x - h];
    }
    let h =
        if upper - x >= x - lower { h.min(0.5 * (upper - x)) } else { -h.min(0.5 * (x - lower)) };
    [x + h, x + 2.0 * h].map(|near| near.clamp(lower, upper))
}

/// The slope at 0 of the parabola that rises by these amounts at the distances a and b.
pub(crate) fn slope([a, b]: [f64; 2], [rise_a, rise_b]: [f64; 2]) -> f64 {
    (rise_a / a * b - rise_b / b * a) / (b - a)
}

/// Fills in the sample's gradient by central differences of `value`.
///
/// A step starts relative to its variable. It grows while the change in f is lost in rounding, as
/// near x = 0, and shrinks while f bends much within it, as after a large shift of x.
pub(super) fn gradient(
    sample: &mut Evaluation,
    bounds: Option<&Bounds>,
    mut value: impl FnMut(&[f64]) -> Result<f64>,
) -> Result<Domain> {
    let (Evaluation { x, value: f, gradient, .. }, step) = (sample, Stencil::Central.step());
    for (j, found) in gradient.iter_mut().enumerate() {
        let (own, interval) = (x[j], bounds.map_or(UNBOUNDED, |it| it.intervals()[j]));
        let (least, most) = (1e-3 * step * own.abs(), step * own.abs().max(1.0));
        let mut h = if own.is_normal() { step * own.abs() } else { step };
        *found = f64::NAN;
        for _ in 0..8 {
            let near = neighbours(own, h, interval);
            if near[0] == own || near[0] == near[1] {
                // The variable is fixed.
                *found = 0.0;
                break;
            }
            let mut rises = [0.0; 2];
            for (rise, near) in rises.iter_mut().zip(near) {
                x[j] = near;
                let outcome = value(x);
                x[j] = own;
                *rise = outcome? - *f;
            }
            let quotient = slope(near.map(|near| near - own), rises);
            let bend = (rises[1] - quotient * (near[1] - own)).abs();
            let is_lost = rises[0].abs().max(rises[1].abs()) <= 1e-2 * step * step * f.abs();
            h = match quotient.is_finite() {
                false if found.is_finite() => break,
                true if is_lost && h < most => (1e3 * h).clamp(1e-9 * most, most),
                true if bend <= 1e-4 * f.abs().max(1.0) || h <= least => 0.0,
                _ if h <= least => break,
                _ => 0.01 * h,
            };
            *found = quotient;
            if h == 0.0 {
                break;
            }
        }
    }
    Ok(Domain::of(gradient))
}

/// A column is taken again if its step assumed a size that is too small by this factor.
const SIZE_SLACK: f64 = 100.0;

/// The Jacobian of `residuals` at a point where they are `centre`.
pub(super) struct Jacobian<'a, F> {
    pub(super) residuals: F,
    pub(super) x: &'a mut [f64],
    pub(super) centre: &'a [f64],
    pub(super) bounds: Option<&'a Bounds>,
    pub(super) stencil: Stencil,
}

impl<F: FnMut(&[f64], &mut [f64], &mut Run) -> Result<Domain>> Jacobian<'_, F> {
    /// Its columns, one after another, unless no difference fits in the domain.
    ///
    /// A step is relative to its variable. But the residuals' terms have a size near
    /// T = ‖r‖ + ‖J·diag(x)‖, and if xⱼ is far below T / ‖Jⱼ‖ its difference is lost in their
    /// rounding, and is taken again.
    pub(super) fn columns(&mut self, run: &mut Run) -> Result<Option<Vec<f64>>> {
        let (m, step) = (self.centre.len(), self.stencil.step());
        let (mut columns, mut work) = (run.zeros(m * self.x.len())?, run.zeros(m)?);
        let size = |x: f64| if x.is_normal() { x.abs() } else { 1.0 };
        let mut terms = vector::norm(self.centre);
        for (j, column) in columns.chunks_mut(m.max(1)).enumerate() {
            if self.column(j, step * size(self.x[j]), column, &mut work, run)? == Domain::Outside {
                return Ok(None);
            }
            terms = libm::hypot(terms, self.x[j] * vector::norm(column));
        }
        let mut again = run.zeros(m)?;
        for (j, column) in columns.chunks_mut(m.max(1)).enumerate() {
            let (mut h, most) = (step * size(self.x[j]), self.x[j].abs().max(1.0));
            // Without any change, the step grows as far as one for single precision.
            loop {
                let norm = vector::norm(column);
                let longer = match norm > 0.0 {
                    true => step * (terms / norm).min(most),
                    false => (1e4 * h).max(1e-16 * most).min(Stencil::Wide.step() * most),
                };
                if longer < SIZE_SLACK * h
                    || self.column(j, longer, &mut again, &mut work, run)? == Domain::Outside
                {
                    break;
                }
                column.copy_from_slice(&again);
                h = longer;
            }
        }
        Ok(Some(columns))
    }

    /// Column j by a step of h, or else to one side alone or closer, to stay in the domain.
    fn column(
        &mut self,
        j: usize,
        h: f64,
        column: &mut [f64],
        work: &mut [f64],
        run: &mut Run,
    ) -> Result<Domain> {
        let (x, [lower, upper]) =
            (self.x[j], self.bounds.map_or(UNBOUNDED, |it| it.intervals()[j]));
        let tries =
            [(h, [lower, upper]), (h, [lower, x]), (h, [x, upper]), (1e-3 * h, [lower, upper])];
        for (attempt, (h, interval)) in tries.into_iter().enumerate() {
            let near = neighbours(x, h, interval);
            let distances = near.map(|near| near - x);
            if distances[0] == 0.0 || near[0] == near[1] {
                if attempt > 0 {
                    continue;
                }
                // The variable is fixed.
                column.fill(0.0);
                return Ok(Domain::Inside);
            }
            if self.rise(j, near[0], column, run)? == Domain::Outside {
                continue;
            }
            if self.stencil == Stencil::Forward {
                column.iter_mut().for_each(|rise| *rise /= distances[0]);
                return Ok(Domain::of(column));
            }
            if self.rise(j, near[1], work, run)? == Domain::Inside {
                column.iter_mut().zip(&*work).for_each(|(a, &b)| *a = slope(distances, [*a, b]));
                return Ok(Domain::of(column));
            }
        }
        Ok(Domain::Outside)
    }

    /// out ← the change in the residuals as xⱼ goes to `near`.
    fn rise(&mut self, j: usize, near: f64, out: &mut [f64], run: &mut Run) -> Result<Domain> {
        let own = std::mem::replace(&mut self.x[j], near);
        let domain = (self.residuals)(self.x, out, run);
        self.x[j] = own;
        vector::add(out, -1.0, self.centre);
        domain
    }
}
