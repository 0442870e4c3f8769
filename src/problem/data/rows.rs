//! The loss and its derivatives on every row at one point, and their sums along a span.

use std::ops::Range;

use crate::error::Result;
use crate::linalg::vector::{add_kernel, dot_kernel};
use crate::matrix::{Diagonal, RowHessian};
use crate::problem::direction::Direction;
use crate::problem::iterate::{Local, MAX_SPAN, Order};
use crate::problem::loss::Criterion;
use crate::run::Run;
use crate::sys::simd::vectorized;
use crate::sys::{memory, pool};

/// Rows handled at a time, so that the images of a whole span stay in L1.
const TILE: usize = 256;
/// The fewest rows that are worth a thread.
const GRAIN: usize = 1500;
const MAX_PARTS: usize = 16;
const ONES: [f64; TILE] = [1.0; TILE];
/// The length of [`RowSums`].
const MAX_SUMS: usize = 2 + MAX_SPAN * (MAX_SPAN + 3) / 2;

/// What the loss needs beside z.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a> {
    pub(super) criterion: &'a Criterion,
    pub(super) y: &'a [f64],
    pub(super) cost: &'a [f64],
}

/// The total loss and its change, then slopes, then a triangle of curvatures: one sum across ranks.
#[derive(Clone, Copy)]
pub(super) struct RowSums([f64; MAX_SUMS]);

impl RowSums {
    const ZERO: Self = Self([0.0; MAX_SUMS]);

    /// Adds the derivatives along the span on one tile of rows.
    #[inline(always)]
    fn add_derivatives(
        &mut self,
        span: &[Direction],
        tile: Range<usize>,
        (hessian, outputs): (&dyn RowHessian, usize),
        slope: &[f64],
        curve: &[f64],
        order: Order,
    ) -> Result<()> {
        if order == Order::Value {
            return Ok(());
        }
        let (slopes, mut curvatures) = self.0[2..].split_at_mut(span.len());
        let (mut usual, mut large) =
            ([0.0; TILE], memory::zeros(if outputs > TILE { outputs } else { 0 })?);
        let weighted = if large.is_empty() { &mut usual[..] } else { &mut large };
        for (i, direction) in span.iter().enumerate() {
            let image = &direction.image[tile.clone()];
            slopes[i] += dot_kernel(slope, image);
            if order == Order::Curvature {
                let weighted = &mut weighted[..image.len()];
                hessian.multiply(outputs, curve, image, weighted);
                for (sum, other) in curvatures.iter_mut().zip(&span[..=i]) {
                    *sum += dot_kernel(weighted, &other.image[tile.clone()]);
                }
                curvatures = &mut curvatures[i + 1..];
            }
        }
        Ok(())
    }

    /// Does `work` on each part, and adds up the parts in order and then over the ranks.
    fn over<T>(
        mut parts: impl ExactSizeIterator<Item = T> + Send,
        (directions, order): (usize, Order),
        work: impl Fn(T, &mut Self) -> Result<()> + Sync,
        run: &mut Run,
    ) -> Result<Self> {
        let used = 2 + match order {
            Order::Value => 0,
            Order::Slope => directions,
            Order::Curvature => directions * (directions + 3) / 2,
        };
        let mut total = Self::ZERO;
        let outcome = if parts.len() <= 1 {
            parts.try_for_each(|part| work(part, &mut total))
        } else {
            let partial = &mut [const { (Self::ZERO, Ok(())) }; MAX_PARTS][..parts.len()];
            pool::each(parts.zip(&mut *partial), |(part, (sums, it))| *it = work(part, sums));
            partial.iter().for_each(|(sums, _)| add_kernel(&mut total.0[..used], 1.0, &sums.0));
            partial.iter().try_for_each(|(_, outcome)| outcome.clone())
        };
        run.space.stop_on(outcome)?;
        run.space.sum_rows(&mut total.0[..used])?;
        Ok(total)
    }

    pub(super) fn to_local(self, directions: usize, order: Order) -> Local {
        let mut local = Local { change: self.0[1], ..Local::default() };
        let (slopes, curvatures) = self.0[2..].split_at(directions);
        local.slope[..directions].copy_from_slice(slopes);
        if order == Order::Curvature {
            let pairs = (0..directions).flat_map(|i| (0..=i).map(move |j| (i, j)));
            for ((i, j), &sum) in pairs.zip(curvatures) {
                (local.curvature[i][j], local.curvature[j][i]) = (sum, sum);
            }
        }
        local
    }
}

/// For each row, z and its cost times the loss, the loss's slopes and the weights of its Hessian.
pub(super) struct Rows {
    pub(super) z: Vec<f64>,
    loss: Vec<f64>,
    pub(super) slope: Vec<f64>,
    pub(super) curve: Vec<f64>,
    /// The loss over all ranks.
    pub(super) total: f64,
    /// The outputs of one row, whose z, slopes and weights each lie side by side.
    outputs: usize,
    /// What `curve` stands for, once the rows have been evaluated.
    hessian: &'static dyn RowHessian,
}

impl Rows {
    pub(super) fn new(rows: usize, outputs: usize, run: &mut Run) -> Result<Self> {
        let (loss, [mut z, mut slope, mut curve]) = (run.zeros(rows)?, Default::default());
        run.resize(rows * outputs, [&mut z, &mut slope, &mut curve])?;
        Ok(Self { z, loss, slope, curve, total: 0.0, outputs, hessian: &Diagonal })
    }

    /// The number of z in a thread's part, and in a tile. Both hold whole rows.
    fn sizes(&self) -> [usize; 2] {
        let part = self.loss.len().div_ceil(pool::parts(self.z.len(), GRAIN).min(MAX_PARTS));
        [part, TILE / self.outputs].map(|rows| rows.max(1) * self.outputs)
    }

    /// Evaluates the rows at `from` + Σ tᵢ·spanᵢ, or with an empty span at the z that they hold.
    pub(super) fn evaluate(
        &mut self,
        from: &Self,
        targets: Targets,
        span: &[Direction],
        t: &[f64],
        order: Order,
        run: &mut Run,
    ) -> Result<RowSums> {
        self.hessian = targets.criterion.row_hessian();
        let ([size, tile_size], outputs, hessian) = (self.sizes(), self.outputs, self.hessian);
        let derivatives = self.slope.chunks_mut(size).zip(self.curve.chunks_mut(size));
        let parts = self
            .z
            .chunks_mut(size)
            .zip(self.loss.chunks_mut(size / outputs))
            .zip(derivatives)
            .enumerate();
        type Part<'a> = (usize, ((&'a mut [f64], &'a mut [f64]), (&'a mut [f64], &'a mut [f64])));
        let work = |(part, ((z, loss), (slope, curve))): Part, sums: &mut RowSums| {
            vectorized!({
                for start in (0..z.len()).step_by(tile_size) {
                    let here = start..z.len().min(start + tile_size);
                    let tile = part * size + here.start..part * size + here.end;
                    let rows = |z: &Range<usize>| z.start / outputs..z.end / outputs;
                    let (z, loss) = (&mut z[here.clone()], &mut loss[rows(&here)]);
                    let (slope, curve) = (&mut slope[here.clone()], &mut curve[here]);
                    if !span.is_empty() {
                        z.copy_from_slice(&from.z[tile.clone()]);
                    }
                    for (direction, &t) in span.iter().zip(t) {
                        add_kernel(z, t, &direction.image[tile.clone()]);
                    }
                    let (y, cost) = (&targets.y[rows(&tile)], &targets.cost[rows(&tile)]);
                    targets.criterion.evaluate(z, y, cost, [loss, slope, curve]);
                    // The change is summed row by row: a difference of totals would lose its digits.
                    let change = &mut [0.0; TILE][..loss.len()];
                    let old = [
                        &from.z[tile.clone()],
                        &from.loss[rows(&tile)],
                        &from.slope[tile.clone()],
                        &from.curve[tile.clone()],
                    ];
                    targets.criterion.changes(old, [z, loss], change);
                    sums.0[0] += dot_kernel(loss, &ONES);
                    sums.0[1] += dot_kernel(change, &ONES);
                    sums.add_derivatives(span, tile, (hessian, outputs), slope, curve, order)?;
                }
                Ok(())
            })
        };
        let sums = RowSums::over(parts, (span.len(), order), work, run)?;
        self.total = sums.0[0];
        Ok(sums)
    }

    /// The derivatives along the span at these rows' own point.
    pub(super) fn derivatives(
        &self,
        span: &[Direction],
        order: Order,
        run: &mut Run,
    ) -> Result<RowSums> {
        let (rows, [size, tile_size]) = (self.z.len(), self.sizes());
        let work = |first: usize, sums: &mut RowSums| {
            let end = rows.min(first + size);
            vectorized!({
                for start in (first..end).step_by(tile_size) {
                    let tile = start..end.min(start + tile_size);
                    sums.add_derivatives(
                        span,
                        tile.clone(),
                        (self.hessian, self.outputs),
                        &self.slope[tile.clone()],
                        &self.curve[tile],
                        order,
                    )?;
                }
                Ok(())
            })
        };
        RowSums::over((0..rows).step_by(size), (span.len(), order), work, run)
    }
}
