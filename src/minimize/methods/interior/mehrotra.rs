//! Mehrotra, "On the implementation of a primal-dual interior point method" (1992).
//!
//! Newton's method on the central path of `piece.rs` and on l2·w + Xᵀa = 0, where a holds the rows'
//! slopes. A step solves twice with one matrix l2·I + XᵀDX. The 10 to 40 steps that a fit takes
//! hardly depend on c or on the columns' scales, on which the other methods' counts do.
//!
//! A term l1·|wⱼ| counts as one more row ρⱼeⱼ, under the absolute loss. ρⱼ is the column's usual size.

use std::sync::Arc;

use super::piece::LossPiece;
use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::matrix::Design;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::model::inner_terms;
use crate::minimize::precondition::{Formed, Metric};
use crate::minimize::state::State;
use crate::problem::{
    Criterion, DataIterate, DualPoint, Gram, Iterate, Loss, Parameter, Separable,
};
use crate::run::{Measured, Method, Run};
use crate::step::{Operators, Stepper};
use crate::sys::memory;

/// The fraction of the way to the nearest bound that a step may go.
const TO_BOUNDARY: f64 = 0.99;
/// The most steps in an iteration, which otherwise ends once f decreases or the gap is small.
const MAX_SILENT_STEPS: usize = 10;
/// CG's tolerance and its most iterations, under the factored matrix and under a diagonal.
const FORMED_CG: (f64, u64) = (1e-6, 50);
const DIAGONAL_CG: (f64, u64) = (1e-4, 1000);

/// With l1, the path ends when its gap is this ratio to f, or after so many steps.
const END: f64 = 1e-13;
const MAX_STEPS: usize = 80;

pub(crate) struct Interior<'a> {
    pieces: Vec<LossPiece>,
    /// The pieces' weights over all ranks.
    weight: f64,
    /// The distance in z from the bounds at which a piece starts.
    scale: f64,
    w: Vec<f64>,
    dw: Vec<f64>,
    /// X·dw, and before that the slopes that give the right side.
    dz: Vec<f64>,
    curvature: Vec<f64>,
    /// ρ, if there is an l1 term. `dz` and `curvature` then have an entry for each column too.
    sizes: Vec<f64>,
    /// X, whose ridge includes the curvature of those rows.
    design: Design,
    metric: Metric<'a>,
    stepper: Stepper,
    dual: DualPoint,
    work: f64,
}

impl Interior<'_> {
    /// One step, which returns the duality gap that the path then has.
    fn step(&mut self, rows: &DataIterate, run: &mut Run) -> Result<f64> {
        self.curvature.fill(0.0);
        self.pieces.iter().for_each(|piece| self.curvature[piece.row] += piece.curvature());
        let (of_rows, of_columns) = self.curvature.split_at(rows.cost.len());
        if !of_columns.is_empty() {
            let ridge =
                |j: usize| rows.hessian().shift_at(j) + self.sizes[j].powi(2) * of_columns[j];
            self.design.shift_weights =
                Some(Arc::new(memory::collect((0..of_columns.len()).map(ridge))?));
        }
        let shift = self.shift(rows);
        self.metric.build(Gram { design: &self.design, weight: of_rows, shift }, run)?;
        // The predictor aims at τ = 0, and the corrector at σ·τ, with σ = (predicted gap / gap)³.
        let gap = self.gap_after(0.0, run)?;
        let length = self.solve(rows, run)?;
        let sigma = (self.gap_after(length, run)? / gap).powi(3).min(1.0);
        self.pieces.iter_mut().for_each(|piece| piece.aim(sigma * gap / self.weight));
        let length = self.solve(rows, run)?;
        vector::add(&mut self.w, length, &self.dw);
        self.pieces.iter_mut().for_each(|piece| piece.advance(length, self.dz[piece.row]));
        self.gap_after(0.0, run)
    }

    /// Finds Newton's step towards the pieces' targets, and returns how much of it may be taken.
    fn solve(&mut self, rows: &DataIterate, run: &mut Run) -> Result<f64> {
        self.solve_for(LossPiece::free_slope, rows, run)?;
        self.pieces.iter_mut().for_each(|piece| piece.follow(self.dz[piece.row]));
        let rate = self.pieces.iter().map(LossPiece::inverse_max_step).fold(TO_BOUNDARY, f64::max);
        run.space.least_over_rows(TO_BOUNDARY / rate)
    }

    /// Sets dw and dz such that l2·(w + dw) + Xᵀ(a + D·dz) = 0, where a is the sum of each `slope`.
    fn solve_for(
        &mut self,
        slope: fn(&LossPiece) -> f64,
        rows: &DataIterate,
        run: &mut Run,
    ) -> Result<()> {
        let (m, shift) = (rows.cost.len(), self.shift(rows));
        let Self { pieces, w, dw, dz, curvature, sizes, design, metric, stepper, .. } = self;
        let mut h = Gram { design, weight: &curvature[..m], shift };
        dz.fill(0.0);
        pieces.iter().for_each(|piece| dz[piece.row] += slope(piece));
        let (dz, of_columns) = dz.split_at_mut(m);
        rows.hessian().gradient(w, dz, dw, run)?;
        (0..sizes.len()).for_each(|j| dw[j] += sizes[j] * of_columns[j]);
        let (tolerance, max_iterations) =
            if matches!(metric, Metric::Formed(_)) { FORMED_CG } else { DIAGONAL_CG };
        let (mut operators, products) =
            (Operators::new(&mut h, metric.inverse()), run.monitor.report.products);
        stepper.load(dw, operators.inverse.is_some(), run)?;
        let radius = 1e12 * stepper.finish_loading(&mut operators, run)?.max(1e-150);
        let terms = inner_terms(radius, tolerance, max_iterations);
        stepper.solve_inner(Method::Steihaug, terms, operators, dw, run)?;
        self.work += (1 + run.monitor.report.products - products) as f64;
        (0..sizes.len()).for_each(|j| of_columns[j] = sizes[j] * dw[j]);
        run.passes(1, |scratch| rows.design.multiply(dw, dz, scratch))
    }

    /// The factor on the ridge of `design`. With l1, its weights hold the whole ridge.
    fn shift(&self, rows: &DataIterate) -> f64 {
        if self.sizes.is_empty() { rows.hessian().shift } else { 1.0 }
    }

    fn gap_after(&self, length: f64, run: &mut Run) -> Result<f64> {
        run.space.sum_over_rows(self.pieces.iter().map(|it| it.complementarity(length)).sum())
    }

    /// Raises the lower bound by the rows' slopes a. If it lags far behind the path's `gap`, the
    /// cause is the error in l2·w + Xᵀa = 0, which one more solve removes.
    fn raise_bound(&mut self, gap: f64, at: &mut State, run: &mut Run) -> Result<()> {
        let is_refined = gap < 0.01 * (at.value() - at.lower_bound).min(at.value());
        if is_refined {
            self.solve_for(LossPiece::slope, at.rows(), run)?;
        }
        let a = self.dual.cleared(self.dz.len(), run)?;
        vector::multiply(a, f64::from(is_refined), &self.curvature, &self.dz);
        self.pieces.iter().for_each(|piece| a[piece.row] += piece.slope());
        at.lower_bound = at.lower_bound.max(self.dual.bound(at.rows(), is_refined, run)?);
        Ok(())
    }
}

impl Minimizer for Interior<'_> {
    fn method(&self) -> Method {
        Method::Newton
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        for _ in 0..MAX_SILENT_STEPS {
            let gap = self.step(at.rows(), run)?;
            if gap.is_nan() {
                break;
            }
            let before = at.value();
            at.offer(&self.w, run)?;
            if gap <= at.value() {
                self.raise_bound(gap, at, run)?;
            }
            if at.value() < before || gap <= 0.01 * at.value() {
                return if gap > 1e-4 * at.noise() { Ok(()) } else { Err(path_has_ended()) };
            }
        }
        if self.gap_after(0.0, run)?.is_nan() { Err(path_has_ended()) } else { Ok(()) }
    }

    fn work(&self) -> f64 {
        self.work
    }
}

fn path_has_ended() -> Error {
    Error::stalled("the gap has fallen to rounding")
}

impl<'a> Interior<'a> {
    /// Follows the path of a lasso to its end, and moves there if f is lower. No weight is then exactly
    /// zero, which is left to a proximal step. `hessian` must be by columns.
    pub(crate) fn approach_lasso(hessian: Formed, at: &mut State, run: &mut Run) -> Result<()> {
        let lasso = at.kinks().separable().expect("a lasso is separable");
        let mut path = Self::new(Metric::Formed(hessian), at.rows(), run)?;
        path.add_l1(lasso, at.rows(), run)?;
        for _ in 0..MAX_STEPS {
            let gap = path.step(at.rows(), run)?;
            if gap.is_nan() {
                break;
            }
            at.offer(&path.w, run)?;
            if gap <= END * at.value() {
                break;
            }
        }
        Ok(())
    }

    fn add_l1(&mut self, lasso: &dyn Separable, rows: &DataIterate, run: &mut Run) -> Result<()> {
        let (m, n, total) = (rows.cost.len(), rows.data.matrix.columns(), vector::sum(&rows.cost));
        self.sizes = run.zeros(self.w.len())?;
        let gram = Gram { design: &rows.design, weight: &rows.cost, shift: 0.0 };
        gram.diagonal(1.0 / total, &mut self.sizes, run)?;
        self.sizes.truncate(n);
        self.sizes.iter_mut().for_each(|it| *it = if it.is_normal() { it.sqrt() } else { 1.0 });
        // These pieces get at least the rows' mean weight. With less, their kinks would be sharp
        // all along the path.
        let usual = self.weight / self.pieces.len() as f64;
        for (j, sign) in (0..n).flat_map(|j| [(j, -1.0), (j, 1.0)]) {
            let (l1, size) = (lasso.rise(j, &[0.0], &[1.0]), self.sizes[j]);
            if l1 > 0.0 {
                let (t, absolute) = (sign * size * self.w[j], Criterion::new(Loss::Absolute));
                let piece = LossPiece::new(m + j, sign, t, l1 / size, &absolute, self.scale)
                    .enlarged(usual);
                self.weight += piece.weight();
                memory::push(&mut self.pieces, piece)?;
            }
        }
        run.resize(m + n, [&mut self.dz, &mut self.curvature])
    }

    pub(crate) fn new(metric: Metric<'a>, rows: &DataIterate, run: &mut Run) -> Result<Self> {
        let (Criterion { loss, epsilon, .. }, y) = (rows.data.criterion, &rows.data.y);
        let epsilon =
            if loss.properties().parameter == Some(Parameter::Epsilon) { epsilon } else { 0.0 };
        let residual = |row: usize| rows.predictions(false)[row] - y[row];
        let counted = (0..y.len()).filter(|&row| rows.cost[row] > 0.0);
        let mut sums = [
            counted.clone().map(|row| rows.cost[row] * residual(row).abs()).sum(),
            vector::sum(&rows.cost),
        ];
        run.space.sum_rows(&mut sums)?;
        let scale =
            if loss.classifies() { 1.0 } else { (sums[0] / sums[1]).max(epsilon).max(1e-150) };
        let sides = counted
            .flat_map(|row| [(row, -1.0), (row, 1.0)])
            .filter(|&(row, sign)| !loss.classifies() || sign != y[row]);
        let piece = |(row, sign): (usize, f64)| {
            let t = sign * residual(row) - epsilon;
            Ok(LossPiece::new(row, sign, t, rows.cost[row], &rows.data.criterion, scale))
        };
        let pieces = run.space.agree(memory::try_collect(sides.map(piece)))?;
        let weight = run.space.sum_over_rows(pieces.iter().map(LossPiece::weight).sum())?;
        Ok(Self {
            pieces,
            weight,
            scale,
            sizes: Vec::new(),
            design: rows.design.clone(),
            w: run.space.agree(memory::copy(rows.x()))?,
            dw: run.zeros(rows.x().len())?,
            dz: run.zeros(y.len())?,
            curvature: run.zeros(y.len())?,
            metric,
            stepper: Stepper::default(),
            dual: DualPoint::default(),
            work: 0.0,
        })
    }
}
