//! Variable projection: the variables in which r is affine are solved for at every trial.
//!
//! Golub and Pereyra, "The differentiation of pseudo-inverses and nonlinear least squares problems
//! whose variables separate" (1973). A step that leaves those variables undamped is Kaufman's (1975).
//! Finding them costs three evaluations a variable, and a trial one more for each that is found.

use super::dense::Dense;
use super::model::Face;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Callbacks, Differences, Domain, Evaluation, Jacobian};
use crate::run::Run;
use crate::sys::memory;

/// The relative second difference up to which r is affine. It allows for single precision.
const AFFINE: f64 = 1e-5;
/// The relative error that is assumed in the linear variables' columns. Columns that agree to this
/// count as dependent, so that rounding cannot give them huge, opposite values.
const DEPENDENT: f64 = 1e-7;

#[derive(Default)]
pub(super) struct Separable {
    pub(super) linear: Vec<usize>,
    nearby: Evaluation,
    change: Vec<f64>,
    /// The changes in r from moving each linear variable by its own size.
    changes: Jacobian,
    model: Dense,
    norms: Vec<f64>,
    y: Vec<f64>,
    free: Vec<bool>,
}

/// A move of variable j by about its own size, within its bounds.
fn stride(f: &Callbacks, x: &[f64], j: usize) -> f64 {
    let [lower, upper] = f.interval(j);
    let size = if x[j] == 0.0 { 1.0 } else { x[j] };
    let [ahead, behind] = [size, -0.5 * size].map(|it| it.clamp(lower - x[j], upper - x[j]));
    if ahead.abs() >= behind.abs() { ahead } else { behind }
}

impl Separable {
    /// Sets `change` to the change in r from these moves, each a multiple of a stride.
    fn visit(
        &mut self,
        (f, differences): (&Callbacks, &mut Differences),
        at: &Evaluation,
        moves: impl Iterator<Item = (usize, f64)>,
        run: &mut Run,
    ) -> Result<Domain> {
        let nearby = &mut self.nearby;
        memory::assign(&mut nearby.x, &at.x)?;
        moves.for_each(|(j, t)| nearby.x[j] += t * stride(f, &at.x, j));
        let domain = f.evaluate(nearby, false, differences, run)?;
        memory::resize(&mut self.change, at.residuals.len())?;
        if domain == Domain::Inside {
            at.change_to(nearby, &mut self.change);
        }
        Ok(domain)
    }

    /// Finds variables in which r is jointly affine: each is tested together with those found
    /// before it.
    pub(super) fn find(
        &mut self,
        (f, differences): (&Callbacks, &mut Differences),
        at: &Evaluation,
        run: &mut Run,
    ) -> Result<()> {
        let rounding = 100.0 * f64::EPSILON * vector::norm(&at.residuals);
        let (mut linear, mut sum) = (Vec::new(), run.zeros(at.residuals.len())?);
        for j in 0..f.n {
            let domain = self.visit((f, differences), at, [(j, 1.0)].into_iter(), run)?;
            let (own, size) = (memory::copy(&self.change)?, vector::norm(&self.change));
            if domain == Domain::Outside || size <= 100.0 * rounding {
                continue;
            }
            // One point tests both: it takes a fraction of this move, and all of the earlier ones.
            let moves = linear.iter().map(|&k| (k, 1.0)).chain([(j, 0.4)]);
            let domain = self.visit((f, differences), at, moves, run)?;
            vector::combine(&mut self.change, 1.0, &[(-0.4, &own), (-1.0, &sum)]);
            let allowed = AFFINE * size + rounding + 100.0 * f64::EPSILON * vector::norm(&sum);
            if domain == Domain::Inside && vector::norm(&self.change) <= allowed {
                memory::push(&mut linear, j)?;
                vector::add(&mut sum, 1.0, &own);
            }
        }
        self.linear = linear;
        Ok(())
    }

    /// Moves the linear variables to their least-squares values, projected onto the bounds, unless
    /// f is higher there.
    pub(super) fn project(
        &mut self,
        (f, differences): (&Callbacks, &mut Differences),
        at: &mut Evaluation,
        run: &mut Run,
    ) -> Result<()> {
        let (m, count) = (at.residuals.len(), self.linear.len());
        self.changes.reshape((m, count), None)?;
        for k in 0..count {
            let moves = [(self.linear[k], 1.0)].into_iter();
            let domain = self.visit((f, differences), at, moves, run)?;
            let column = &mut self.changes.values[k * m..][..m];
            if domain == Domain::Inside {
                column.copy_from_slice(&self.change)
            } else {
                column.fill(0.0)
            }
        }
        run.resize(count, [&mut self.norms, &mut self.y])?;
        memory::resize(&mut self.free, count)?;
        self.free.fill(true);
        self.changes.column_norms(&mut self.norms);
        memory::resize(&mut self.changes.errors, count)?;
        self.changes.errors.fill(DEPENDENT);
        self.model.factor(&self.changes, &self.norms, &at.residuals)?;
        let face = Face {
            free: &self.free,
            scales: &self.norms,
            radius: f64::INFINITY,
            is_narrowed: false,
        };
        self.model.minimise(face, &mut self.y)?;

        let best = &mut self.nearby;
        best.x.copy_from_slice(&at.x);
        self.linear.iter().zip(&self.y).for_each(|(&j, y)| best.x[j] += y * stride(f, &at.x, j));
        if Domain::of(&best.x) == Domain::Inside
            && f.evaluate(best, false, differences, run)? == Domain::Inside
            && best.value <= at.value
        {
            return at.assign_values(best, run);
        }
        // A callback for the Jacobian may rely on the latest call for residuals.
        f.evaluate(at, false, differences, run).map(drop)
    }
}
