//! A factored Hessian as the preconditioner: by columns or by rows, and what each costs.

use super::sampled_hessian::SampledHessian;
use super::woodbury::Woodbury;
use crate::error::{Error, Result};
use crate::limits::MAX_FORMED;
use crate::matrix::Precision;
use crate::problem::{Data, Gram, Loss, Product, Smoothness};
use crate::run::Run;

/// The fewest rows sampled, for each column.
const ROWS_A_COLUMN: f64 = 12.0;
/// Each rebuild samples this many times more rows, so that a hard problem ends up with all.
const GROWTH: f64 = 1.2;
/// For a quadratic, forming from all rows makes one Newton step the answer, which saves about this
/// many iterations.
const SAVED_ITERATIONS: f64 = 8.0;
/// The factor on a build's lifetime under a hinge, where the Hessian changes abruptly, and rows
/// without curvature cost nothing to add.
const HINGED_LIFETIME: f64 = 0.3;

/// An iteration's fixed overhead, in entries of a pass.
const OVERHEAD: f64 = 20_000.0;
/// From this fraction of the rows on, a sample saves too little to be worth its error.
const LARGEST_SAMPLE: f64 = 0.7;
/// What a row costs in each block of several outputs, beside its entries.
const BLOCK_ROW: f64 = 60.0;

/// The least boost without a ridge, where columns may be dependent. A smaller one would fill each
/// direction with rounding errors, which a search over several directions follows to enormous
/// weights.
const RIDGELESS_BOOST: f64 = 1e-8;
/// The builds of dense data that are tried in single precision. A solve that needs more is hard.
const SINGLE_BUILDS: u32 = 3;
/// With fewer columns, gathering the rows costs more than multiplying them.
const SINGLE_COLUMNS: f64 = 64.0;

enum Factor {
    Columns(SampledHessian),
    Rows(Woodbury),
}

/// Costs are in iterations: two passes, and the loss on every row a couple of times.
pub(crate) struct Formed {
    factor: Factor,
    /// The entries that an iteration reads.
    pub(crate) iteration: f64,
    /// The fraction of the rows that the next build samples.
    fraction: f64,
    /// What it costs to form from all rows, and what a build costs whatever the fraction.
    forming_cost: f64,
    fixed_cost: f64,
    /// The least boost: the diagonal is multiplied by 1 + boost.
    least_boost: f64,
    /// The builds that may still be in single precision.
    single_builds: u32,
    is_hinged: bool,
}

/// What a Cholesky factor costs, in entries of a pass.
pub(super) fn factoring_cost(n: f64) -> f64 {
    n * n * (n / 80.0 + 8.0)
}

/// The work of a primal iteration, in entries read: two passes, and the losses of the rows.
pub(crate) fn iteration_cost(pass: f64, rows: f64, outputs: f64) -> f64 {
    2.0 * pass * outputs.sqrt() + 40.0 * rows * outputs
}

impl Formed {
    /// A plan to form this data's Hessian, if that fits in `max_memory`. It allocates nothing yet.
    pub(crate) fn plan(data: &Data, max_memory: u64, run: &mut Run) -> Result<Option<Self>> {
        // Each thread has a matrix of its own, but that must not change what the ranks decide.
        let fits = |n: f64| n <= MAX_FORMED as f64 && 16.0 * n * n <= max_memory as f64;
        let (design, n) = (data.design(), data.design().columns() as f64);
        // Several outputs have a block for each pair, but one pass serves them all.
        let outputs = data.outputs as f64;
        let block =
            || design.forming_cost() + (outputs - 1.0).min(1.0) * BLOCK_ROW * data.y.len() as f64;
        let forming = if fits(n) { block() * outputs * (outputs + 1.0) / 2.0 } else { 0.0 };
        let mut totals = [data.matrix.rows() as f64, data.matrix.pass_cost() as f64, forming];
        run.space.sum_rows(&mut totals)?;
        let [m, pass, forming] = totals;
        let iteration = iteration_cost(pass, m, outputs) + OVERHEAD;
        let fraction = if data.outputs > 1 {
            1.0
        } else {
            (ROWS_A_COLUMN * n / m).max(0.3 * iteration / forming)
        };
        let is_hinged = data.criterion.loss.properties().smoothness == Smoothness::Once;
        let takes_all_rows = data.criterion.loss == Loss::Squared
            && (1.0 - fraction) * forming <= SAVED_ITERATIONS * iteration;
        // Ranks may store their rows differently.
        let may_round = n >= SINGLE_COLUMNS && !run.space.is_split() && data.matrix.is_dense();
        let by_columns = fits(n).then(|| Self {
            factor: Factor::Columns(SampledHessian::new(data.bounds.is_some())),
            fraction: if takes_all_rows { 1.0 } else { fraction },
            forming_cost: forming / iteration,
            fixed_cost: factoring_cost(n) / iteration,
            least_boost: if data.least_l2() == 0.0 { RIDGELESS_BOOST } else { 0.0 },
            single_builds: if may_round { SINGLE_BUILDS } else { 0 },
            is_hinged,
            iteration,
        });

        let has_rows =
            m > 0.0 && m < n && fits(m) && data.criterion.l2 > 0.0 && !run.space.is_split();
        let is_plain = data.l2_weights.is_none() && data.bounds.is_none() && data.outputs == 1;
        let by_rows = (has_rows && is_plain).then(|| Self {
            factor: Factor::Rows(Woodbury::new(data)),
            fraction: 1.0,
            forming_cost: data.matrix.kernel_cost() / iteration,
            fixed_cost: factoring_cost(m) / iteration,
            least_boost: 0.0,
            single_builds: 0,
            is_hinged,
            iteration,
        });
        // The columns' factor is the more accurate where their scales differ, so it is preferred
        // unless it costs much more.
        Ok(match (by_columns, by_rows) {
            (Some(columns), Some(rows)) if columns.cost() <= 20.0 + 2.0 * rows.cost() => {
                Some(columns)
            }
            (columns, rows) => rows.or(columns),
        })
    }

    /// The same plan, with nothing built.
    pub(crate) fn fresh(&self) -> Self {
        let factor = match &self.factor {
            Factor::Columns(columns) => Factor::Columns(columns.fresh()),
            Factor::Rows(rows) => Factor::Rows(rows.fresh()),
        };
        Self { factor, ..*self }
    }

    /// A plan to form it from all rows, as exactly as can be.
    pub(crate) fn whole(&self) -> Self {
        Self { fraction: 1.0, least_boost: 0.0, single_builds: 0, ..self.fresh() }
    }

    /// What the next build costs.
    pub(crate) fn cost(&self) -> f64 {
        self.fraction.min(1.0) * self.forming_cost + self.fixed_cost
    }

    /// The iterations for which a build should be used, even if it is no longer good.
    pub(crate) fn lifetime(&self) -> f64 {
        // XXᵀ is formed only once.
        let rebuild = if let Factor::Rows(_) = self.factor { self.fixed_cost } else { self.cost() };
        rebuild * if self.is_hinged { HINGED_LIFETIME } else { 1.0 }
    }

    pub(super) fn diagonal(&self) -> Option<&[f64]> {
        if let Factor::Columns(columns) = &self.factor { Some(&columns.diagonal) } else { None }
    }

    pub(super) fn restrict(&mut self, free: &[f64], run: &mut Run) -> Result<()> {
        match &mut self.factor {
            Factor::Columns(columns) => columns.restrict(free, run),
            Factor::Rows(_) => unreachable!("with bounds the factor is by columns"),
        }
    }

    pub(crate) fn build(&mut self, hessian: Gram, run: &mut Run) -> Result<()> {
        let fraction = if self.fraction < LARGEST_SAMPLE { self.fraction } else { 1.0 };
        self.fraction *= GROWTH;
        if let (1.., Factor::Columns(columns)) = (self.single_builds, &mut self.factor) {
            run.check_clock()?;
            if columns.build(hessian, fraction, 0.0, Precision::Single, run)? {
                self.single_builds -= 1;
                return Ok(());
            }
            self.single_builds = 0;
        }
        // The matrix can be singular to working precision, so the boost grows until it has a
        // factor. The least is skipped for a sample, which may lack directions altogether, and for
        // Woodbury's identity, whose subtraction cancels.
        let is_exact = fraction == 1.0 && matches!(self.factor, Factor::Columns(_));
        for boost in [1e-14, 1e-11, 1e-6, 1.0].into_iter().skip(usize::from(!is_exact)) {
            run.check_clock()?;
            let boost = self.least_boost.max(boost);
            let is_factored = match &mut self.factor {
                Factor::Columns(columns) => {
                    columns.build(hessian, fraction, boost, Precision::Double, run)?
                }
                Factor::Rows(woodbury) => woodbury.build(hessian.weight, boost, run)?,
            };
            if is_factored {
                return Ok(());
            }
        }
        Err(hessian_overflow())
    }
}

pub(super) fn hessian_overflow() -> Error {
    Error::not_finite("the Hessian overflowed; scale the largest columns, or c, down")
}

impl Product for Formed {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        match &mut self.factor {
            Factor::Columns(columns) => columns.apply(v, out, run),
            Factor::Rows(rows) => rows.apply(v, out, run),
        }
    }
}
