//! Fits to all rows, and the l1 from which every penalised weight of such a fit is zero.

use super::batch::Batch;
use super::training_set::{Strength, TrainingSet};
use crate::error::Result;
use crate::problem::Objective;
use crate::run::{Run, Space};
use crate::sys::memory;

/// An l1 that no gradient outweighs.
const VAST: f64 = 1e150;

impl TrainingSet<'_> {
    /// Fits each problem to all rows, from its `weights` if it has any.
    pub(super) fn fit(
        &self,
        strength: Strength,
        weights: &mut Vec<Vec<f64>>,
        batch: &mut Batch,
    ) -> Result<()> {
        memory::hold(weights, self.problems())?;
        weights.resize(self.problems(), Vec::new());
        batch.solve_each(weights, self.x, |number, w, minimize| {
            let f = self.problem(number, |_| true)?.objective(strength)?;
            if w.is_empty() {
                *w = memory::zeros(f.variables())?;
            }
            minimize(&f, w, self.workspace(None, number))
        })
    }
}

/// The least l1 that keeps the weights at zero under this c, or 1 if any does. `weights` gets the
/// null model, of the intercept and whatever else is free of l1.
pub(super) fn largest_l1(
    set: &TrainingSet,
    c: f64,
    weights: &mut Vec<Vec<f64>>,
    batch: &mut Batch,
) -> Result<f64> {
    set.fit(Strength { c, l1: VAST }, weights, batch)?;
    let mut largest = 0.0_f64;
    for (number, w) in weights.iter().enumerate().filter(|(_, w)| !w.is_empty()) {
        let mut f = set.problem(number, |_| true)?.objective(Strength { c, l1: 1.0 })?;
        let mut gradient = memory::zeros(w.len())?;
        f.sparsity.l1_bound = f64::INFINITY;
        f.evaluate(w, Some(&mut gradient))?;
        largest = largest.max(dual_norm(&f, &gradient)?);
    }
    Ok(if largest > 1.0 / VAST { largest } else { 1.0 })
}

/// The least t at which the prox of t·r leaves of g only what is free of r.
fn dual_norm(f: &Objective, g: &[f64]) -> Result<f64> {
    let penalty = f.penalty(true)?;
    Run::once(Space::default(), g.len(), Ok(()), |run| {
        let (mut ends, mut left) = ([0.5 / VAST, VAST], Vec::new());
        while ends[1] > (1.0 + 1e-9) * ends[0] {
            let middle = ends[0].sqrt() * ends[1].sqrt();
            memory::assign(&mut left, g)?;
            penalty.prox(middle, &mut left, run)?;
            ends[usize::from(penalty.value(&left, run)? == 0.0)] = middle;
        }
        Ok(ends[1])
    })
}
