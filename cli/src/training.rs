//! The commands that fit models.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use trsolve::{Along, Grid, Groups, Model, PathPoint, Solver, Trainer};

use crate::arguments::{Fit, Folds, Path, Train};
use crate::data::Data;
use crate::files::{check_paths, source, write};
use crate::objective::formula;
use crate::progress::Progress;
use crate::summary::Summary;

/// The library's default for training, by which the progress bar is scaled.
const DEFAULT_TOLERANCE: f64 = 1e-4;

/// A fit's options, with its files read.
struct Job {
    solver: Solver<'static>,
    progress: Progress,
    trainer: Trainer,
    data: Data,
    weight: Option<Vec<f64>>,
}

impl Job {
    fn read(fit: &Fit, output: Option<&PathBuf>, activity: &'static str) -> Result<Self> {
        check_paths(&fit.inputs(), output)?;
        let (mut solver, mut trainer) = (fit.solve.solver(), fit.trainer()?);
        let progress = Progress::start(&mut solver, activity, DEFAULT_TOLERANCE);
        let data = Data::read(fit, &progress)?;
        let (rows, columns) = (data.matrix().rows(), data.matrix().columns());
        trainer.zero_based = data.zero_based();
        if let Some(path) = &fit.groups {
            trainer.sparsity.groups = Some(Groups::read(source(path), columns, data.zero_based())?);
        }
        let read = |option: &str, path: &Option<PathBuf>, (wanted, things): (usize, &str)| {
            let vector =
                path.as_ref().map(|path| trsolve::read_vector(source(path))).transpose()?;
            let count = vector.as_ref().map_or(wanted, Vec::len);
            ensure!(
                count == wanted,
                "{option} has {count} numbers, but the data has {wanted} {things}"
            );
            Ok(vector)
        };
        let weight = read("--weights", &fit.weights, (rows, "rows"))?;
        trainer.offset = read("--offset", &fit.offset, (rows, "rows"))?;
        trainer.l2_weights = read("--l2-weights", &fit.l2_weights, (columns, "features"))?;
        check_labels(fit, &data, weight.as_deref())?;
        for (written, weight) in &fit.class_weight {
            let label = data.label(written).context("--class-weight")?;
            let earlier = trainer.class_weights.insert(label, *weight);
            ensure!(earlier.is_none(), "--class-weight is given twice for the label {written}");
        }
        Ok(Self { solver, progress, trainer, data, weight })
    }
}

/// Refuses to regress on text, and to take quantities for classes unless the user has said so.
fn check_labels(fit: &Fit, data: &Data, weight: Option<&[f64]>) -> Result<()> {
    match (fit.loss, data.label_texts()) {
        (Some(loss), [label, ..]) if !loss.classifies() => {
            bail!("the loss {loss} needs numbers, but the target has labels such as {label:?}")
        }
        (None, []) => {
            let Some(reason) = trsolve::look_like_quantities(data.labels(), weight)? else {
                return Ok(());
            };
            let are_whole = data.labels().iter().all(|label| label.fract() == 0.0);
            let to_classify = match &fit.target {
                _ if are_whole => "use --loss logistic".into(),
                Some(target) => format!("use --categorical {target:?}"),
                None => "number them with whole numbers and use --loss logistic".into(),
            };
            bail!(
                "the labels look like quantities, since {reason}. To predict a quantity, use --loss \
                 squared; if they are classes, {to_classify}"
            )
        }
        _ => Ok(()),
    }
}

fn check_groups_have_effect(trainer: &Trainer) -> Result<()> {
    let is_idle = trainer.sparsity.groups.is_some() && trainer.sparsity.l1 == 0.0;
    ensure!(!is_idle, "--groups has no effect without --l1");
    Ok(())
}

fn nonzero_weights(model: &Model) -> usize {
    let all = (0..model.outputs()).flat_map(|output| model.weights(output)).flat_map(|(w, _)| w);
    all.filter(|&&w| w != 0.0).count()
}

pub fn train(given: &Train) -> Result<Summary> {
    let Job { mut solver, progress, mut trainer, data, weight } =
        Job::read(&given.fit, Some(&given.model), "training")?;
    check_groups_have_effect(&trainer)?;
    trainer.criterion.c = given.cost.c;
    let mut model = trainer.train(&mut solver, data.matrix(), data.labels(), weight.as_deref())?;
    drop(progress);
    data.attach_schema(&mut model)?;
    write(&given.model, |out| model.write(out))?;
    let (report, x) = (solver.report(), data.matrix());
    Ok(Summary::of(&report)
        .with("objective", formula(&trainer, weight.is_some(), None))
        .with("rows", x.rows())
        .with("columns", x.columns())
        .with("text_columns", data.schema().map(|schema| schema.text_columns()))
        .with("nonzeros", x.nonzeros())
        .with("classes", model.labels().len())
        .with("nonzero_weights", nonzero_weights(&model))
        .with("value", report.value)
        .with("residual", report.residual)
        .with("gap", report.gap)
        .with("allowed_gap", report.allowed_gap)
        .with("undetermined", report.undetermined)
        .with_costs(&report))
}

/// Cross-validates at `c`, or searches for it.
pub fn validate(folds: &Folds, c: Option<f64>) -> Result<Summary> {
    let Job { mut solver, progress: _shown, mut trainer, data, weight } =
        Job::read(&folds.fit, None, "validating")?;
    check_groups_have_effect(&trainer)?;
    trainer.score = folds.score;
    let (x, y, weight) = (data.matrix(), data.labels(), weight.as_deref());
    let found = if let Some(c) = c {
        trainer.criterion.c = c;
        trainer.cross_validate(&mut solver, x, y, weight, folds.count)?
    } else {
        trainer.search_c(&mut solver, x, y, weight, folds.count)?
    };
    let summary = Summary::of(&solver.report())
        .with("objective", formula(&trainer, weight.is_some(), c.is_none().then_some(Along::C)))
        .with("rows", x.rows())
        .with("folds", folds.count)
        .with("c", found.c)
        .with(found.scored_by.name(), found.score)
        .with("held_out_loss", found.loss)
        .with_costs(&solver.report());
    Ok(if c.is_some() { summary } else { summary.with_search(&found) })
}

pub fn path(given: &Path) -> Result<Summary> {
    let Path { ref folds, along, .. } = *given;
    ensure!(
        folds.count > 0 || given.model.is_none(),
        "without folds no model is best; use --save-all"
    );
    let count = given.grid.as_ref().map_or(given.points, Vec::len);
    let files = || {
        given
            .save_all
            .iter()
            .flat_map(|prefix| (1..=count).map(move |k| PathBuf::from(format!("{prefix}{k}"))))
    };
    files().try_for_each(|file| check_paths(&folds.fit.inputs(), Some(&file)))?;
    let Job { mut solver, progress, mut trainer, data, weight } =
        Job::read(&folds.fit, given.model.as_ref(), "training")?;
    if along == Along::C {
        check_groups_have_effect(&trainer)?;
    }
    (trainer.criterion.c, trainer.score) = (given.cost.c, folds.score);
    let grid = given.grid.as_deref().map_or(Grid::Points(count), Grid::Values);
    let mut found = trainer.path(
        &mut solver,
        data.matrix(),
        data.labels(),
        weight.as_deref(),
        (along, grid),
        folds.count,
    )?;
    drop(progress);

    found.points.iter_mut().try_for_each(|point| data.attach_schema(&mut point.model))?;
    let best = found.best.map(|best| &found.points[best]);
    for (file, point) in files().zip(&found.points).chain(given.model.clone().zip(best)) {
        write(&file, |out| point.model.write(out))?;
    }
    let row = |point: &PathPoint| {
        let nonzero = nonzero_weights(&point.model);
        let mut row = json!({along.name(): point.value, "nonzero_weights": nonzero});
        if best.is_some() {
            row["score"] = point.score.into();
            row["held_out_loss"] = point.loss.into();
        }
        row
    };
    Ok(Summary::of(&solver.report())
        .with("objective", formula(&trainer, weight.is_some(), Some(along)))
        .with("rows", data.matrix().rows())
        .with("folds", folds.count)
        .with(along.name(), best.map(|best| best.value))
        .with(found.scored_by.name(), best.map(|best| best.score))
        .with_costs(&solver.report())
        .with("path", found.points.iter().map(row).collect::<Value>()))
}
