//! Fits on a caller's own folds, strengths and targets, for estimators that keep their own scores.

use super::Trainer;
use super::batch::Batch;
use super::fits::{Fit, Fits};
use super::folds::{Folds, Split};
use super::problem::Problem;
use super::training_set::{Strength, TrainingSet, Variant};
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::limits::MAX_FORMED;
use crate::matrix::Matrix;
use crate::model::Weights;
use crate::problem::{Criterion, Sparsity};
use crate::quadratic::{Form, Subset, Table, leave_one_out};
use crate::solver::Solver;
use crate::sys::memory;

const TIMEOUT: &str = "max_seconds was reached before every fit was done; allow more time";

/// What to fit, in addition to what the [`Trainer`] says.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The rows.
    pub x: &'a Matrix,
    /// In a regression, any number of targets, one after another.
    pub y: &'a [f64],
    /// The rows' weights, unless all are 1.
    pub weight: Option<&'a [f64]>,
    /// The values of c, l1 and l2, which replace the trainer's own.
    pub strengths: &'a [Strength],
    /// With none, there is one fold, which trains on all rows.
    pub splits: &'a [Split<'a>],
    /// Each problem's first point, one after another.
    pub start: Option<&'a [f64]>,
    /// What else differs from the trainer's own job.
    pub variant: Variant,
}

/// A fit, and its mean loss on the rows that its fold holds out.
pub type Outcome = (Fit, f64);

impl Trainer {
    /// For each fold and then each class or target, the outcome at each strength. There are none where no
    /// time was left.
    pub(crate) fn run(&self, solver: &mut Solver, job: Job) -> Result<Vec<Vec<Outcome>>> {
        Batch::run(solver, TIMEOUT, |batch| {
            let set = self.set_of(job)?;
            let folds = match job.splits {
                [] => Folds::whole(),
                splits => Folds::given(splits, set.y.len())?,
            };
            let (mut fits, length) = (Fits::new(&set, &folds), set.design().columns());
            if let Some(start) = job.start {
                check_length("the start", start.len(), set.problems() * length)?;
                check_finite("the start", start)?;
                fits.start_from(memory::try_collect(start.chunks(length.max(1)).map(Weights::of))?);
            }
            fits.form_products(job.strengths, job.strengths.len(), batch)?;
            let mut all = memory::collect((0..folds.count() * set.problems()).map(|_| Vec::new()))?;
            fits.advance(
                job.strengths,
                batch,
                |fold, problem, fits| with_losses(folds.held_out(fold), problem, fits),
                |(fold, output), outcomes| all[fold * set.problems() + output] = outcomes,
            )?;
            Ok(all)
        })
    }

    /// For each strength of a ridge regression, each row's errors in all targets when it is left out.
    pub(crate) fn leave_one_out(&self, solver: &mut Solver, job: Job) -> Result<Vec<f64>> {
        Batch::run(solver, TIMEOUT, |batch| {
            let (set, x) = (self.set_of(job)?, job.x);
            let ridges = memory::collect(job.strengths.iter().map(|it| 0.5 * it.l2 / it.c))?;
            ridges.iter().try_for_each(|&l2| check_range("l2", l2, l2 > 0.0, "positive"))?;
            let rows = set.counted_rows().count();
            if rows < 2 {
                return Err(Error::invalid("there is only one sample, so none can be left out"));
            }
            let errors = batch.prepare(|run| {
                let mut by = |form: Form| {
                    let weight = set.weights()?;
                    let data = (x, job.y, &weight[..]);
                    let table = Table::new((form, false), data, set.criterion.intercept, run)?;
                    let folds = vec![memory::copy(&weight)?];
                    let subset = &Subset::of_folds(table, &weight, folds, run)?[0];
                    if !subset.is_safe() {
                        return Err(Error::invalid("the size of X and y must be within 1e±70"));
                    }
                    leave_one_out(subset, &ridges, run)
                };
                let columns = x.packed().map_or(x.columns(), |it| it.columns());
                if x.rows() > columns {
                    return by(Form::Columns);
                }
                // XXᵀ is the smaller, but loses columns of small scale to rounding. XᵀX does not.
                by(Form::Rows).or_else(|error| {
                    match error.status().is_early_stop() || columns > MAX_FORMED {
                        true => Err(error),
                        false => by(Form::Columns),
                    }
                })
            })?;
            errors.ok_or_else(|| Error::invalid(TIMEOUT))
        })
    }

    fn set_of<'a>(&'a self, job: Job<'a>) -> Result<TrainingSet<'a>> {
        check_range("points", 0.0, !job.strengths.is_empty(), "at least 1")?;
        for &Strength { c, l1, l2 } in job.strengths {
            Criterion { c, l2, ..self.criterion }.check()?;
            Sparsity { l1, ..Sparsity::default() }.check()?;
        }
        TrainingSet::of_targets(self, (job.x, job.y, job.weight), job.variant)
    }
}

fn with_losses(rows: &[u32], problem: &Problem, fits: Vec<Fit>) -> Result<Vec<Outcome>> {
    let mut losses = memory::collect(fits.iter().map(|_| f64::NAN))?;
    let total = rows.iter().map(|&row| problem.weight(row as usize)).sum::<f64>();
    if total > 0.0 {
        problem.set.predict(rows, &fits, |k, z| {
            problem.sums(rows, z, total).map(|it| losses[k] = it.loss)
        })?;
    }
    memory::collect(fits.into_iter().zip(losses))
}
