//! Coordinate descent on gᵀd + ½dᵀ(l2·I + XᵀDX)·d + r(x + d), over the working set.
//!
//! The intercept is kept at its best throughout, which centres the columns without touching them. A
//! block of several columns takes a proximal step under a multiple of its diagonal.

use super::anderson::Anderson;
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::RowRef;
use crate::problem::{DataIterate, Direction, Iterate, Separable};
use crate::run::Run;
use crate::sys::memory;
use crate::sys::simd::{Level, vectorized};

/// The least share of a column's square that counts as its variance. The rest may be rounding.
const LEAST_VARIANCE: f64 = 1e-12;

pub(super) struct Model<'a> {
    penalty: &'a dyn Separable,
    set: &'a WorkingSet,
    rows: &'a DataIterate,
    columns: Vec<Column<'a>>,
    /// The set's variables, and the curvature that each one's step assumes.
    x: Vec<f64>,
    curvature: Vec<f64>,
    /// The places of the blocks that were not zero after the last full sweep.
    support: Vec<usize>,
    /// D·X·d, and the best change of the intercept.
    weighted: Vec<f64>,
    intercept: f64,
    /// 1 / ΣD if there is an intercept, and otherwise 0.
    per_total: f64,
    /// D, if it is the same in every row.
    uniform: Option<f64>,
    /// A block's variables as they were, and its slopes.
    before: Vec<f64>,
    slopes: Vec<f64>,
    /// The entries that sweeps have read.
    work: usize,
}

struct Column<'a> {
    entries: RowRef<'a>,
    length: usize,
    start: f64,
    gradient: f64,
    /// Its inner product with D.
    sum: f64,
}

impl<'a> Model<'a> {
    pub(super) fn new(
        penalty: &'a dyn Separable,
        set: &'a WorkingSet,
        rows: &'a DataIterate,
    ) -> Result<Self> {
        let (curve, l2, held) = (
            rows.hessian().weight,
            rows.data.criterion.l2,
            rows.columns.as_ref().expect("the set was chosen"),
        );
        let total = vector::sum(curve);
        let per_total = if rows.design.intercept && total.is_normal() { 1.0 / total } else { 0.0 };
        let (count, entries) = (set.variables.len(), held.get(&set.variables)?);
        let (mut columns, mut curvature) =
            (memory::with_capacity(count)?, memory::with_capacity(count)?);
        vectorized!(|level| for (&j, &entries) in set.variables.iter().zip(&entries) {
            let sum = if per_total > 0.0 { entries.dot(level, curve) } else { 0.0 };
            let square = entries.weighted_square(level, curve);
            curvature.push(
                (l2 + (square - sum * per_total * sum).max(LEAST_VARIANCE * square)).max(1e-290),
            );
            let (start, gradient) = (rows.x()[j as usize], rows.gradient()[j as usize]);
            columns.push(Column { entries, length: held.entries(j), start, gradient, sum });
        });
        let widest = set.blocks.iter().map(|(_, members)| members.len()).max().unwrap_or(0);
        Ok(Self {
            penalty,
            set,
            rows,
            x: memory::collect(columns.iter().map(|column| column.start))?,
            columns,
            curvature,
            support: memory::with_capacity(set.blocks.len())?,
            weighted: memory::zeros(curve.len())?,
            intercept: rows.design.intercepts().map(|b| -rows.gradient()[b] * per_total).sum(),
            per_total,
            uniform: curve.first().copied().filter(|first| curve.iter().all(|it| it == first)),
            before: memory::zeros(widest)?,
            slopes: memory::zeros(widest)?,
            work: 0,
        })
    }

    /// Sweeps until one gains ξ² of what the first did, and says whether that came in time.
    pub(super) fn descend(&mut self, xi: f64, run: &mut Run) -> Result<bool> {
        let k = crate::minimize::knob;
        let (depth, rounds) = (k("DEPTH", 5.0) as usize, k("ROUNDS", 40.0) as usize);
        let (mut gain, mut anderson) = (self.sweep_all(), Anderson::default());
        let enough = xi * xi * gain;
        for _ in 0..rounds {
            if gain <= enough {
                break;
            }
            run.check_clock()?;
            anderson.record(&self.x)?;
            for _ in 0..depth {
                if gain > enough {
                    gain = self.sweep_support();
                    anderson.record(&self.x)?;
                }
            }
            if let Some(point) = anderson.extrapolate(&self.curvature)?.filter(|_| gain > enough) {
                self.offer(point)?;
            }
            gain = self.sweep_all();
        }
        run.monitor.report.passes += (self.work / self.rows.data.matrix.nonzeros().max(1)) as u64;
        Ok(gain <= enough)
    }

    fn sweep_all(&mut self) -> f64 {
        let (mut gain, blocks) = (0.0, &self.set.blocks);
        vectorized!(|level| for place in 0..blocks.len() {
            gain += self.visit(level, place, true);
        });
        self.support.clear();
        self.support.extend(
            (0..blocks.len())
                .filter(|&place| self.x[blocks[place].1.clone()].iter().any(|&x| x != 0.0)),
        );
        gain
    }

    fn sweep_support(&mut self) -> f64 {
        let mut gain = 0.0;
        vectorized!(|level| for k in 0..self.support.len() {
            gain += self.visit(level, self.support[k], false);
        });
        gain
    }

    /// The model's slope in the set's variable j, less the term of D·X·d.
    #[inline(always)]
    fn known_slope(&self, j: usize) -> f64 {
        let Column { start, gradient, sum, .. } = self.columns[j];
        gradient + self.rows.data.criterion.l2 * (self.x[j] - start) + sum * self.intercept
    }

    #[inline(always)]
    fn slope(&mut self, level: Level, j: usize) -> f64 {
        self.work += self.columns[j].length;
        self.known_slope(j) + self.columns[j].entries.dot(level, &self.weighted)
    }

    /// Steps in one block, and returns Σ curvature·step². If it `checks`, a block of several raises
    /// its curvature to what the step has met.
    #[inline(always)]
    fn visit(&mut self, level: Level, place: usize, checks: bool) -> f64 {
        let (block, members) = self.set.blocks[place].clone();
        for (k, j) in members.clone().enumerate() {
            (self.before[k], self.slopes[k]) = (self.x[j], self.slope(level, j));
            self.x[j] -= self.slopes[k] / self.curvature[j];
        }
        self.penalty.scaled_prox(
            block,
            &self.curvature[members.clone()],
            &mut self.x[members.clone()],
        );
        let mut gain = 0.0;
        for (k, j) in members.clone().enumerate() {
            let (step, column) = (self.x[j] - self.before[k], &self.columns[j]);
            if step != 0.0 {
                match self.uniform {
                    Some(curve) => column.entries.add_to(level, curve * step, &mut self.weighted),
                    None => column.entries.add_weighted_to(
                        level,
                        step,
                        self.rows.hessian().weight,
                        &mut self.weighted,
                    ),
                }
                self.intercept -= step * column.sum * self.per_total;
                self.work += column.length;
                gain += self.curvature[j] * step * step;
            }
        }
        if checks && members.len() > 1 && gain > 0.0 {
            let mut met = 0.0;
            for (k, j) in members.clone().enumerate() {
                met += (self.slope(level, j) - self.slopes[k]) * (self.x[j] - self.before[k]);
            }
            let shortfall = (met / gain).min(members.len() as f64);
            self.curvature[members]
                .iter_mut()
                .filter(|_| shortfall > 1.3)
                .for_each(|it| *it *= shortfall);
        }
        gain
    }

    /// out ← X·(to − from), and returns what that move does to the best intercept.
    fn image(&self, to: &[f64], from: impl Fn(usize) -> f64, out: &mut [f64]) -> f64 {
        let mut shift = 0.0;
        out.fill(0.0);
        vectorized!(|level| for (j, column) in self.columns.iter().enumerate() {
            column.entries.add_to(level, to[j] - from(j), out);
            shift -= (to[j] - from(j)) * column.sum * self.per_total;
        });
        shift
    }

    /// Moves to the point, kept within the piece of r, if the model is lower there.
    fn offer(&mut self, mut point: Vec<f64>) -> Result<()> {
        let (curve, mut change) = (self.rows.hessian().weight, 0.0);
        for (block, members) in &self.set.blocks {
            let (x, point) = (&self.x[members.clone()], &mut point[members.clone()]);
            self.penalty.retract_block(*block, x, point);
            change += self.penalty.rise(*block, x, point);
        }
        for (j, step) in point.iter().zip(&self.x).map(|(to, from)| to - from).enumerate() {
            change += step * (self.known_slope(j) + 0.5 * self.rows.data.criterion.l2 * step);
        }
        let mut image = memory::zeros(curve.len())?;
        let shift = self.image(&point, |j| self.x[j], &mut image);
        change += vector::sum_kernel(curve.len(), |i| {
            image[i] * self.weighted[i] + 0.5 * curve[i] * (image[i] + shift).powi(2)
        });
        if change < 0.0 {
            self.weighted
                .iter_mut()
                .zip(curve.iter().zip(image))
                .for_each(|(it, (curve, image))| *it += curve * image);
            (self.x, self.intercept) = (point, self.intercept + shift);
        }
        Ok(())
    }

    /// Returns the whole point, and sets the image of the move to it. Where the set holds all that is
    /// not zero, the image also mends any drift in X·x, and the second result is true.
    pub(super) fn finish(self, d: &mut Direction) -> Result<(Vec<f64>, bool)> {
        let ([_, image], mut point) = (d.edit_with_image(), memory::copy(self.rows.x())?);
        self.set.variables.iter().zip(&self.x).for_each(|(&j, &x)| point[j as usize] = x);
        let mends = self.rows.data.bounds.is_none()
            && self
                .columns
                .iter()
                .zip(&self.x)
                .map(|(it, x)| it.start.abs() - 2.0 * x.abs())
                .sum::<f64>()
                <= 0.0;
        self.image(&self.x, |j| if mends { 0.0 } else { self.columns[j].start }, image);
        for b in self.rows.design.intercepts() {
            point[b] += self.intercept;
            let shift = point[b] - if mends { 0.0 } else { self.rows.x()[b] };
            image.iter_mut().for_each(|z| *z += shift);
        }
        if mends {
            vector::add(image, -1.0, self.rows.predictions(false));
        }
        Ok((point, mends))
    }
}
