//! The formed and factored Hessian, as a preconditioner for data with few columns.
//!
//! Where rows are plentiful it is formed from a sample of them, drawn in proportion to their
//! curvature. A sample a few times larger than the columns are many already has nearly the right
//! shape, and the span's own Newton step makes up the rest.

use crate::error::{Error, Result};
use crate::limits::MAX_FORMED;
use crate::linalg::dense::Cholesky;
use crate::problem::{Data, DataIterate, Gram, Product};
use crate::run::Run;
use crate::sys::random::Random;

/// The fewest rows sampled, for each column.
const ROWS_A_COLUMN: f64 = 12.0;
/// Each rebuild samples this many times more rows, so that a hard problem ends up with all.
const GROWTH: f64 = 1.2;

/// As a [`Product`], the inverse of the Hessian at the point where it was last built.
pub(crate) struct SampledHessian {
    cholesky: Cholesky,
    weight: Vec<f64>,
    /// The share of the rows that the next build samples.
    share: f64,
    /// The costs of forming from all rows and of factoring, in iterations.
    forming_cost: f64,
    factoring_cost: f64,
}

impl SampledHessian {
    /// A plan to form this data's Hessian, if that fits in `max_memory`. It allocates nothing yet.
    pub(crate) fn plan(data: &Data, max_memory: u64, run: &mut Run) -> Result<Option<Self>> {
        let (design, n) = (data.design(), data.design().columns() as f64);
        // Each thread has a matrix of its own, but that must not change what the ranks decide.
        if design.columns() > MAX_FORMED || 16.0 * n * n > max_memory as f64 {
            return Ok(None);
        }
        let mut totals =
            [data.matrix.rows() as f64, data.matrix.pass_cost() as f64, design.forming_cost()];
        run.space.sum_rows(&mut totals)?;
        let [rows, pass, forming] = totals;
        // Two passes, and the loss on every row a couple of times.
        let iteration = 2.0 * pass + 40.0 * rows + 20_000.0;
        Ok(Some(Self {
            cholesky: Cholesky::default(),
            weight: Vec::new(),
            share: (ROWS_A_COLUMN * n / rows).max(0.3 * iteration / forming),
            forming_cost: forming / iteration,
            factoring_cost: n * n * (n / 40.0 + 8.0) / iteration,
        }))
    }

    /// What the next build costs, in iterations.
    pub(crate) fn cost(&self) -> f64 {
        self.share.min(1.0) * self.forming_cost + self.factoring_cost
    }

    pub(crate) fn build(&mut self, data: &DataIterate, run: &mut Run) -> Result<()> {
        let (whole, n) = (data.hessian(), data.design.columns());
        run.fit(n * n, [&mut self.cholesky.entries])?;
        let hessian = if self.share < 0.7 {
            run.fit(whole.weight.len(), [&mut self.weight])?;
            sample(whole.weight, self.share, &mut self.weight);
            Gram { weight: &self.weight, ..whole }
        } else {
            whole
        };
        self.share *= GROWTH;
        // Without a penalty the Hessian can be singular, and its diagonal is raised until it is not.
        for boost in [1e-11, 1e-6, 1.0] {
            hessian.form(&mut self.cholesky.entries, run)?;
            for entry in self.cholesky.entries.iter_mut().step_by(n + 1) {
                *entry = if *entry > 0.0 { *entry * (1.0 + boost) } else { 1.0 };
            }
            let is_definite = self.cholesky.factor(n);
            if run.space.agree(is_definite)? {
                return Ok(());
            }
        }
        Err(Error::not_finite("the Hessian overflowed; the data needs rescaling"))
    }
}

/// Weights of which about `share` are not zero, and whose expected values are `curvature`.
fn sample(curvature: &[f64], share: f64, weight: &mut [f64]) {
    let threshold = curvature.iter().sum::<f64>() / (share * curvature.len() as f64);
    let mut random = Random::new(share.to_bits());
    for (weight, &curvature) in weight.iter_mut().zip(curvature) {
        *weight =
            if curvature > threshold * random.uniform() { curvature.max(threshold) } else { 0.0 };
    }
}

impl Product for SampledHessian {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        out.copy_from_slice(v);
        run.space.stop_on(self.cholesky.solve(out))
    }
}
