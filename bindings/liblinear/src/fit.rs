//! Fitting a model to a problem, each class against the rest.

use std::ops::ControlFlow;

use trsolve::{Criterion, Matrix, Method, Objective, Report, Solver, Sparsity, Status};

use crate::model::{Model, Shape};
use crate::options::Options;
use crate::print::{say, warn};
use crate::problem::Problem;
use crate::{Result, collect, zeros};

/// Without a gradient a tight tolerance can take for ever, and callers count on LIBLINEAR's giving
/// up, after 300 or 1000 sweeps by its version. This allows at least twice as many.
const MAX_NONSMOOTH_PASSES: u64 = 4000;

pub struct Fitter<'a> {
    pub problem: &'a Problem<'a>,
    pub options: &'a Options<'a>,
    pub criterion: Criterion,
    pub x: Matrix,
}

impl<'a> Fitter<'a> {
    pub fn new(problem: &'a Problem<'a>, options: &'a Options<'a>) -> Result<Self> {
        if let Some(row) = problem.y.iter().position(|y| !y.is_finite()) {
            return Err(format!("y[{row}] is {}, but must be finite", problem.y[row]).into());
        }
        let mut criterion = Criterion::new(options.kind.loss);
        (criterion.c, criterion.intercept) = (options.request.c, !options.request.penalizes_bias);
        criterion.l2 = f64::from(!options.training.is_sparse);
        if options.kind.has_labels() {
            problem.check_labels()?;
            let is_absent = |&&label: &&i32| problem.y.iter().all(|&y| y as i32 != label);
            for label in options.request.weight_labels.iter().filter(is_absent) {
                warn(format_args!("warning: class {label} has a weight, but no rows"));
            }
        } else {
            criterion.epsilon = options.request.p;
        }
        let x = problem.matrix(criterion.intercept)?;
        Ok(Self { problem, options, criterion, x })
    }

    pub fn sparsity(&self) -> Sparsity {
        let mut sparsity = Sparsity::default();
        sparsity.l1 = f64::from(self.options.training.is_sparse);
        sparsity
    }

    /// For a problem whose smaller class has this `share` of the rows.
    pub fn solver(&self, share: f64) -> Solver<'static> {
        let mut solver = Solver::new(Method::Auto);
        solver.settings.tolerance = Some(self.options.tolerance(share));
        solver.settings.accuracy = Some(self.options.accuracy());
        solver
    }

    /// A model with zero weights.
    pub fn blank(&self) -> Result<Model<'static>> {
        let (&Problem { columns, bias, .. }, kind) = (self.problem, self.options.kind);
        let labels = if kind.has_labels() { self.problem.labels()? } else { Vec::new() };
        let classes = if kind.has_labels() { labels.len() } else { 2 };
        let shape = Shape { kind, classes, features: columns - usize::from(bias >= 0.0), bias };
        Ok(Model { shape, labels: labels.into(), w: zeros(shape.weights())?.into(), rho: 0.0 })
    }

    /// Fits a model, from the weights that it has.
    pub fn fit(&self, model: &mut Model) -> Result<()> {
        let (outputs, table) = (model.shape.outputs(), model.w.to_mut());
        if outputs == 1 {
            return self.fit_output(&model.labels, 0, table);
        }
        for output in 0..outputs {
            let mut w = collect(table.chunks(outputs).map(|column| column[output]))?;
            self.fit_output(&model.labels, output, &mut w)?;
            table.chunks_mut(outputs).zip(w).for_each(|(column, w)| column[output] = w);
        }
        Ok(())
    }

    fn fit_output(&self, labels: &[i32], output: usize, w: &mut [f64]) -> Result<()> {
        let (problem, options, rows) = (self.problem, self.options, self.problem.y.len());
        let Some(&positive) = labels.get(output) else {
            return self.minimize(problem.y, &[], 1.0, w);
        };
        // With more than two classes, "the rest" has no weight of its own.
        let rest = if let [_, negative] = labels { options.weight_of(*negative) } else { 1.0 };
        let factors = [rest, options.weight_of(positive)];
        let y =
            collect((0..rows).map(|row| if problem.label(row) == positive { 1.0 } else { -1.0 }))?;
        let weight = collect(y.iter().map(|&y| factors[usize::from(y > 0.0)]))?;
        let positives = y.iter().filter(|&&y| y > 0.0).count();
        self.minimize(&y, &weight, positives.min(rows - positives).max(1) as f64 / rows as f64, w)
    }

    fn minimize(&self, y: &[f64], weight: &[f64], share: f64, w: &mut [f64]) -> Result<()> {
        let weight = weight.iter().any(|&weight| weight != 1.0).then_some(weight);
        let mut f = Objective::from_data(&self.x, y, weight, self.criterion)?;
        f.set_sparsity(self.sparsity())?;
        let mut solver = self.solver(share);
        if !self.options.kind.is_smooth() {
            solver.set_progress(|report, _| match report.passes {
                ..MAX_NONSMOOTH_PASSES => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            });
        }
        let report = solver.minimize(&f, w)?;
        let Report { status, value, iterations, passes, .. } = report;
        if status != Status::Ok {
            let reason = match status {
                Status::Interrupted => "too many passes".into(),
                _ => report.message(),
            };
            say(format_args!("warning: stopped short of eps ({reason})"));
        }
        say(format_args!("objective {value:.9e} after {iterations} iterations, {passes} passes"));
        Ok(())
    }
}
