//! The command `step`.

use anyhow::{Result, ensure};
use trsolve::{Matrix, Operator};

use crate::arguments::Step;
use crate::files::{check_paths, source, write};
use crate::progress::Progress;
use crate::summary::{Number, Summary};

/// The library's default for a step, by which the progress bar is scaled.
const DEFAULT_TOLERANCE: f64 = 1e-6;

pub fn step(given: &Step) -> Result<Summary> {
    let inputs: Vec<_> = [&given.matrix].into_iter().chain(&given.gradient).collect();
    check_paths(&inputs, given.output.as_ref())?;
    let mut solver = given.solve.solver();
    solver.settings.convex = given.convex;
    let progress = Progress::start(&mut solver, "solving", DEFAULT_TOLERANCE);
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
        write(path, |out| d.iter().try_for_each(|&entry| writeln!(out, "{}", Number(entry))))?;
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
