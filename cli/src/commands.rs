//! The commands that fit no model: a prediction, and a step.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use trsolve::{Dataset, Matrix, Model, Operator, Score};

use crate::arguments::{Predict, Step};
use crate::files::{check_paths, source, write};
use crate::progress::Progress;
use crate::summary::{Number, Summary};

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
