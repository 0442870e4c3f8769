//! The command line. Its comments are the text of `--help`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Args, Parser, Subcommand};
use trsolve::{Along, Criterion, DecimalMark, Loss, Method, Score, Solver, Trainer};

const EPILOGUE: &str = "\
Input may be compressed by gzip, bzip2 or xz. The name - means standard input or output.

Exit codes: 0 done, 1 failed, 2 bad usage, 3 not converged (the result is still written),
4 written but with no summary, 130 interrupted.";

/// Trains linear models and takes trust-region steps.
#[derive(Parser)]
#[command(name = "trsolve", version, after_help = EPILOGUE)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Threads to use [default: TRSOLVE_NUM_THREADS, or all cores]
    #[arg(long, global = true, value_name = "N", display_order = 100)]
    pub threads: Option<usize>,
    /// Print the summary as one JSON object
    #[arg(long, global = true, display_order = 101)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Fit a model to a table or a LIBSVM file, and save it in LIBLINEAR's format
    Train(Train),
    /// Write a model's prediction for each row of a table or a LIBSVM file
    Predict(Predict),
    /// Estimate the accuracy, or another score, by cross-validation
    CrossValidate(CrossValidate),
    /// Find the c that does best in cross-validation
    SearchC(Folds),
    /// Fit and cross-validate models along a grid of l1 or c
    Path(Path),
    /// Minimise ½dᵀHd + gᵀd within a radius, for H in a Matrix Market file
    Step(Step),
}

#[derive(Args)]
pub struct Train {
    #[command(flatten)]
    pub cost: Cost,
    #[command(flatten)]
    pub fit: Fit,
    /// Where to save the model
    pub model: PathBuf,
}

#[derive(Args)]
pub struct Predict {
    /// Test data: a table if the model was trained on one, and otherwise a LIBSVM file
    pub data: PathBuf,
    /// A model that trsolve or LIBLINEAR saved
    pub model: PathBuf,
    /// Where to write the predictions, one a line
    pub output: PathBuf,
    /// Add each class's probability, under a line that lists the labels (logistic or multinomial)
    #[arg(long)]
    pub probabilities: bool,
    /// A table's decimal mark, point or comma [default: what its numbers show]
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
}

#[derive(Args)]
pub struct CrossValidate {
    #[command(flatten)]
    pub cost: Cost,
    #[command(flatten)]
    pub folds: Folds,
}

#[derive(Args)]
pub struct Folds {
    /// The number of folds; along a path, 0 skips cross-validation
    #[arg(long = "folds", value_name = "K", default_value_t = 5)]
    pub count: usize,
    /// For classes: accuracy, balanced_accuracy, auc or log_loss [default: accuracy, or
    /// mean_squared_error for a regression]
    #[arg(long, value_name = "S")]
    pub score: Option<Score>,
    #[command(flatten)]
    pub fit: Fit,
}

#[derive(Args)]
pub struct Path {
    #[command(flatten)]
    pub cost: Cost,
    #[command(flatten)]
    pub folds: Folds,
    /// Where to save the model with the best score
    pub model: Option<PathBuf>,
    /// What varies: l1 or c
    #[arg(long, value_name = "KEY", default_value_t = Along::L1)]
    pub along: Along,
    /// The number of values, from the one at which every weight is zero
    #[arg(long, value_name = "N", default_value_t = 30)]
    pub points: usize,
    /// The values themselves, separated by commas
    #[arg(long, value_name = "V,V", value_delimiter = ',', conflicts_with = "points")]
    pub grid: Option<Vec<f64>>,
    /// Save every model too, as PREFIX1, PREFIX2 and so on
    #[arg(long, value_name = "PREFIX")]
    pub save_all: Option<String>,
}

#[derive(Args)]
pub struct Step {
    /// The symmetric matrix H in Matrix Market format
    pub matrix: PathBuf,
    /// The radius of the trust region; inf solves Hd = -g
    #[arg(long, value_name = "R", default_value_t = 1.0, allow_negative_numbers = true)]
    pub radius: f64,
    /// The vector g, as plain numbers or in Matrix Market format [default: all ones]
    #[arg(long, value_name = "FILE")]
    pub gradient: Option<PathBuf>,
    /// Where to write the step, one entry a line
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Promise that H is positive semidefinite, which saves the check for the hard case
    #[arg(long)]
    pub convex: bool,
    #[command(flatten)]
    pub solve: Solve,
}

#[derive(Args)]
pub struct Cost {
    /// The weight of the losses against the penalties
    #[arg(short, default_value_t = 1.0, allow_negative_numbers = true)]
    pub c: f64,
}

#[derive(Args)]
pub struct Fit {
    /// Training data: a CSV or TSV table with --target, and otherwise a LIBSVM file
    pub data: PathBuf,
    /// The table's column to predict. All others are features, and those of text are categories
    #[arg(long, value_name = "NAME", conflicts_with = "zero_based")]
    pub target: Option<String>,
    /// Read every cell of this column as a category, even a number or an empty one; may be repeated
    #[arg(long, value_name = "NAME", requires = "target")]
    pub categorical: Vec<String>,
    /// Leave this column out; may be repeated
    #[arg(long, value_name = "NAME", requires = "target")]
    pub ignore: Vec<String>,
    /// The table's decimal mark, point or comma [default: what its numbers show]
    #[arg(long, value_name = "MARK", requires = "target")]
    pub decimal: Option<DecimalMark>,
    /// To classify: logistic, multinomial, squared_hinge or hinge. To regress: squared,
    /// squared_insensitive, absolute, huber, poisson or tweedie [default: logistic, unless the labels
    /// look like quantities]
    #[arg(long, value_name = "L")]
    pub loss: Option<Loss>,
    /// Fit an intercept, which is not penalised [default]
    #[arg(long, overrides_with = "no_intercept")]
    intercept: bool,
    /// Fit no intercept
    #[arg(long)]
    no_intercept: bool,
    /// The weight of the ridge ½‖w‖²; 0 leaves it out, as in the lasso
    #[arg(long, value_name = "L2", default_value_t = 1.0, allow_negative_numbers = true)]
    l2: f64,
    /// The weight of the L1 norm, or of the groups' norms, which sets weights to zero
    #[arg(long, value_name = "L1", default_value_t = 0.0, allow_negative_numbers = true)]
    l1: f64,
    /// The most that the L1 norm of the weights may be
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    l1_bound: Option<f64>,
    /// Groups of features for --l1, one a line, as in "1 2 3", or with a weight "0.5: 4 5"
    #[arg(long, value_name = "FILE")]
    pub groups: Option<PathBuf>,
    /// A weight for each row, as plain numbers or in Matrix Market format
    #[arg(long, value_name = "FILE")]
    pub weights: Option<PathBuf>,
    /// A known number for each row, which is added to its score, in the same form
    #[arg(long, value_name = "FILE")]
    pub offset: Option<PathBuf>,
    /// A factor on --l2 for each feature, in the same form
    #[arg(long, value_name = "FILE")]
    pub l2_weights: Option<PathBuf>,
    /// The power p in tweedie's variance, which is proportional to mean^p, from 1 to 2 [default:
    /// 1.5]
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    power: Option<f64>,
    /// The error beyond which huber is linear [default: 1]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    loss_scale: Option<f64>,
    /// The error that squared_insensitive and absolute ignore [default: 0.1]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    epsilon: Option<f64>,
    /// Multiply c by WEIGHT for one class; may be repeated
    #[arg(long, value_name = "LABEL=WEIGHT", value_parser = class_weight, allow_hyphen_values = true)]
    pub class_weight: Vec<(String, f64)>,
    /// Give every class the same total weight
    #[arg(long)]
    balanced: bool,
    /// Count features from 0, even if the file has no index 0
    #[arg(long)]
    pub zero_based: bool,
    #[command(flatten)]
    pub solve: Solve,
}

#[derive(Args)]
pub struct Solve {
    /// To train: common_directions, dual, tron, newton, lbfgs, cgso or ncg, and with --l1
    /// coordinate, newton, admm, pg or apg. For a step: lanczos, mscg, steihaug, subspace, pg, apg
    /// or exact
    #[arg(long, value_name = "M", default_value_t = Method::Auto)]
    method: Method,
    /// The relative tolerance [default: 1e-4 to train, 1e-6 for a step]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// To train: the most by which f may exceed its minimum, relative to f or to its decrease; inf
    /// leaves only the tolerance [default: 1e-5, or a looser tolerance]
    #[arg(long, value_name = "A", allow_negative_numbers = true)]
    accuracy: Option<f64>,
    /// The most iterations, for each class and fold
    #[arg(long, value_name = "N")]
    max_iterations: Option<u64>,
    /// To train: the most evaluations of f, for each class and fold
    #[arg(long, value_name = "N")]
    max_evaluations: Option<u64>,
    /// The most seconds of solving, in all
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    max_seconds: Option<f64>,
    /// Print each iteration to standard error
    #[arg(long)]
    verbose: bool,
}

fn class_weight(text: &str) -> Result<(String, f64), &'static str> {
    let pair = text.rsplit_once('=');
    let pair = pair.and_then(|(label, weight)| Some((label.into(), weight.parse().ok()?)));
    pair.ok_or("expected a label and a weight, as in -1=2.5; see also --balanced")
}

impl Fit {
    pub fn inputs(&self) -> Vec<&PathBuf> {
        let optional = [&self.groups, &self.weights, &self.offset, &self.l2_weights];
        [&self.data].into_iter().chain(optional.into_iter().flatten()).collect()
    }

    pub fn trainer(&self) -> Result<Trainer> {
        let loss = self.loss.unwrap_or(Loss::Logistic);
        let mut trainer = Trainer::new(loss);
        trainer.criterion.intercept = !self.no_intercept;
        trainer.balanced = self.balanced;
        trainer.criterion.l2 = self.l2;
        trainer.sparsity.l1 = self.l1;
        trainer.sparsity.l1_bound = self.l1_bound.unwrap_or(f64::INFINITY);
        let Criterion { epsilon, power, loss_scale, .. } = &mut trainer.criterion;
        for (option, given, place, users) in [
            ("--epsilon", self.epsilon, epsilon, &[Loss::SquaredInsensitive, Loss::Absolute][..]),
            ("--power", self.power, power, &[Loss::Tweedie]),
            ("--loss-scale", self.loss_scale, loss_scale, &[Loss::Huber]),
        ] {
            let Some(value) = given else { continue };
            ensure!(users.contains(&loss), "the loss {loss} does not use {option}");
            *place = value;
        }
        Ok(trainer)
    }
}

impl Solve {
    pub fn solver(&self) -> Solver<'static> {
        let mut solver = Solver::new(self.method);
        solver.settings.tolerance = self.tolerance;
        solver.settings.accuracy = self.accuracy;
        solver.settings.max_evaluations = self.max_evaluations.unwrap_or(u64::MAX);
        solver.settings.max_iterations = self.max_iterations;
        solver.settings.max_seconds = self.max_seconds.unwrap_or(f64::INFINITY);
        solver.settings.verbose = self.verbose;
        solver
    }
}
