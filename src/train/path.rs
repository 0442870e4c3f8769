//! Models along a grid of l1 or c, each fitted from the last.

use super::batch::Batch;
use super::fits::Fits;
use super::folds::Folds;
use super::null_model::l1_max;
use super::search::{Schedule, is_better};
use super::training_set::{Strength, TrainingSet};
use super::validate::{Round, Validator};
use super::{CurvePoint, Score, Trainer, labels};
use crate::error::{Error, Result, check_range};
use crate::matrix::Matrix;
use crate::model::Model;
use crate::named::named_enum;
use crate::solver::Solver;
use crate::sys::memory;

/// The ratio of a grid's ends, as in glmnet. It is less for wide data, whose fits soon interpolate.
const SPAN: f64 = 1e4;
const WIDE_SPAN: f64 = 1e2;
/// The same for a grid of c under a ridge alone.
const RIDGE_SPAN: f64 = 1e6;

/// The most scores and weights that are held for one segment of a path.
const SEGMENT_ENTRIES: usize = 1 << 21;

named_enum! {
    /// What varies along a path.
    Along, "key" {
        /// The weight of the l1 term.
        L1 = "l1",
        /// The weight of the losses.
        C = "c",
    }
}

/// The values along a path.
#[derive(Clone, Copy, Debug)]
pub enum Grid<'a> {
    /// This many in geometric steps, from the value at which every weight is zero. Along c without
    /// an l1 term there is none such, and the first weights are only small.
    Points(usize),
    /// These, in this order. From the strongest penalty down is the quickest.
    Values(&'a [f64]),
}

/// The models along a grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// In the grid's order. If `max_seconds` is reached, only the first few are there.
    pub points: Vec<PathPoint>,
    /// The place of the point that did best in cross-validation, if there was any.
    pub best: Option<usize>,
    /// Which score the points have.
    pub scored_by: Score,
}

/// One model of a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathPoint {
    /// Its l1, or its c.
    pub value: f64,
    /// Fitted to all rows.
    pub model: Model,
    /// The cross-validated score at that value, or NaN without folds.
    pub score: f64,
    /// The held-out loss, likewise; see [`CurvePoint::loss`].
    pub loss: f64,
}

impl Trainer {
    /// Fits a model at each value of the grid, which takes the place of the trainer's own l1 or c.
    /// Unless `folds` is 0, each value is cross-validated too.
    pub fn path(
        &self,
        solver: &mut Solver,
        x: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
        (along, grid): (Along, Grid),
        folds: usize,
    ) -> Result<Path> {
        let timeout = "max_seconds was reached before the path ended; allow more time, or use fewer points or folds";
        Batch::run(solver, timeout, |batch| {
            // The weights of empty columns stay zero, so no point need spend any work on them.
            let names_columns = self.sparsity.groups.is_some() || self.l2_weights.is_some();
            let compact = if names_columns { None } else { x.compacted()? };
            let own = compact.as_ref().map_or(x, |(own, _)| own);
            let (set, scored_by) = (TrainingSet::new(self, own, y, weight)?, self.checked_score()?);
            let splits = match folds {
                0 => Folds::whole(),
                _ => Folds::stratified(&set, folds)?.and_whole()?,
            };
            let validator = Validator::new(&set, scored_by, (&splits, folds), false)?;
            let count = grid.check(along, &set)?;
            let (fitted, kept) = (count.saturating_mul(1 + folds), count.saturating_add(folds));
            labels::check_affordable(&set, batch, fitted, kept)?;
            let mut fits = Fits::new(&set, &splits).resumable(batch)?;
            let values = grid.values(along, (&set, x.columns()), &mut fits, batch)?;
            let strengths = memory::collect(values.iter().map(|&value| match along {
                Along::L1 => Strength { l1: value, ..set.strength() },
                Along::C => Strength { c: value, ..set.strength() },
            }))?;
            fits.form_products(&strengths, count, batch)?;
            let mut points = memory::with_capacity(count)?;
            for segment in strengths.chunks(segment_length(&set, folds, batch)) {
                let rounds = validator.validate(segment, &mut fits, batch)?;
                // A point that the clock cut short says nothing of its value.
                if batch.is_timed_out() && !points.is_empty() {
                    break;
                }
                for Round { point: CurvePoint { score, loss, .. }, weights, .. } in rounds {
                    let (value, mut model) = (values[points.len()], self.model(&set, weights)?);
                    if let Some((_, used)) = &compact {
                        model.scatter(used, x.columns())?;
                    }
                    points.push(PathPoint { value, model, score, loss });
                }
            }
            let best = best_of(&points, scored_by).filter(|_| folds > 0);
            Ok(Path { points, best, scored_by })
        })
    }
}

/// How many points one problem is fitted at before the next has its turn. Under a time limit it is
/// one, so that all have reached the same point when time runs out.
fn segment_length(set: &TrainingSet, folds: usize, batch: &Batch) -> usize {
    let entries = if folds > 0 { set.y.len().max(set.x.columns() / 8) } else { 1 };
    let most = if batch.settings().max_seconds.is_finite() { 1 } else { SEGMENT_ENTRIES };
    (most / (entries * set.classes.outputs())).max(1)
}

fn best_of(points: &[PathPoint], score: Score) -> Option<usize> {
    let on_curve =
        |k: usize| CurvePoint { c: points[k].value, score: points[k].score, loss: points[k].loss };
    (0..points.len())
        .reduce(|best, k| if is_better(score, on_curve(k), on_curve(best)) { k } else { best })
}

impl Grid<'_> {
    /// Returns the number of points.
    fn check(self, along: Along, set: &TrainingSet) -> Result<usize> {
        if along == Along::C && set.criterion.l2 == 0.0 && set.sparsity.l1 == 0.0 {
            return Err(Error::invalid("l1 and l2 are 0, so c has no effect; set one of them"));
        }
        let (count, values) = match self {
            Self::Points(count) => (count, &[][..]),
            Self::Values(values) => (values.len(), values),
        };
        for (k, &value) in values.iter().enumerate() {
            let holds = value.is_finite() && (value > 0.0 || (value == 0.0 && along == Along::L1));
            check_range(&format!("grid[{k}]"), value, holds, "finite, and positive or an l1 of 0")?;
        }
        check_range("points", count as f64, count > 0, "at least 1").map(|()| count)
    }

    fn values(
        self,
        along: Along,
        (set, columns): (&TrainingSet, usize),
        fits: &mut Fits,
        batch: &mut Batch,
    ) -> Result<Vec<f64>> {
        let count = match self {
            Self::Values(values) => return memory::copy(values),
            Self::Points(count) => count,
        };
        let Strength { c, l1, .. } = set.strength();
        let span = if set.counted_rows().count() >= columns { SPAN } else { WIDE_SPAN };
        let mut largest_at = |c: f64| {
            let (largest, null_models) = l1_max(set, c, batch)?;
            fits.start_from(null_models);
            Ok::<_, Error>(largest)
        };
        let (first, span) = match along {
            Along::L1 => (largest_at(c)?, 1.0 / span),
            Along::C if l1 > 0.0 => (l1 / largest_at(1.0)?, span),
            Along::C => (Schedule::new(set)?.c(), RIDGE_SPAN),
        };
        memory::collect((0..count).map(|k| first * span.powf(k as f64 / (count - 1).max(1) as f64)))
    }
}
