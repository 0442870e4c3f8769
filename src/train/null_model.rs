//! The l1 from which every penalised weight is zero.

use super::batch::Batch;
use super::fits::Fits;
use super::folds::Folds;
use super::training_set::{Strength, TrainingSet};
use crate::error::Result;
use crate::model::Weights;
use crate::problem::Objective;
use crate::run::{Run, Space};
use crate::sys::memory;

/// An l1 above the dual norm of any gradient, so that every penalised weight is zero.
const HUGE_L1: f64 = 1e150;
/// The relative accuracy of the dual norm, far finer than any grid.
const TOLERANCE: f64 = 1e-9;

/// The least l1 at which every penalised weight is zero under this c, or 1 if that holds at any l1.
/// Also each problem's null model, in which only the intercept and other unpenalised weights are
/// fitted.
pub(super) fn l1_max(set: &TrainingSet, c: f64, batch: &mut Batch) -> Result<(f64, Vec<Weights>)> {
    let (whole, strength) = (Folds::whole(), Strength { c, l1: HUGE_L1, ..set.strength() });
    let models = Fits::new(set, &whole).fit_once(strength, batch)?;
    let mut largest = 0.0_f64;
    for (output, w) in models.iter().enumerate() {
        let mut f = set.problem(output, set.weights()?)?.objective()?;
        Strength { l1: 1.0, ..strength }.apply(&mut f, set.criterion)?;
        let (w, mut gradient) = (w.to_vec()?, memory::zeros(w.length())?);
        f.sparsity.l1_bound = f64::INFINITY;
        f.evaluate(&w, Some(&mut gradient))?;
        largest = largest.max(dual_norm(&f, &gradient)?);
    }
    Ok((if largest > 1.0 / HUGE_L1 { largest } else { 1.0 }, models))
}

/// The dual norm of g under the penalty r: the least t with r(prox_{t·r}(g)) = 0, by bisection on
/// log t.
fn dual_norm(f: &Objective, g: &[f64]) -> Result<f64> {
    let penalty = f.penalty(true)?;
    Run::once(Space::default(), g.len(), Ok(()), |run| {
        let (mut low, mut high, mut shrunk) = (0.5 / HUGE_L1, HUGE_L1, Vec::new());
        while high > (1.0 + TOLERANCE) * low {
            let t = low.sqrt() * high.sqrt();
            memory::assign(&mut shrunk, g)?;
            penalty.prox(t, &mut shrunk, run)?;
            (low, high) = if penalty.value(&shrunk, run)? == 0.0 { (low, t) } else { (t, high) };
        }
        Ok(high)
    })
}
