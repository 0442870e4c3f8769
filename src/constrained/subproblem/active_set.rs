//! The subproblem by the primal-dual active-set method.
//!
//! Hintermüller, Ito and Kunisch, "The primal-dual active set strategy as a semismooth Newton method"
//! (2002). A round costs one factorisation: it solves on the active set, adds what is then violated, and drops
//! what has a multiplier of the wrong sign. From the last step's active set one round is usual, but it can cycle.

use super::{Activity, Step, Subproblem};
use crate::constrained::excess;
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

const MAX_ROUNDS: usize = 15;
/// It gives up after more than so many rounds that each make no fewer changes than an earlier one.
const MAX_SETBACKS: usize = 3;
/// A multiplier of the wrong sign is rounding, if it is below this ratio to the usual size.
const WRONG_SIGN: f64 = 1e-14;

impl Subproblem {
    /// Says whether it found the solution. Each round starts from the multipliers `first`, or from 0.
    pub(super) fn solve_active_set(
        &mut self,
        step: &mut Step,
        (first, least_shift): (Option<&[f64]>, f64),
        run: &mut Run,
    ) -> Result<bool> {
        let (mut fewest, mut setbacks) = (usize::MAX, 0);
        for _ in 0..MAX_ROUNDS {
            for (k, y) in step.multipliers.iter_mut().enumerate() {
                *y = first.map_or(0.0, |first| first[k]);
            }
            if !self.solve_on_face(step, least_shift, run)? {
                return Ok(false);
            }
            let (image, length) = (self.image(&step.s)?, vector::largest_magnitude(&step.s));
            let slack = |k: usize| {
                k.checked_sub(self.n)
                    .map_or(1e-12 * length, |i| 1e-9 * length + 4.0 * self.noise[i])
            };
            let end = |k: usize| self.ends[k][step.active[k].side()];
            let mut rows = (self.n..image.len()).filter(|&k| step.active[k] != Activity::Free);
            // Active rows that the solve could not meet are inconsistent.
            if !rows.all(|k| (image[k] - end(k)).abs() <= 1e3 * slack(k)) {
                return Ok(false);
            }
            if fewest == usize::MAX && length <= self.radius {
                self.y_scale =
                    self.y_scale.max(vector::largest_magnitude(&step.multipliers[self.n..]));
            }
            let mut changes = 0;
            for (k, activity) in
                step.active.iter_mut().enumerate().filter(|(k, _)| !self.is_equation(*k))
            {
                let (beyond, relative_y) =
                    (excess(image[k], self.ends_of(k)), step.multipliers[k] / self.y_scale);
                let better = match *activity {
                    Activity::Free if beyond > slack(k) => Activity::Upper,
                    Activity::Free if beyond < -slack(k) => Activity::Lower,
                    Activity::Lower if relative_y > WRONG_SIGN => Activity::Free,
                    Activity::Upper if relative_y < -WRONG_SIGN => Activity::Free,
                    same => same,
                };
                changes += usize::from(std::mem::replace(activity, better) != better);
            }
            if changes == 0 {
                self.clip(step);
                return Ok(true);
            }
            setbacks += usize::from(changes >= fewest);
            fewest = fewest.min(changes);
            if setbacks > MAX_SETBACKS {
                break;
            }
        }
        Ok(false)
    }

    /// Newton's step with the active variables and rows at their ends. The regularisation leaves a residual in
    /// the rows, which a second solve reduces. Dependent rows get the least change in their multipliers.
    fn solve_on_face(&mut self, step: &mut Step, least_shift: f64, run: &mut Run) -> Result<bool> {
        let (n, Step { s, multipliers, active, .. }) = (self.n, &mut *step);
        (0..active.len())
            .filter(|&k| self.is_equation(k))
            .for_each(|k| active[k] = Activity::Lower);
        let Some(shift) = self.factor_face(active, least_shift, run)? else { return Ok(false) };
        let end = |k: usize| match active[k] {
            Activity::Free => 0.0,
            activity => self.ends_of(k)[activity.side()],
        };
        let ends = memory::collect((0..active.len()).map(end))?;
        s.copy_from_slice(&ends[..n]);
        (0..active.len())
            .filter(|&k| active[k] == Activity::Free)
            .for_each(|k| multipliers[k] = 0.0);
        let mut gradient = self.gradient(s, multipliers, shift)?;
        for _ in 0..2 {
            let side = |k: usize| if k < n { -gradient[k] } else { ends[k] - self.a.dot(k - n, s) };
            let change = self.solve_kkt(memory::collect((0..active.len()).map(side))?)?;
            vector::add(s, 1.0, &change[..n]);
            vector::add(&mut multipliers[n..], 1.0, &change[n..]);
            gradient = self.gradient(s, multipliers, shift)?;
        }
        (0..n).filter(|&j| active[j] != Activity::Free).for_each(|j| multipliers[j] = -gradient[j]);
        (step.shift, step.is_elastic) = (shift, false);
        Ok(gradient.iter().chain(&step.s).all(|it| it.is_finite()))
    }

    /// Projects s onto its bounds, and each multiplier onto its sign.
    pub(in crate::constrained) fn clip(&self, step: &mut Step) {
        for (j, s) in step.s.iter_mut().enumerate() {
            *s = s.max(self.ends_of(j)[0]).min(self.ends_of(j)[1]);
        }
        for (k, y) in step.multipliers.iter_mut().enumerate().filter(|(k, _)| !self.is_equation(*k))
        {
            *y = match step.active[k] {
                Activity::Free => 0.0,
                Activity::Lower => y.min(0.0),
                Activity::Upper => y.max(0.0),
            };
        }
    }
}
