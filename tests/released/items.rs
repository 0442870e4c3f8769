//! Every public item of a release. If one moves or changes, this fails to compile.
//!
//! `read_vector` and `write_whole` are hidden from the documentation, and are no part of the promise.

#![allow(clippy::type_complexity, reason = "signatures are spelled out")]

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::str::FromStr;

use trsolve::{
    Beta, Criterion, Dataset, Error, Layout, LineSearch, Loss, Matrix, Method, Model, Objective,
    Operator, Preconditioner, RadiusRule, Report, Result, Settings, Solver, Source, Status,
    StepEstimate, Trainer, Validation, set_threads,
};

macro_rules! implements {
    ($($kind:ty),+: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

macro_rules! fields {
    ($kind:ident => { $($field:ident: $field_kind:ty),+ $(,)? }) => {
        $(let _: for<'a> fn(&'a mut $kind) -> *mut $field_kind = |it| &raw mut it.$field;)+
    };
}

macro_rules! names {
    ($kind:ident => { $($variant:ident = $name:literal),+ $(,)? }) => {
        implements!($kind: Plain + Copy + PartialEq + Eq + Hash + Display + FromStr<Err = Error>);
        let (all, name): (&'static [$kind], fn($kind) -> &'static str) = ($kind::ALL, $kind::name);
        for (number, (variant, text)) in [$(($kind::$variant, $name)),+].into_iter().enumerate() {
            assert!(all.contains(&variant), "{text}");
            assert_eq!((variant as usize, name(variant)), (number, text));
            assert_eq!(variant.to_string(), text);
            assert_eq!(text.parse::<$kind>().unwrap(), variant);
        }
    };
}

/// What every type that holds no callback implements.
trait Plain: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}
impl<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

#[test]
fn types_keep_their_traits() {
    implements!(Error: Plain + std::error::Error);
    implements!(Status: Plain + Copy + Default + Eq);
    implements!(Layout, Report: Plain + Copy + Default);
    implements!(Settings: Plain + Copy + Default + PartialEq);
    implements!(Criterion: Plain + Copy + PartialEq);
    implements!(Model, Trainer, Validation: Plain + PartialEq);
    implements!(Matrix, Dataset: Plain);
    implements!(Objective, Operator: Clone + Send + Sync + Unpin);
    implements!(Solver, Source: Send + Unpin);
}

#[test]
fn structs_keep_their_public_fields() {
    fields!(Layout => { by_column: bool, one_based: bool, triangle: bool });
    fields!(Criterion => {
        loss: Loss, c: f64, l2: f64, intercept: bool, epsilon: f64, power: f64,
    });
    fields!(Settings => {
        tolerance: Option<f64>, absolute_tolerance: f64, max_iterations: Option<u64>,
        max_products: u64, max_seconds: f64, max_memory: u64, verbose: bool, convex: bool,
        warm_start: bool, initial_radius: Option<f64>, always_gradient: bool, rho: f64,
        step: Method, radius_rule: RadiusRule, step_estimate: StepEstimate,
        line_search: Option<LineSearch>, beta: Beta, preconditioner: Preconditioner,
    });
    fields!(Report => {
        status: Status, reason: &'static str, value: f64, residual: f64,
        initial_gradient_norm: f64, iterations: u64, products: u64, evaluations: u64,
        gradients: u64, passes: u64, seconds: f64, step_norm: f64, radius: f64, multiplier: f64,
        on_boundary: bool, hard_case: bool, corrections: u64, rho_max: f64,
    });
    fields!(Solver => { settings: Settings });
    fields!(Trainer => {
        criterion: Criterion, class_weights: BTreeMap<i64, f64>, zero_based: bool,
    });
    fields!(Validation => { c: f64, score: f64, predictions: Vec<f64> });
}

#[test]
fn variants_keep_their_names_and_numbers() {
    names!(Method => {
        Auto = "auto", Mscg = "mscg", Steihaug = "steihaug", Lanczos = "lanczos",
        Subspace = "subspace", Pg = "pg", Apg = "apg", Exact = "exact", Tron = "tron",
        Newton = "newton", Cgso = "cgso", Ncg = "ncg", CommonDirections = "common_directions",
        Dual = "dual",
    });
    names!(Loss => {
        Logistic = "logistic", SquaredHinge = "squared_hinge", Squared = "squared",
        SquaredInsensitive = "squared_insensitive", LogBarrier = "log_barrier", Power = "power",
        Hinge = "hinge", Absolute = "absolute",
    });
    names!(RadiusRule => { New = "new", Old = "old", Simple = "simple" });
    names!(StepEstimate => { Interpolation = "interpolation", Bisection = "bisection" });
    names!(LineSearch => {
        Backtracking = "backtracking", Exact = "exact", Wolfe = "wolfe", Hessian = "hessian",
    });
    names!(Beta => {
        FletcherReeves = "fletcher_reeves", PolakRibiere = "polak_ribiere",
        PolakRibierePlus = "polak_ribiere_plus", HagerZhang = "hager_zhang", Hessian = "hessian",
    });
    names!(Preconditioner => { Auto = "auto", None = "none", Diagonal = "diagonal" });

    use Status::*;
    let ends = [Ok, LimitReached, Interrupted, Stalled, Unbounded];
    assert_eq!(ends.map(|status| status as i32), [0, 1, 2, 3, 4]);
    let errors = [
        InvalidArgument,
        NotFinite,
        NotSymmetric,
        CallbackFailed,
        OutOfMemory,
        FileError,
        InternalError,
    ];
    assert_eq!(errors.map(|status| status as i32), [-1, -2, -3, -4, -5, -6, -7]);
}

type Weight<'a> = Option<&'a [f64]>;

#[test]
fn functions_keep_their_signatures() {
    let _: fn(usize) -> std::result::Result<(), Error> = set_threads;
    let _: fn(&Error) -> Status = Error::status;
    let _: fn(Loss) -> bool = Loss::classifies;
    let _: fn(Loss) -> Criterion = Criterion::new;

    let _: fn(usize, usize, &[f64], Layout) -> Result<Matrix> = Matrix::dense;
    let _: fn(&Matrix, usize) -> Result<Matrix> = Matrix::widened;
    let _: [fn(&Matrix) -> usize; 3] = [Matrix::rows, Matrix::columns, Matrix::nonzeros];

    let _: fn(&Dataset) -> &Matrix = Dataset::matrix;
    let _: fn(&Dataset) -> &[f64] = Dataset::labels;
    let _: fn(&Dataset) -> bool = Dataset::zero_based;

    let _: fn(Loss) -> Trainer = Trainer::new;
    let _: fn(&Trainer, &mut Solver, &Matrix, &[f64], Weight) -> Result<Model> = Trainer::train;
    let _: [fn(&Trainer, &mut Solver, &Matrix, &[f64], Weight, usize) -> Result<Validation>; 2] =
        [Trainer::cross_validate, Trainer::search_c];

    let _: [fn(&Model) -> usize; 2] = [Model::columns, Model::outputs];
    let _: [fn(&Model) -> bool; 2] = [Model::has_intercept, Model::zero_based];
    let _: fn(&Model) -> &[f64] = Model::labels;
    let _: fn(&Model, usize) -> Result<(&[f64], f64)> = Model::weights;
    let _: [fn(&Model, &Matrix) -> Result<Vec<f64>>; 3] =
        [Model::predict, Model::scores, Model::probabilities];
    let _: fn(&Model, &[f64], &[f64]) -> Result<f64> = Model::score;
}

// Nothing calls the functions below. They know of a lifetime or a type only what the release asked
// of it, so a tighter bound does not compile.

fn _functions_of_borrowing_types<'a>(_: &'a ()) {
    let _: fn(&Matrix) -> Result<Operator<'a>> = Operator::from_matrix;
    let _: fn(&Matrix, Weight, f64) -> Result<Operator<'a>> = Operator::from_gram;
    let _: fn(&Objective<'a>, &[f64]) -> Result<Operator<'a>> = Operator::from_hessian;
    let _: fn(&Operator<'a>) -> usize = Operator::size;
    let _: fn(&Operator<'a>, &[f64], &mut [f64]) -> Result<()> = Operator::apply;

    let _: fn(&Matrix, &[f64], Weight, Criterion) -> Result<Objective<'a>> = Objective::from_data;
    let _: fn(&Objective<'a>) -> usize = Objective::variables;
    let _: fn(&Objective<'a>, &[f64], Option<&mut [f64]>) -> Result<f64> = Objective::evaluate;
    let _: fn(&Objective<'a>, &[f64], f64) -> Result<()> = Objective::check_derivatives;

    let _: fn(Method) -> Solver<'a> = Solver::new;
    let _: fn(&Solver<'a>) -> Method = Solver::method;
    let _: fn(&Solver<'a>) -> Report = Solver::report;
    let _: fn(&mut Solver<'a>, Option<Operator<'a>>) -> Result<()> = Solver::set_preconditioner;
    let _: fn(&mut Solver<'a>, &Operator, &[f64], f64, &mut [f64]) -> Result<Report> = Solver::step;
    let _: fn(&mut Solver<'a>, &Operator, f64, &mut [f64]) -> Result<Report> = Solver::step_again;
    let _: fn(&mut Solver<'a>, &Objective, &mut [f64]) -> Result<Report> = Solver::minimize;
}

/// Each may stand for one that lives less long.
fn _covariant_types<'a>(
    h: Operator<'static>,
    f: Objective<'static>,
    source: Source<'static>,
    solver: Solver<'static>,
) -> (Operator<'a>, Objective<'a>, Source<'a>, Solver<'a>) {
    (h, f, source, solver)
}

fn _functions_of_callbacks<'a, Product, Value, Hessian, Sum, Progress>()
where
    Product: Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    Value: Fn(&[f64], Option<&mut [f64]>) -> Result<f64> + Send + Sync + 'a,
    Hessian: Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    Sum: Fn(&mut [f64]) -> Result<()> + Send + Sync + 'a,
    Progress: FnMut(&Report, Option<&[f64]>) -> ControlFlow<()> + Send + 'a,
{
    let _: fn(usize, Product) -> Operator<'a> = Operator::from_fn;
    let _: fn(usize, Value) -> Objective<'a> = Objective::from_fn;
    let _: fn(usize, Value, Hessian) -> Objective<'a> = Objective::from_fns;
    let _: fn(&mut Objective<'a>, Sum) -> Result<()> = Objective::split_rows;
    let _: fn(&mut Solver<'a>, usize, usize, Sum) -> Result<()> = Solver::split_variables;
    let _: fn(&mut Solver<'a>, Progress) = Solver::set_progress;
}

fn _functions_of_entries<I, V, Row, Entries>()
where
    I: Copy + Into<i64> + Sync,
    V: Copy + Into<f64> + Sync,
    Row: Fn(usize) -> Entries + Sync,
    Entries: ExactSizeIterator<Item = (u32, f64)> + Clone,
{
    let _: fn(usize, usize, &[I], &[I], &[V], Layout) -> Result<Matrix> = Matrix::csr::<I, V>;
    let _: fn(usize, usize, Row) -> Result<Matrix> = Matrix::from_rows::<Entries>;
}

fn _functions_of_files_and_text<'a, Input, File, Bytes, Output, Text>()
where
    Input: Into<Source<'a>>,
    File: AsRef<Path>,
    Bytes: Read + Send + 'a,
    Output: Write,
    Text: Into<String>,
{
    let _: fn(File) -> Source<'a> = Source::from;
    let _: fn(&str, Bytes) -> Source<'a> = Source::stream;
    let _: fn(Input) -> Result<Matrix> = Matrix::read_market;
    let _: fn(Input) -> Result<Dataset> = Dataset::read;
    let _: fn(Input, &Model) -> Result<Dataset> = Dataset::read_for_model;
    let _: fn(Input, usize, usize, bool) -> Result<Dataset> = Dataset::read_part;
    let _: fn(Input) -> Result<Model> = Model::load;
    let _: fn(&Model, File) -> Result<()> = Model::save;
    let _: fn(&Model, Output) -> io::Result<()> = Model::write;
    let _: fn(Text) -> Error = Error::callback;
}

/// What 5cc3e0c added: bounds, matrices of derivatives, residuals, penalties, scores and paths.
mod since_5cc3e0c {
    use sprs::{CsMatI, CsMatViewI, SpIndex};
    use trsolve::{Along, CurveEnd, CurvePoint, Grid, Groups, PathPoint, Score, Sparsity};

    use super::*;

    #[test]
    fn types_keep_their_traits() {
        implements!(Groups, trsolve::Path, PathPoint: Plain + PartialEq);
        implements!(Sparsity: Plain + Default + PartialEq);
        implements!(CurvePoint: Plain + Copy + PartialEq);
        implements!(Grid<'static>: Plain + Copy);
    }

    #[test]
    fn structs_keep_their_public_fields() {
        use trsolve::Path;
        fields!(Settings => { accuracy: Option<f64>, max_evaluations: u64, pairs: Option<u64> });
        fields!(Report => { method: Option<Method>, gap: f64, hessians: u64 });
        fields!(Sparsity => { l1: f64, l1_bound: f64, groups: Option<Groups> });
        fields!(Trainer => { sparsity: Sparsity, balanced: bool, score: Option<Score> });
        fields!(Validation => {
            scored_by: Score, loss: f64, curve: Vec<CurvePoint>, best_at_end: Option<CurveEnd>,
        });
        fields!(CurvePoint => { c: f64, score: f64, loss: f64 });
        fields!(Path => { points: Vec<PathPoint>, best: Option<usize>, scored_by: Score });
        fields!(PathPoint => { value: f64, model: Model, score: f64, loss: f64 });
    }

    #[test]
    fn variants_keep_their_names_and_numbers() {
        names!(Method => {
            Auto = "auto", Mscg = "mscg", Steihaug = "steihaug", Lanczos = "lanczos",
            Subspace = "subspace", Pg = "pg", Apg = "apg", Exact = "exact", Tron = "tron",
            Newton = "newton", Cgso = "cgso", Ncg = "ncg", CommonDirections = "common_directions",
            Dual = "dual", Lbfgs = "lbfgs", Coordinate = "coordinate", Admm = "admm",
        });
        names!(Loss => {
            Logistic = "logistic", SquaredHinge = "squared_hinge", Squared = "squared",
            SquaredInsensitive = "squared_insensitive", LogBarrier = "log_barrier", Power = "power",
            Hinge = "hinge", Absolute = "absolute", Poisson = "poisson", Multinomial = "multinomial",
        });
        names!(Preconditioner => {
            Auto = "auto", None = "none", Diagonal = "diagonal", Cholesky = "cholesky",
        });
        names!(Along => { L1 = "l1", C = "c" });
        names!(CurveEnd => { Smallest = "smallest", Largest = "largest" });
        names!(Score => {
            Accuracy = "accuracy", BalancedAccuracy = "balanced_accuracy", Auc = "auc",
            LogLoss = "log_loss", MeanSquaredError = "mean_squared_error",
        });
    }

    #[test]
    fn functions_keep_their_signatures() {
        let _: fn(usize, usize, &[f32], Layout) -> Result<Matrix> = Matrix::dense_f32;
        let _: fn(&[i64], &[i64], Weight) -> Result<Groups> = Groups::new;
        let _: fn(Score) -> bool = Score::is_maximized;
        let _: fn(
            &Trainer,
            &mut Solver,
            &Matrix,
            &[f64],
            Weight,
            (Along, Grid),
            usize,
        ) -> Result<trsolve::Path> = Trainer::path;
    }

    fn _functions_of_borrowing_types<'a>(values: &'a [f64]) {
        let _: [Grid<'a>; 2] = [Grid::Points(0_usize), Grid::Values(values)];
        let _: fn(&mut Objective<'a>, Weight, Weight) -> Result<()> = Objective::set_bounds;
        let _: fn(&mut Objective<'a>, Sparsity) -> Result<()> = Objective::set_sparsity;
        let _: [for<'s> fn(&'s Solver<'a>) -> &'s [f64]; 2] = [Solver::gradient, Solver::residuals];
    }

    fn _functions_of_callbacks<'a, Value, Fill, Build, Product>()
    where
        Value: Fn(&[f64]) -> Result<f64> + Send + Sync + 'a,
        Fill: Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
        Build: Fn(&[f64]) -> Result<Matrix> + Send + Sync + 'a,
        Product: Fn(&[f64], bool, &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    {
        let _: fn(usize, Value) -> Objective<'a> = Objective::from_value;
        let _: fn(usize, usize, Fill) -> Objective<'a> = Objective::from_residuals;
        let _: [fn(&mut Objective<'a>, Option<(&[i64], &[i64])>, Layout, Fill) -> Result<()>; 2] =
            [Objective::set_hessian_matrix, Objective::set_jacobian_matrix];
        let _: [fn(&mut Objective<'a>, Build) -> Result<()>; 2] =
            [Objective::set_hessian_builder, Objective::set_jacobian_builder];
        let _: fn(&mut Objective<'a>, Product) -> Result<()> = Objective::set_jacobian_product;
    }

    fn _functions_of_sprs<V: Copy + Into<f64> + Sync, I: SpIndex, S: SpIndex>() {
        let _: fn(CsMatViewI<V, I, S>) -> Result<Matrix> = Matrix::from_sprs::<V, I, S>;
        let _: fn(&Matrix) -> Result<CsMatI<f64, I, S>> = Matrix::to_sprs::<I, S>;
    }

    fn _functions_of_files<'a, Input: Into<Source<'a>>>() {
        let _: fn(Input, usize, bool) -> Result<Groups> = Groups::read;
    }
}
