//! The search for c: cross-validation at rising values, each from the models of the last.

mod schedule;
mod variances;

use super::batch::Batch;
use super::fits::Fits;
use super::folds::Folds;
use super::null_model::l1_max;
use super::training_set::{Strength, TrainingSet};
use super::validate::Validator;
use super::{CurveEnd, CurvePoint, Score, Trainer, Validation, labels};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::solver::Solver;
use crate::sys::memory;
pub(super) use schedule::Schedule;

/// About how many values of c a search tries.
const USUAL_ROUNDS: usize = 20;
/// Scores this close, relative to their size, differ only by the rounding of their sums.
const TIE: f64 = 1e-12;

impl Trainer {
    /// Cross-validates at rising powers of two, over a range that follows from the scales of the
    /// data, and returns the best. Of equal scores the least held-out loss wins, and then the
    /// smallest c. The criterion's own c is not used.
    pub fn search_c(
        &self,
        solver: &mut Solver,
        x: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
        folds: usize,
    ) -> Result<Validation> {
        let timeout = "max_seconds was reached before the search ended, so a larger c may be better; \
                    allow more time, or use fewer folds";
        Batch::run(solver, timeout, |batch| {
            let set = TrainingSet::new(self, x, y, weight)?;
            let splits = Folds::stratified(&set, folds)?;
            let validator = Validator::new(&set, self.checked_score()?, (&splits, folds), true)?;
            if self.criterion.l2 == 0.0 && self.sparsity.l1 == 0.0 {
                return Err(Error::invalid(
                    "l2 is 0, so c has no effect and cannot be searched for; set l2 to 1",
                ));
            }
            labels::check_affordable(&set, batch, USUAL_ROUNDS * folds, folds)?;
            let mut schedule = Schedule::new(&set)?;
            if self.sparsity.l1 > 0.0 {
                schedule.start_at(self.sparsity.l1 / l1_max(&set, 1.0, batch)?.0);
            }
            let mut fits = Fits::new(&set, &splits).resumable(batch)?;
            fits.form_products(&[set.strength()], USUAL_ROUNDS, batch)?;
            search((&validator, &mut fits), set.strength(), schedule, batch)
        })
    }
}

fn search(
    (validator, fits): (&Validator, &mut Fits),
    given: Strength,
    mut schedule: Schedule,
    batch: &mut Batch,
) -> Result<Validation> {
    let mut best = validator.validate_at(Strength { c: schedule.c(), ..given }, fits, batch)?;
    let mut curve = vec![best.point];
    let mut goes_on = schedule.advance(&best, true);
    while goes_on && !batch.stop_if_out_of_time() {
        let round = validator.validate_at(Strength { c: schedule.c(), ..given }, fits, batch)?;
        // A round that the clock cut short says nothing of its c.
        if batch.is_timed_out() {
            break;
        }
        memory::push(&mut curve, round.point)?;
        let is_best = is_better(validator.score, round.point, best.point);
        goes_on = schedule.advance(&round, is_best);
        if is_best {
            best = round;
        }
    }
    // The best counts as the last if it only ties with it, as when the final rounds move no model.
    let is_last = !is_better(validator.score, best.point, curve[curve.len() - 1]);
    let is_first = curve.len() > 1 && best.point.c == curve[0].c;
    let best_at_end =
        if is_first { Some(CurveEnd::Smallest) } else { is_last.then_some(CurveEnd::Largest) };
    Ok(Validation { best_at_end, ..validator.conclude(best, curve) })
}

pub(super) fn is_better(score: Score, new: CurvePoint, old: CurvePoint) -> bool {
    if (new.score - old.score).abs() <= TIE * new.score.min(old.score) {
        new.loss < old.loss
    } else if score.is_maximized() {
        new.score > old.score
    } else {
        new.score < old.score
    }
}
