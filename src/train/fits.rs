//! Fits every problem on every fold at a series of strengths, each warm-started from the last.
//!
//! Training, cross-validation, searches and paths all fit through here. Under the squared loss the
//! fits share the products of `quadratic/`, and only those that it cannot certify go to
//! `minimize/`.

use std::mem::take;

use super::batch::{Batch, Worker};
use super::folds::Folds;
use super::problem::Problem;
use super::training_set::{Strength, TrainingSet};
use crate::error::{Error, Result, Status};
use crate::linalg::vector;
use crate::minimize::Workspace;
use crate::model::Weights;
use crate::problem::{Loss, Objective};
use crate::quadratic::{
    Answer, Form, Lasso, Need, Subset, Table, Terms, approach_shortest, solve_ridge,
};
use crate::run::{Report, Rule, Run, Settings};
use crate::sys::{memory, pool};

/// The problems for each thread that are solved before their results are gathered, to bound the
/// memory.
const PROBLEMS_AT_ONCE: usize = 64;
/// The most problems that keep copies of columns from one call to the next.
const MAX_WORKSPACES: usize = 12;

/// One problem's variables on one fold at one strength.
pub struct Fit {
    /// Each output's w and any b.
    pub weights: Weights,
    /// The iterations that this fit took.
    pub iterations: u64,
    /// As in a [`Report`].
    pub gap: f64,
}

/// What one problem on one fold carries from one strength to the next.
#[derive(Default)]
struct Track {
    /// Empty before the first fit.
    w: Vec<f64>,
    workspace: Workspace,
    lasso: Lasso,
    /// The ridge solutions at the remaining strengths, with the next one last.
    answers: Vec<Option<Answer>>,
}

pub(super) struct Fits<'s> {
    set: &'s TrainingSet<'s>,
    folds: &'s Folds,
    /// Each problem's first point, unless it is zero.
    starts: Vec<Weights>,
    /// For each fold and then each problem, if they are kept from one call to the next.
    tracks: Vec<Track>,
    /// How many of the first tracks keep their workspaces too.
    workspaces: usize,
    /// Whether `quadratic/` may take the problems.
    is_quadratic: bool,
    /// For each fold, if products are shared.
    subsets: Vec<Subset>,
    /// In this many leading folds, a problem whose training rows are all on one side is not fitted.
    pub(super) skips_one_sided: usize,
}

impl<'s> Fits<'s> {
    pub(super) fn new(set: &'s TrainingSet, folds: &'s Folds) -> Self {
        let (starts, tracks, subsets) = Default::default();
        Self {
            set,
            folds,
            starts,
            tracks,
            workspaces: 0,
            is_quadratic: false,
            subsets,
            skips_one_sided: 0,
        }
    }

    /// Keeps each fit's state from one call of [`Self::advance`] to the next.
    pub(super) fn resumable(mut self, batch: &Batch) -> Result<Self> {
        let (x, count) = (self.set.x, self.folds.count().saturating_mul(self.set.problems()));
        // A workspace holds copies of up to all the columns, at 12 bytes an entry, and for each
        // output about ten doubles a row and four a column.
        let bytes =
            12 * x.pass_cost() + (80 * x.rows() + 32 * x.columns()) * self.set.design().outputs;
        self.workspaces =
            MAX_WORKSPACES.min((batch.settings().max_memory / bytes.max(1) as u64) as usize);
        self.tracks = memory::collect((0..count).map(|_| Track::default()))?;
        Ok(self)
    }

    pub(super) fn start_from(&mut self, starts: Vec<Weights>) {
        self.starts = starts;
    }

    /// Forms XᵀX or XXᵀ for all fits to share, if that pays over `points` strengths like these.
    pub(super) fn form_products(
        &mut self,
        strengths: &[Strength],
        points: usize,
        batch: &mut Batch,
    ) -> Result<()> {
        let Self { set, folds, .. } = *self;
        let need = Need {
            folds: folds.count(),
            points,
            targets: set.problems(),
            is_lasso: set.variant.is_nonnegative || strengths.iter().any(|it| it.l1 > 0.0),
            stiffness: strengths.iter().map(|it| 2.0 * it.c / it.l2).fold(0.0, f64::max)
                * if set.variant.is_mean { 1.0 } else { set.total_weight() },
        };
        self.is_quadratic = set.criterion.loss == Loss::Squared
            && set.sparsity.is_lasso()
            && set.offset.or(set.l2_weights).is_none()
            && batch.is_automatic();
        if !self.is_quadratic {
            return Ok(());
        }
        let Some(form) = Form::choose(set.x, need, batch.settings().max_memory) else {
            return Ok(());
        };
        let subsets = batch.prepare(|run| {
            let all = set.weights()?;
            let data = (set.x, set.targets, &all[..]);
            let table = Table::new((form, need.is_lasso), data, set.criterion.intercept, run)?;
            let weights = (0..folds.count()).map(|fold| folds.weights(fold, set));
            Subset::of_folds(table, &all, memory::try_collect(weights)?, run)
        })?;
        self.subsets = subsets.filter(|all| all.iter().all(Subset::is_safe)).unwrap_or_default();
        Ok(())
    }

    /// Each problem's weights, when there is only one fold. They are zero where no time was left.
    pub(super) fn fit_once(
        &mut self,
        strength: Strength,
        batch: &mut Batch,
    ) -> Result<Vec<Weights>> {
        let zeros = |_| Weights::zeros(self.set.design().columns());
        let mut all = memory::collect((0..self.set.problems()).map(zeros))?;
        let keep = |(_, output), mut fits: Vec<Fit>| all[output] = fits.remove(0).weights;
        self.advance(&[strength], batch, |_, _, fits| Ok(fits), keep).map(|()| all)
    }

    /// Fits at each strength in turn. `digest(fold, problem, fits)` runs on any thread.
    /// `gather((fold, output), digested)` then takes the results on this one, in order.
    pub(super) fn advance<T: Send>(
        &mut self,
        strengths: &[Strength],
        batch: &mut Batch,
        digest: impl Fn(usize, &Problem, Vec<Fit>) -> Result<T> + Sync,
        mut gather: impl FnMut((usize, usize), T),
    ) -> Result<()> {
        let (problems, at_once) = (self.set.problems(), PROBLEMS_AT_ONCE * pool::threads());
        let (count, is_kept) = (self.folds.count() * problems, !self.tracks.is_empty());
        let mut answers = self.solve_ridges(strengths, batch)?.into_iter();
        for first in (0..count).step_by(at_once) {
            if first > 0 && batch.stop_if_out_of_time() {
                break;
            }
            let mut tasks = memory::collect((first..count.min(first + at_once)).map(|number| {
                let track = self.tracks.get_mut(number).map(take).unwrap_or_default();
                (Track { answers: answers.next().unwrap_or_default(), ..track }, None)
            }))?;
            let cost = self.set.x.pass_cost().saturating_mul(strengths.len());
            batch.solve_each(&mut tasks, cost, |number, (track, digested), worker| {
                let (fold, output) = ((first + number) / problems, (first + number) % problems);
                let problem = self.set.problem(output, self.folds.weights(fold, self.set)?)?;
                let fits = self.fit_each((fold, output), &problem, strengths, track, worker)?;
                if first + number >= self.workspaces {
                    *track = Track {
                        w: if is_kept { take(&mut track.w) } else { Vec::new() },
                        ..Track::default()
                    };
                }
                digest(fold, &problem, fits).map(|it| *digested = Some(it))
            })?;
            for (number, (track, digested)) in (first..).zip(tasks) {
                if is_kept {
                    self.tracks[number] = track;
                }
                if let Some(digested) = digested {
                    gather((number / problems, number % problems), digested);
                }
            }
        }
        Ok(())
    }

    fn terms(&self, strength: Strength, subset: &Subset) -> Terms {
        let Strength { c, l1, l2 } = self.set.on_rows(strength, subset.total_weight());
        Terms::new(c, l1, l2, self.set.variant.is_nonnegative)
    }

    /// For each fold and then each problem, the `answers` of its track.
    fn solve_ridges(
        &self,
        strengths: &[Strength],
        batch: &mut Batch,
    ) -> Result<Vec<Vec<Option<Answer>>>> {
        let is_ridge = |it: &Strength| it.l1 == 0.0 && !self.set.variant.is_nonnegative;
        let count = if strengths.iter().any(is_ridge) {
            self.subsets.len() * self.set.problems()
        } else {
            0
        };
        let mut all = memory::try_collect(
            (0..count).map(|_| memory::collect(strengths.iter().map(|_| None))),
        )?;
        let mut folds = memory::collect(all.chunks_mut(self.set.problems()))?;
        batch.solve_each(&mut folds, self.set.x.pass_cost(), |fold, tracks, worker| {
            let subset = &self.subsets[fold];
            let solve = |settings: &Settings, run: &mut Run| {
                for (k, &strength) in strengths.iter().rev().enumerate().filter(|it| is_ridge(it.1))
                {
                    let (terms, rule) = (self.terms(strength, subset), Rule::new(settings, true));
                    let answers = solve_ridge(subset, terms, &rule, run)?;
                    for (track, answer) in tracks.iter_mut().zip(answers) {
                        track[k] = Some(answer);
                    }
                    run.announce(None)?;
                }
                Ok(())
            };
            worker.run(solve).map(drop)
        })?;
        Ok(all)
    }

    /// One problem's fit at each strength. Up to three solvers run in turn, each if the last has
    /// stalled: the formed products, CGLS for a start near the solution of least norm, and
    /// `minimize/`.
    fn fit_each(
        &self,
        (fold, output): (usize, usize),
        problem: &Problem,
        strengths: &[Strength],
        track: &mut Track,
        worker: &mut Worker,
    ) -> Result<Vec<Fit>> {
        if track.w.is_empty() {
            track.w = memory::zeros(self.set.design().columns())?;
            if let Some(start) = self.starts.get(output) {
                start.write(&mut track.w);
            }
        }
        let is_skipped = fold < self.skips_one_sided && problem.one_sided_score().is_some();
        let (total, mut objective) = (vector::sum(&problem.fold_weights), None::<Objective>);
        memory::try_collect(strengths.iter().map(|&strength| {
            let mut report = Report::default();
            if !is_skipped && !worker.is_stopped() {
                report = self.try_quadratic((fold, output), strength, track, worker)?;
            }
            if report.status == Status::Stalled
                && self.is_underdetermined(strength, problem, &track.w)
            {
                let rows = (self.set.x, problem.y, &problem.fold_weights[..]);
                report = worker.run(|_, run| {
                    approach_shortest(rows, &mut track.w, run).and(Err(Error::stalled("unproved")))
                })?;
            }
            if report.status == Status::Stalled {
                let f = match &mut objective {
                    Some(f) => f,
                    place => place.insert(problem.objective()?),
                };
                self.set.on_rows(strength, total).apply(f, self.set.criterion)?;
                let spent = report.iterations;
                report = problem.over_present_classes(&mut track.w, |w| {
                    worker.minimize(f, w, (&mut track.workspace, spent))
                })?;
                report.iterations += spent;
            }
            Ok(Fit {
                weights: Weights::of(&track.w)?,
                iterations: report.iterations,
                gap: report.gap,
            })
        }))
    }

    /// Whether this is least squares on no more rows than columns, and nothing has moved w yet.
    fn is_underdetermined(&self, strength: Strength, problem: &Problem, w: &[f64]) -> bool {
        self.is_quadratic
            && (strength.l1, strength.l2, self.set.variant.is_nonnegative) == (0.0, 0.0, false)
            && problem.fold_weights.iter().filter(|&&it| it > 0.0).count() <= self.set.x.columns()
            && w.iter().all(|&w| w == 0.0)
    }

    /// Fits on the formed products. It stalls if there are none, or if they only give a starting
    /// point.
    fn try_quadratic(
        &self,
        (fold, target): (usize, usize),
        strength: Strength,
        track: &mut Track,
        worker: &mut Worker,
    ) -> Result<Report> {
        let stalled = Report { status: Status::Stalled, ..Report::default() };
        if let Some(Answer { variables, report }) = track.answers.pop().flatten() {
            if !variables.iter().all(|it| it.is_finite()) {
                return Ok(stalled);
            }
            track.w = variables;
            if report.status != Status::Ok {
                return Ok(stalled);
            }
            worker.finish(&report, Report::default());
            return Ok(report);
        }
        let lasso = self.subsets.get(fold).map(|subset| (subset, self.terms(strength, subset)));
        let Some((subset, terms)) = lasso.filter(|it| it.1.is_lasso()) else { return Ok(stalled) };
        worker.run(|settings, run| {
            track.lasso.solve((subset, target), terms, settings, &mut track.w, run)
        })
    }
}
