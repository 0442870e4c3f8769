//! Two ways in which ‖r‖ can seem to be all rounding at a point that is no root: large rows hide a small one, or a
//! difference across a jump inflates J. Residuals at nearby points show both.

use super::terms::{is_graded, row_sizes};
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Callbacks, Domain, Evaluation};
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// A graded row passes up to this ratio to its size.
const SOLVED: f64 = 1e-7;
/// In that size, a variable that began at 0 counts as at least this.
const SIZE_FROM_ZERO: f64 = 1e-5;
/// A noisy row passes up to this ratio to its terms at x.
const NOISY: f64 = 1e-3;
/// A jump is not looked for once f has fallen to this ratio of f(x₀).
const FALLEN: f64 = 1e-20;
/// Beside a root, where J predicts that ‖r‖ grows by the first factor, it must grow by the second.
const GROWTH: [f64; 2] = [16.0, 4.0];
/// The longest move, relative to the variables.
const FURTHEST: f64 = 0.02;

/// A point of equations that is about to be called a root.
pub(crate) struct Audit<'p, 'a> {
    pub(crate) f: &'p Callbacks<'a>,
    pub(crate) at: &'p Evaluation,
    pub(crate) start: &'p [f64],
    pub(crate) first_value: f64,
    pub(crate) max_step: f64,
}

/// The residuals at x + s, and J·s.
struct Probe {
    residuals: Vec<f64>,
    image: Vec<f64>,
}

impl Audit<'_, '_> {
    /// Whether the rows are graded, and one is neither solved nor noisy.
    pub(crate) fn hides_unsolved_row(&self, run: &mut Run) -> Result<bool> {
        let (r, sizes) = (&self.at.residuals, row_sizes(self.at, |j| self.size(j))?);
        let is_unsolved = |&i: &usize| r[i].abs() > SOLVED * sizes[i];
        let mut rows = memory::try_collect((0..r.len()).filter(is_unsolved).map(Ok))?;
        if rows.is_empty() || !is_graded(&sizes) {
            return Ok(false);
        }
        // Over moves that change it by about its residual, a row that is not noisy follows J closely.
        let terms = row_sizes(self.at, |j| self.at.x[j].abs())?;
        let worst = rows.iter().map(|&i| r[i].abs() / terms[i]).fold(0.0, f64::max);
        for t in [1.0, -1.7, 2.9, -4.3].into_iter().filter(|_| worst <= NOISY) {
            if let Some(Probe { residuals, image }) =
                self.probe(|j| t * worst * self.at.x[j], run)?
            {
                rows.retain(|&i| (residuals[i] - r[i] - image[i]).abs() < 0.2 * r[i].abs());
            }
        }
        Ok(!rows.is_empty())
    }

    /// Whether ‖r‖ fails to grow on some side, however far x moves, though a differenced J says that it must.
    pub(crate) fn is_on_jump(&self, run: &mut Run) -> Result<bool> {
        if !self.f.differences_residuals() || self.at.value <= FALLEN * self.first_value {
            return Ok(false);
        }
        let norm = vector::norm(&self.at.residuals);
        let slope = vector::norm(&self.image(|j| self.size(j) * Random::sign_at(j))?);
        let nearest = GROWTH[0] * norm / slope;
        for side in [1.0, -1.0].into_iter().filter(|_| nearest <= FURTHEST) {
            let mut t = 2.0 * nearest.max(f64::EPSILON);
            while let Some(probe) = self.probe(|j| side * t.min(FURTHEST) * self.size(j), run)?
                && vector::norm(&probe.image) >= GROWTH[0] * norm
                && vector::norm(&probe.residuals) < GROWTH[1] * norm
            {
                if t >= FURTHEST {
                    return Ok(true);
                }
                t *= 1e3;
            }
        }
        Ok(false)
    }

    /// A variable counts as no smaller than it began, so that a row keeps a size at a root where its terms vanish.
    fn size(&self, j: usize) -> f64 {
        self.at.x[j].abs().max(if self.start[j] == 0.0 {
            SIZE_FROM_ZERO
        } else {
            self.start[j].abs()
        })
    }

    /// J·s.
    fn image(&self, s: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let s = memory::collect((0..self.f.n).map(s))?;
        let mut image = memory::zeros(self.at.residuals.len())?;
        self.at.jacobian.multiply(&s, &mut image);
        Ok(image)
    }

    /// Moves each variable by ±`length`, within the bounds and `max_step`. There is no probe outside the domain.
    fn probe(&self, length: impl Fn(usize) -> f64, run: &mut Run) -> Result<Option<Probe>> {
        let mut x = memory::copy(&self.at.x)?;
        for (j, x) in x.iter_mut().enumerate() {
            *x += (length(j) * Random::sign_at(j)).clamp(-self.max_step, self.max_step);
        }
        self.f.bounds.iter().for_each(|bounds| bounds.project(&mut x));
        let image = self.image(|j| x[j] - self.at.x[j])?;
        let mut residuals = memory::zeros(image.len())?;
        let domain = self.f.residuals_alone(&x, &mut residuals, run)?;
        Ok((domain == Domain::Inside).then_some(Probe { residuals, image }))
    }
}
