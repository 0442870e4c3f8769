//! The model of a few variables, solved exactly from J = QR, for any rank and shape.
//!
//! Moré, "The Levenberg-Marquardt algorithm: implementation and theory" (1978). A point costs 2mn²
//! operations, and each λ about n³. The columns of J are scaled to unit length, so the unknown is
//! yⱼ = ‖Jⱼ‖·sⱼ. Where J is so well conditioned that squaring it loses nothing, R is the Cholesky
//! factor of JᵀJ, in a third of the time.

use super::model::{Face, Model};
use super::point::Point;
use super::terms::is_graded;
use crate::error::Result;
use crate::linalg::qr::Qr;
use crate::problem::Jacobian;
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::Random;

/// The relative error of a column that the user gives.
const ROUNDING: f64 = 1e-14;
/// The factor by which the error of a differenced column may exceed its estimate.
pub(super) const MARGIN: f64 = 3.0;
/// The λ that picks the shortest step of a singular model.
const LEAST_DAMPING: f64 = 1e-20;
/// A step within this ratio of the radius is on the boundary.
const SLACK: f64 = 0.1;
/// The most values of λ that one solve tries.
const MAX_DAMPINGS: usize = 30;
/// JᵀJ is formed for at most this many columns.
const MAX_NORMAL_COLUMNS: usize = 12;
/// Its factor is used only from this determinant. With a unit diagonal, the least eigenvalue is
/// then above a third of that.
const LEAST_DETERMINANT: f64 = 1e-9;
/// The least relative error of a column, once the rows are equilibrated. The sizes of rows are only estimates.
const EQUILIBRATED_ERROR: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Dense {
    /// R for all the columns; for the free ones; and for those with √λ·D beneath.
    whole: Qr,
    face: Qr,
    damped: Qr,
    /// The rows of [JᵀJ Jᵀr] in y if R came from them, and otherwise empty.
    gram: Vec<f64>,
    /// s = units∘y.
    units: Vec<f64>,
    /// The relative error of each column; empty if they are exact.
    errors: Vec<f64>,
    /// Whether the free columns are dependent.
    is_singular: bool,
    /// Whether the columns only seem dependent, because large rows hide the small ones that tell them apart.
    has_hidden_rank: bool,
    /// Whether `face` is for the point's own active set.
    is_own_face: bool,
    /// Whether every variable is free.
    is_whole: bool,
    lambda: f64,
    y: Vec<f64>,
    work: Vec<f64>,
}

impl Dense {
    /// Forgets the last λ, so that no solve depends on the one before.
    pub(super) fn reset(&mut self) {
        (self.lambda, self.is_singular, self.has_hidden_rank) = (0.0, true, false);
    }

    pub(super) fn factor(&mut self, j: &Jacobian, norms: &[f64], r: &[f64]) -> Result<()> {
        self.prepare(j, norms)?;
        j.factor_into(&mut self.whole, &self.units, Some(r))
    }

    fn prepare(&mut self, j: &Jacobian, norms: &[f64]) -> Result<()> {
        for buffer in [&mut self.units, &mut self.y, &mut self.work] {
            memory::resize(buffer, j.columns)?;
        }

        self.units.iter_mut().zip(norms).for_each(|(unit, &norm)| *unit = inverse(norm));
        memory::assign(&mut self.errors, &j.errors)?;
        (self.is_own_face, self.has_hidden_rank) = (false, false);
        self.gram.clear();
        Ok(())
    }

    /// Factors JᵀJ if it is small, and says whether that factor is accurate enough to use.
    fn factor_normal(&mut self, at: &Point) -> Result<bool> {
        let (j, n) = (&at.here.jacobian, at.norms.len());
        if n > MAX_NORMAL_COLUMNS || j.structure.is_some() || at.norms.contains(&0.0) {
            return Ok(false);
        }
        self.prepare(j, &at.norms)?;
        memory::resize(&mut self.gram, n * (n + 1))?;
        j.fill_gram(&self.units, n + 1, &mut self.gram);
        for (k, row) in self.gram.chunks_exact_mut(n + 1).enumerate() {
            (row[k], row[n]) = (1.0, self.units[k] * at.here.gradient[k]);
        }
        let least = LEAST_DETERMINANT.max((10.0 * MARGIN * j.error()).powi(2));
        Ok(self.whole.factor_gram(n, &self.gram, |_| 0.0)? >= least)
    }

    /// Sets the face of all the variables, and looks for rank that large rows hide.
    fn find_rank(&mut self, at: &Point) -> Result<()> {
        let n = at.norms.len();
        self.face.assign(&self.whole)?;
        self.is_singular = self.face.truncate(|j| error_of(&self.errors, j), &mut self.work)? < n;
        self.has_hidden_rank = self.is_singular && self.is_regular_when_equilibrated(at)?;
        self.is_whole = at.free.iter().all(|&free| free);
        self.is_own_face = self.is_whole && !self.has_hidden_rank;
        Ok(())
    }

    /// Whether J has full rank once its rows have equal sizes. The error in a row is proportional to its
    /// own size, so that rank is the true one.
    fn is_regular_when_equilibrated(&mut self, at: &Point) -> Result<bool> {
        let (j, n) = (&at.here.jacobian, at.norms.len());
        if j.rows < n {
            return Ok(false);
        }
        let sizes = at.row_sizes()?;
        if !is_graded(&sizes) {
            return Ok(false);
        }
        let (mut scaled, mut units) = (j.try_clone()?, memory::zeros(n)?);
        scaled.scale_rows(|i| sizes[i].max(1e-150).recip());
        scaled.column_norms(&mut units);
        units.iter_mut().for_each(|it| *it = inverse(*it));
        scaled.factor_into(&mut self.damped, &units, None)?;
        let errors = |j: usize| error_of(&self.errors, j).max(EQUILIBRATED_ERROR);
        Ok(self.damped.truncate(errors, &mut self.work)? == n)
    }

    /// Holds the active variables: at their entries of s on a narrowed face, and otherwise at 0.
    fn set_face(&mut self, face: Face, s: &[f64]) -> Result<()> {
        if self.is_own_face && !face.is_narrowed {
            return Ok(());
        }
        self.face.assign(&self.whole)?;
        let mut count = s.len();
        for j in (0..s.len()).filter(|&j| !face.free[j]) {
            let has_moved = face.is_narrowed && self.units[j] > 0.0;
            self.face.fix(j, if has_moved { s[j] / self.units[j] } else { 0.0 });
            count -= 1;
        }
        let errors = |j: usize| if self.has_hidden_rank { 0.0 } else { error_of(&self.errors, j) };
        let is_regular = count == s.len() && !self.gram.is_empty();
        self.is_singular = !is_regular && self.face.truncate(errors, &mut self.work)? < count;
        (self.is_own_face, self.is_whole) = (!face.is_narrowed, count == s.len());
        Ok(())
    }

    /// Dⱼ·unitⱼ, which weighs yⱼ in the region.
    fn weight(units: &[f64], face: Face, j: usize) -> f64 {
        if units[j] > 0.0 { (face.scales[j] * units[j]).min(1e60) } else { 1.0 }
    }

    fn triangle(&self) -> &Qr {
        if self.lambda > 0.0 { &self.damped } else { &self.face }
    }

    /// Sets y for this λ, and returns ‖D·s‖.
    fn damp(&mut self, lambda: f64, face: Face) -> Result<f64> {
        let (weight, root) = (|j: usize| Self::weight(&self.units, face, j), lambda.sqrt());
        self.lambda = lambda;
        if lambda > 0.0 && self.is_whole && !self.gram.is_empty() {
            self.damped.factor_gram(self.y.len(), &self.gram, |j| {
                (lambda * weight(j).powi(2)).min(1e200)
            })?;
        } else if lambda > 0.0 {
            self.damped.assign(&self.face)?;
            self.damped.damp(|j| (root * weight(j)).clamp(1e-100, 1e100))?;
        }
        (if lambda > 0.0 { &self.damped } else { &self.face }).minimiser(&mut self.y);
        Ok(self.y.iter().enumerate().map(|(j, y)| (weight(j) * y).powi(2)).sum::<f64>().sqrt())
    }

    /// Newton's step in λ on the secular equation 1/‖D·s‖ = 1/radius. The left side is concave in
    /// λ, so the step never passes the root.
    fn next_lambda(&mut self, length: f64, face: Face) -> f64 {
        let mut q = std::mem::take(&mut self.work);
        for (j, q) in q.iter_mut().enumerate() {
            *q = Self::weight(&self.units, face, j).powi(2) * (self.y[j] / length);
        }
        self.triangle().solve_transposed(&mut q);
        let slope: f64 = q.iter().map(|q| q * q).sum();
        self.work = q;
        self.lambda + (length / face.radius - 1.0) / slope
    }

    /// As [`Model::solve`].
    pub(super) fn minimise(&mut self, face: Face, s: &mut [f64]) -> Result<f64> {
        self.set_face(face, s)?;
        let (guess, least) = (self.lambda, if self.is_singular { LEAST_DAMPING } else { 0.0 });
        let (mut length, mut lower) = (self.damp(least, face)?, least);
        let is_on_boundary = length > (1.0 + SLACK) * face.radius;
        for trial in 0..if is_on_boundary { MAX_DAMPINGS } else { 0 } {
            lower = lower.max(self.next_lambda(length, face)).min(1e100);
            let fallback = if length < face.radius { 1e-3 * self.lambda } else { 0.0 };
            length = self.damp(lower.max(if trial == 0 { guess } else { fallback }), face)?;
            if (length / face.radius - 1.0).abs() <= SLACK {
                break;
            }
        }
        let cut = ((1.0 + SLACK) * face.radius / length).min(1.0);
        for j in (0..s.len()).filter(|&j| face.free[j]) {
            s[j] = cut * self.units[j] * self.y[j];
        }
        Ok(if is_on_boundary { self.lambda } else { 0.0 })
    }

    pub(super) fn has_hidden_rank(&self) -> bool {
        self.has_hidden_rank
    }

    /// Whether the free columns of J are rank deficient.
    pub(super) fn is_singular(&self) -> bool {
        self.is_singular
    }
}

fn inverse(norm: f64) -> f64 {
    if norm > 0.0 { norm.recip() } else { 0.0 }
}

/// A bound on the relative error of column j.
fn error_of(errors: &[f64], j: usize) -> f64 {
    errors.get(j).map_or(ROUNDING, |it| MARGIN * it)
}

impl Model for Dense {
    fn load(&mut self, at: &Point) -> Result<()> {
        if self.factor_normal(at)? {
            return Ok(());
        }
        self.factor(&at.here.jacobian, &at.norms, &at.here.residuals)?;
        self.find_rank(at)
    }

    fn solve(&mut self, _: &Point, face: Face, s: &mut [f64], _: &mut Run) -> Result<f64> {
        self.minimise(face, s)
    }

    fn apply_inverse(&mut self, face: Face, v: &mut [f64]) {
        let scale = |v: &mut [f64]| {
            v.iter_mut()
                .enumerate()
                .for_each(|(j, v)| *v *= self.units[j] * f64::from(face.free[j]));
        };
        scale(v);
        self.triangle().solve_transposed(v);
        self.triangle().solve(v);
        scale(v);
    }

    /// A singular J may hide a saddle, a plateau or a valley.
    fn gap(&mut self, at: &Point, face: Face, _: f64, _: &mut Run) -> Result<Option<f64>> {
        self.set_face(face, &at.here.x)?;
        self.lambda = 0.0;
        Ok((!self.is_singular).then(|| self.face.decrease()))
    }

    fn random_step(&mut self, _: &Point, _: Face, number: usize, p: &mut [f64]) -> Result<()> {
        let first = number * p.len();
        p.iter_mut().enumerate().for_each(|(j, p)| *p = Random::sign_at(first + j));
        self.face.solve(p);
        p.iter_mut().zip(&self.units).for_each(|(p, unit)| *p *= unit);
        Ok(())
    }

    fn max_faces(&self) -> usize {
        self.units.len()
    }
}
