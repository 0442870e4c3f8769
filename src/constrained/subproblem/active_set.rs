//! The subproblem by guessing which variables and rows are held.
//!
//! Hintermüller, Ito and Kunisch, "The primal-dual active set strategy as a semismooth Newton method"
//! (2002). A round is one factor: it solves on the face, holds what is then violated, and frees what is held
//! by a multiplier of the wrong sign. From the last step's face one round is the rule, but it can cycle.

use super::{Activity, Step, Subproblem};
use crate::constrained::excess;
use crate::error::Result;
use crate::linalg::vector;
use crate::run::Run;
use crate::sys::memory;

const MAX_ROUNDS: usize = 15;
/// It gives up after so many rounds that change no fewer places than an earlier one.
const MAX_SETBACKS: usize = 3;

impl Subproblem {
    /// Says whether it found the solution. Each round starts from these multipliers, or from 0.
    pub(super) fn solve_active_set(
        &mut self,
        step: &mut Step,
        (first, least_shift): (Option<&[f64]>, f64),
        run: &mut Run,
    ) -> Result<bool> {
        let (mut fewest, mut setbacks) = (usize::MAX, 0);
        for _ in 0..MAX_ROUNDS {
            step.multipliers
                .iter_mut()
                .enumerate()
                .for_each(|(k, y)| *y = first.map_or(0.0, |first| first[k]));
            if !self.solve_on_face(step, least_shift, run)? {
                return Ok(false);
            }
            let (image, length) = (self.image(&step.s)?, vector::largest_magnitude(&step.s));
            let slack = |k: usize| {
                k.checked_sub(self.n)
                    .map_or(1e-12 * length, |i| 1e-9 * length + 4.0 * self.noise[i])
            };
            let end = |k: usize| self.ends[k][usize::from(step.active[k] == Activity::Upper)];
            let mut held = (self.n..image.len()).filter(|&k| step.active[k] != Activity::Free);
            if !held.all(|k| (image[k] - end(k)).abs() <= 1e3 * slack(k)) {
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
                    Activity::Lower if relative_y > 1e-14 => Activity::Free,
                    Activity::Upper if relative_y < -1e-14 => Activity::Free,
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

    /// Newton's step with the held variables and rows at their ends. The rows give way a little as their
    /// multipliers change, so it is solved for twice. Those of rows that repeat each other change least.
    fn solve_on_face(&mut self, step: &mut Step, least_shift: f64, run: &mut Run) -> Result<bool> {
        let (n, Step { s, multipliers, active, .. }) = (self.n, &mut *step);
        (0..active.len())
            .filter(|&k| self.is_equation(k))
            .for_each(|k| active[k] = Activity::Lower);
        let Some(shift) = self.factor_face(active, least_shift, run)? else { return Ok(false) };
        let end = |k: usize| {
            if active[k] == Activity::Free {
                0.0
            } else {
                self.ends_of(k)[usize::from(active[k] == Activity::Upper)]
            }
        };
        let ends = memory::collect((0..active.len()).map(end))?;
        s.copy_from_slice(&ends[..n]);
        multipliers
            .iter_mut()
            .zip(&*active)
            .filter(|it| *it.1 == Activity::Free)
            .for_each(|it| *it.0 = 0.0);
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

    /// Removes what rounding leaves beyond a bound, and of a multiplier with the wrong sign.
    pub(in crate::constrained) fn clip(&self, step: &mut Step) {
        step.s
            .iter_mut()
            .enumerate()
            .for_each(|(j, s)| *s = s.max(self.ends_of(j)[0]).min(self.ends_of(j)[1]));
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
