//! What each command does.

use std::collections::BTreeSet;
use std::io::{self, Write};

use anyhow::{Result, ensure};
use trsolve::{Dataset, Matrix, Model, Operator, Score, Trainer};

use crate::arguments::{Fit, Folds, Predict, Step, Train};
use crate::files::{check_paths, source, write};
use crate::progress::Progress;
use crate::summary::{Number, Summary};

/// More classes than this draw a warning before the fits begin.
const MANY_CLASSES: usize = 1000;

pub fn train(given: &Train) -> Result<Summary> {
    check_paths(&[&given.fit.data], Some(&given.model))?;
    let mut solver = given.fit.solve.solver();
    let progress = Progress::start(&mut solver, "training", 1e-4);
    let (mut trainer, data) = prepare(&given.fit, &progress)?;
    trainer.criterion.c = given.cost.c;
    let model = trainer.train(&mut solver, data.matrix(), data.labels(), None)?;
    drop(progress);
    write(&given.model, |out| model.write(out))?;

    let (report, x) = (solver.report(), data.matrix());
    Ok(Summary::of(&report)
        .with("rows", x.rows())
        .with("columns", x.columns())
        .with("nonzeros", x.nonzeros())
        .with("classes", model.labels().len())
        .with("value", report.value)
        .with("residual", report.residual)
        .with("gap", report.gap)
        .with_costs(&report))
}

fn prepare(fit: &Fit, progress: &Progress) -> Result<(Trainer, Dataset)> {
    let mut trainer = fit.trainer()?;
    let file = source(&fit.data);
    let data =
        if fit.zero_based { Dataset::read_part(file, 0, 1, true) } else { Dataset::read(file) }?;
    trainer.zero_based = data.zero_based();
    if trainer.criterion.loss.classifies() && has_many_classes(data.labels()) {
        progress.warn(format_args!(
            "each of more than {MANY_CLASSES} labels is a class with a fit of its own; if they are \
             quantities, use --loss squared"
        ));
    }
    Ok((trainer, data))
}

fn has_many_classes(labels: &[f64]) -> bool {
    let mut seen = BTreeSet::new();
    labels.iter().any(|&label| seen.insert(label as i64) && seen.len() > MANY_CLASSES)
}

/// Cross-validates at `c`, or searches for it.
pub fn validate(folds: &Folds, c: Option<f64>) -> Result<Summary> {
    let mut solver = folds.fit.solve.solver();
    let progress = Progress::start(&mut solver, "validating", 1e-4);
    let (mut trainer, data) = prepare(&folds.fit, &progress)?;
    trainer.score = folds.score;
    let (x, y) = (data.matrix(), data.labels());
    let found = if let Some(c) = c {
        trainer.criterion.c = c;
        trainer.cross_validate(&mut solver, x, y, None, folds.count)?
    } else {
        trainer.search_c(&mut solver, x, y, None, folds.count)?
    };
    let summary = Summary::of(&solver.report())
        .with("rows", x.rows())
        .with("folds", folds.count)
        .with("c", found.c)
        .with(found.scored_by.name(), found.score)
        .with("held_out_loss", found.loss)
        .with_costs(&solver.report());
    Ok(if c.is_some() { summary } else { summary.with_search(&found) })
}

pub fn predict(given: &Predict) -> Result<Summary> {
    check_paths(&[&given.data, &given.model], Some(&given.output))?;
    let model = Model::load(source(&given.model))?;
    let data = Dataset::read_for_model(source(&given.data), &model)?;
    let predictions = model.predict(data.matrix())?;
    if given.probabilities {
        let probabilities = model.probabilities(data.matrix())?;
        write(&given.output, |out| {
            write_line(out, "labels", model.labels())?;
            let mut rows = predictions.iter().zip(probabilities.chunks(model.labels().len()));
            rows.try_for_each(|(&label, row)| write_line(out, Number(label), row))
        })?;
    } else {
        write(&given.output, |out| write_column(out, &predictions))?;
    }
    let score = model.score(&predictions, data.labels())?;
    let kind = if model.labels().is_empty() { Score::MeanSquaredError } else { Score::Accuracy };
    Ok(Summary::done().with("rows", predictions.len()).with(kind.name(), score))
}

pub fn step(given: &Step) -> Result<Summary> {
    let inputs: Vec<_> = [&given.matrix].into_iter().chain(&given.gradient).collect();
    check_paths(&inputs, given.output.as_ref())?;
    let mut solver = given.solve.solver();
    solver.settings.convex = given.convex;
    let progress = Progress::start(&mut solver, "solving", 1e-6);
    let h = Operator::from_matrix(&Matrix::read_market(source(&given.matrix))?)?;
    let n = h.size();
    let g = match &given.gradient {
        Some(path) => trsolve::read_vector(source(path))?,
        None => filled(n, 1.0)?,
    };
    ensure!(g.len() == n, "the gradient has {} entries, but the matrix has {n} rows", g.len());
    let mut d = filled(n, 0.0)?;
    let report = solver.step(&h, &g, given.radius, &mut d)?;
    drop(progress);
    if let Some(path) = &given.output {
        write(path, |out| write_column(out, &d))?;
    }
    Ok(Summary::of(&report)
        .with("variables", n)
        .with("value", report.value)
        .with("residual", report.residual)
        .with("step_norm", report.step_norm)
        .with("multiplier", report.multiplier)
        .with("on_boundary", report.on_boundary)
        .with("hard_case", report.hard_case)
        .with_costs(&report))
}

fn filled(length: usize, value: f64) -> Result<Vec<f64>> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(length)?;
    vector.resize(length, value);
    Ok(vector)
}

fn write_column(out: &mut dyn Write, values: &[f64]) -> io::Result<()> {
    values.iter().try_for_each(|&value| writeln!(out, "{}", Number(value)))
}

fn write_line(out: &mut dyn Write, head: impl std::fmt::Display, values: &[f64]) -> io::Result<()> {
    write!(out, "{head}")?;
    values.iter().try_for_each(|&value| write!(out, " {}", Number(value)))?;
    writeln!(out)
}
