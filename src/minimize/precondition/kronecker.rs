//! A Kronecker product that stands for the Hessian of several outputs.
//!
//! That Hessian is l2·I + Σ Hᵢ ⊗ xᵢxᵢᵀ. With sᵢ the trace of Hᵢ, it is near l2·I + B ⊗ XᵀSX, where
//! B = ΣHᵢ / Σsᵢ: Martens and Grosse, "Optimizing neural networks with Kronecker-factored approximate
//! curvature" (2015). Along B's eigenvector for β the matrix is l2·I + β·XᵀSX, and eigenvalues that are
//! alike share one factor. A build costs a sampled XᵀSX and a few factors, whatever the outputs.

use super::formed::{factoring_cost, hessian_overflow};
use super::sampled_hessian::SINGLE_RANGE;
use crate::error::Result;
use crate::limits::MAX_FORMED;
use crate::linalg::dense::{Cholesky, Eigen};
use crate::linalg::gemm::{self, by_rows, by_rows_mut};
use crate::linalg::vector;
use crate::matrix::{Design, Precision};
use crate::problem::{Data, Gram, Product};
use crate::run::Run;
use crate::sys::memory;
use crate::sys::random::sample;

/// The rows that are sampled, for each column.
const ROWS_A_COLUMN: f64 = 8.0;
/// Eigenvalues within this ratio share a factor.
const ALIKE: f64 = 3.0;
/// No eigenvalue counts as less than this ratio to their mean.
const LEAST_EIGENVALUE: f64 = 1e-3;
/// The factors that a build is taken to need.
const USUAL_FACTORS: f64 = 3.0;
/// The ratios by which the diagonal is raised, until it has a factor. The first covers single precision.
const BOOSTS: [f64; 3] = [1e-5, 1e-3, 1.0];

/// As a [`Product`], the inverse.
#[derive(Default)]
pub(crate) struct Kronecker {
    /// What a build costs, in iterations.
    pub(crate) cost: f64,
    eigen: Eigen,
    /// Each factor, and how many of B's eigenvectors in a row it serves.
    factors: Vec<(usize, Cholesky)>,
    rotated: Vec<f64>,
}

impl Kronecker {
    /// A plan for this data, if it has several outputs and the factors fit. `iteration` is the work of one.
    pub(crate) fn plan(data: &Data, iteration: f64, max_memory: u64, run: &Run) -> Option<Self> {
        let (one, outputs) =
            (Design::new(&data.matrix, data.criterion.intercept), data.outputs as f64);
        let (m, n) = (data.matrix.rows() as f64, one.columns() as f64);
        let bytes = 8.0 * ((USUAL_FACTORS + 3.0) * n * n + 4.0 * outputs * outputs);
        let fits = n.max(outputs) <= MAX_FORMED as f64 && bytes <= max_memory as f64;
        (data.outputs > 1 && fits && n > 0.0 && !run.space.is_split()).then(|| {
            let forming = (ROWS_A_COLUMN * n / m).min(1.0) * one.forming_cost();
            let factoring = USUAL_FACTORS * factoring_cost(n);
            let of_outputs = outputs * outputs * ((ROWS_A_COLUMN * n).min(m) / 4.0 + outputs);
            Self { cost: (forming + factoring + of_outputs) / iteration, ..Self::default() }
        })
    }

    pub(super) fn fresh(&self) -> Self {
        Self { cost: self.cost, ..Self::default() }
    }

    pub(super) fn build(&mut self, hessian: Gram, run: &mut Run) -> Result<()> {
        let (design, outputs) = (hessian.design, hessian.design.outputs);
        let one = Design { outputs: 1, row_hessian: &crate::matrix::Diagonal, ..design.clone() };
        let (m, n) = (design.matrix.rows(), one.columns());
        let (mut traces, mut sampled) = (run.zeros(m)?, run.zeros(m)?);
        let diagonals = hessian.curvatures(run)?;
        traces
            .iter_mut()
            .zip(diagonals.chunks(outputs))
            .for_each(|(trace, it)| *trace = it.iter().sum());
        drop(diagonals);
        sample(&traces, ROWS_A_COLUMN * n.max(outputs) as f64 / m as f64, &mut sampled);
        self.decompose(hessian, [&traces, &sampled])?;

        let mut square = run.zeros(n * n)?;
        let unshifted = Gram { design: &one, weight: &sampled, shift: 0.0 };
        unshifted.form(Precision::Single, &mut square, run)?;
        if !square.iter().step_by(n + 1).all(|it| *it == 0.0 || SINGLE_RANGE.contains(it)) {
            unshifted.form(Precision::Double, &mut square, run)?;
        }
        self.factors.clear();
        let mut values = &self.eigen.values[..];
        while let Some(&first) = values.first() {
            let alike;
            (alike, values) =
                values.split_at(values.partition_point(|&it| it <= ALIKE * first).max(1));
            let beta = (first * alike[alike.len() - 1]).sqrt();
            let factor = factor(beta, &square, Gram { design: &one, ..hessian }, run)?;
            self.factors.push((alike.len(), factor));
        }
        Ok(())
    }

    /// Finds B's eigenvectors from the sampled rows, given each row's trace and its weight in the sample.
    fn decompose(&mut self, hessian: Gram, [traces, sampled]: [&[f64]; 2]) -> Result<()> {
        let (row_hessian, outputs) = (hessian.design.row_hessian, hessian.design.outputs);
        let (total, mut kept) = (vector::sum(sampled), Vec::new());
        let rows = hessian.weight.chunks(outputs).enumerate();
        for (i, weights) in rows.filter(|it| sampled[it.0] > 0.0) {
            let ratio = sampled[i] / total;
            memory::reserve(&mut kept, outputs)?;
            kept.extend(weights.iter().map(|weight| weight / traces[i] * ratio));
        }
        let mut b = row_hessian.sum(outputs, &kept)?;
        // B's trace is 1. If adding a constant to all outputs changes nothing, that null vector is
        // given the mean eigenvalue.
        let mean = 1.0 / outputs as f64;
        if row_hessian.ignores_shift() {
            b.iter_mut().for_each(|entry| *entry += mean * mean);
        }
        self.eigen.decompose(&mut b, outputs)?;
        self.eigen.values.iter_mut().for_each(|it| *it = it.max(LEAST_EIGENVALUE * mean));
        Ok(())
    }
}

/// The factor of β·XᵀSX plus the ridge of `one` output, where `square` is XᵀSX.
fn factor(beta: f64, square: &[f64], one: Gram, run: &mut Run) -> Result<Cholesky> {
    let (n, mut factor) = (one.design.columns(), Cholesky::default());
    run.resize(n * n, [&mut factor.entries])?;
    for boost in BOOSTS {
        run.check_clock()?;
        vector::assign(&mut factor.entries, beta, square);
        for (j, entry) in factor.entries.iter_mut().step_by(n + 1).enumerate() {
            *entry = *entry * (1.0 + boost) + one.shift_at(j);
            *entry = if *entry > 0.0 { *entry } else { 1.0 };
        }
        if factor.factor(n)? {
            return Ok(factor);
        }
    }
    Err(hessian_overflow())
}

impl Product for Kronecker {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let outputs = self.eigen.values.len();
        let (n, vectors) = (v.len() / outputs, by_rows(&self.eigen.vectors, outputs));
        run.resize(v.len(), [&mut self.rotated])?;
        gemm::multiply(by_rows_mut(&mut self.rotated, n), vectors, by_rows(v, n))?;
        let mut rest = &mut self.rotated[..];
        for (count, factor) in &mut self.factors {
            factor.solve_each(rest.split_off_mut(..*count * n).unwrap_or_default(), n)?;
        }
        gemm::multiply(by_rows_mut(out, n), vectors.transpose(), by_rows(&self.rotated, n))
    }
}
