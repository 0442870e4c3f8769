//! Coordinate descent on gᵀd + ½dᵀ(l2·I + XᵀDX)·d + r(x + d), over one output's part of the working set.
//!
//! The intercept is minimised out after every step, which centres the columns without touching
//! them. A block of several columns takes a proximal step under a multiple of its diagonal. The
//! gain of a sweep is Σ curvature·step², which is in proportion to the model's decrease.
//!
//! Sweeps over the whole set alternate with sweeps over its support. Where it pays, those run on the
//! formed XᵀDX, as in Friedman, Hastie and Tibshirani, "Regularization paths for generalized linear
//! models via coordinate descent" (2010), section 2.2.

use super::anderson::Anderson;
use super::working_set::Part;
use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::{Covariance, RowRef};
use crate::problem::{DataIterate, Direction, Iterate, Separable};
use crate::run::Run;
use crate::sys::memory;
use crate::sys::simd::{Level, vectorized};

/// A column's variance counts as at least this ratio to its square. Any less may be rounding.
const LEAST_VARIANCE: f64 = 1e-12;
/// The sweeps over the support between two over the set, and the most such rounds.
const DEPTH: usize = 5;
pub(super) const MAX_ROUNDS: usize = 40;
/// The most sweeps in a round on the formed matrix.
const MAX_FORMED_SWEEPS: usize = 1000;

/// A block's curvature is raised if that along its step is this many times as large.
const UNDERRATED: f64 = 1.3;

pub(super) struct Model<'a> {
    penalty: &'a dyn Separable,
    set: &'a Part,
    rows: &'a DataIterate,
    /// The output's first variable, and D.
    first: usize,
    curve: &'a [f64],
    columns: Vec<Column<'a>>,
    /// The set's variables, and the curvature that each one's step assumes.
    x: Vec<f64>,
    curvature: Vec<f64>,
    /// The places of the blocks that were not zero after the last full sweep.
    support: Vec<usize>,
    /// D·X·d plus the other outputs' coupling term, and the best change of the intercept.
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

/// The support's rows of XᵀDX, and their products with d.
struct SupportGram<'a> {
    square: &'a [f64],
    products: Vec<f64>,
    /// The row of the block that is being visited.
    row: usize,
}

struct Column<'a> {
    entries: RowRef<'a>,
    length: usize,
    start: f64,
    gradient: f64,
    /// Its inner product with D.
    sum: f64,
    /// Its ridge, and its damping.
    l2: f64,
}

impl<'a> Model<'a> {
    pub(super) fn new(
        penalty: &'a dyn Separable,
        set: &'a Part,
        rows: &'a DataIterate,
        (output, curve): (usize, &'a [f64]),
        damping: f64,
    ) -> Result<Self> {
        let held = rows.columns.as_ref().expect("the set was chosen");
        let first = output * rows.design.stride();
        let total = vector::sum(curve);
        let per_total = if rows.design.intercept && total.is_normal() { 1.0 / total } else { 0.0 };
        let (count, entries) = (set.columns.len(), held.get(&set.columns)?);
        let (mut columns, mut curvature) =
            (memory::with_capacity(count)?, memory::with_capacity(count)?);
        vectorized!(|level| for (&j, &entries) in set.columns.iter().zip(&entries) {
            let sum = if per_total > 0.0 { entries.dot(level, curve) } else { 0.0 };
            let (square, mut l2) =
                (entries.weighted_square(level, curve), rows.hessian().shift_at(j as usize));
            if damping > 0.0 {
                l2 += damping * entries.weighted_square(level, &rows.cost);
            }
            curvature.push(
                (l2 + (square - sum * per_total * sum).max(LEAST_VARIANCE * square)).max(1e-290),
            );
            let (start, gradient) =
                (rows.x()[first + j as usize], rows.gradient()[first + j as usize]);
            columns.push(Column { entries, length: held.entries(j), start, gradient, sum, l2 });
        });
        let widest = set.blocks.iter().map(|(_, members)| members.len()).max().unwrap_or(0);
        Ok(Self {
            penalty,
            set,
            rows,
            first,
            curve,
            x: memory::collect(columns.iter().map(|column| column.start))?,
            columns,
            curvature,
            support: memory::with_capacity(set.blocks.len())?,
            weighted: memory::zeros(curve.len())?,
            intercept: 0.0,
            per_total,
            uniform: curve.first().copied().filter(|first| curve.iter().all(|it| it == first)),
            before: memory::zeros(widest)?,
            slopes: memory::zeros(widest)?,
            work: 0,
        })
    }

    /// Sweeps until a full sweep's gain is ξ² times the first's, and says whether it got there.
    pub(super) fn descend(
        &mut self,
        xi: f64,
        covariance: &mut Covariance,
        run: &mut Run,
    ) -> Result<bool> {
        covariance.set_weight(self.curve)?;
        self.fit_intercept();
        let mut gain = self.sweep_all();
        let enough = xi * xi * gain;
        for _ in 0..MAX_ROUNDS {
            if gain <= enough {
                break;
            }
            run.check_clock()?;
            if !self.sweep_formed(covariance, enough)? {
                let before = self.work;
                self.sweep_and_extrapolate(enough)?;
                covariance.wanted += self.work - before;
            }
            gain = self.sweep_all();
        }
        run.monitor.report.passes += self.passes() as u64;
        Ok(gain <= enough)
    }

    /// Takes a full sweep and one over the support, after the other outputs have moved the rows'
    /// slopes by `pull`. `t` is the change in this output's z, before and after. Returns the full
    /// sweep's gain.
    pub(super) fn respond(&mut self, pull: &[f64], t: &mut [f64]) -> f64 {
        let (rows, b) = (self.curve.iter().zip(pull).zip(&*t), self.intercept);
        self.weighted
            .iter_mut()
            .zip(rows)
            .for_each(|(out, ((d, pull), t))| *out = d * (t - b) + pull);
        let gain = self.fit_intercept() + self.sweep_all();
        self.sweep_support(None);
        self.image(&self.x, |j| self.columns[j].start, t);
        t.iter_mut().for_each(|t| *t += self.intercept);
        gain
    }

    /// The passes over the matrix that the sweeps amount to.
    pub(super) fn passes(&self) -> f64 {
        self.work as f64 / self.rows.data.matrix.nonzeros().max(1) as f64
    }

    /// Sets the intercept to its best, and returns ΣD·step².
    fn fit_intercept(&mut self) -> f64 {
        if self.per_total == 0.0 {
            return 0.0;
        }
        let slope = self.rows.gradient()[self.first + self.rows.data.matrix.columns()];
        let best = -(slope + vector::sum(&self.weighted)) * self.per_total;
        (best - std::mem::replace(&mut self.intercept, best)).powi(2) / self.per_total
    }

    /// Writes its variables into the whole point.
    pub(super) fn write(&self, point: &mut [f64]) {
        let own = &mut point[self.first..][..self.rows.design.stride()];
        self.set.columns.iter().zip(&self.x).for_each(|(&j, &x)| own[j as usize] = x);
        own[self.rows.data.matrix.columns()..].iter_mut().for_each(|b| *b += self.intercept);
    }

    fn sweep_and_extrapolate(&mut self, enough: f64) -> Result<()> {
        let mut anderson = Anderson::default();
        anderson.record(&self.x)?;
        for _ in 0..DEPTH {
            if self.sweep_support(None) <= enough {
                return Ok(());
            }
            anderson.record(&self.x)?;
        }
        anderson.extrapolate(&self.curvature)?.map_or(Ok(()), |point| self.offer(point))
    }

    /// Sweeps on the support's formed XᵀDX if that pays, and says whether it did. The matrix must
    /// be smaller than the columns, and cost no more than this round and those since it was last
    /// formed.
    fn sweep_formed(&mut self, covariance: &mut Covariance, enough: f64) -> Result<bool> {
        let mut support = memory::with_capacity(self.x.len())?;
        support.extend(self.support.iter().flat_map(|&place| self.set.blocks[place].1.clone()));
        let numbers = memory::collect(support.iter().map(|&j| self.set.columns[j]))?;
        let pass: usize = support.iter().map(|&j| self.columns[j].length).sum();
        let (size, cost) =
            (support.len().pow(2), (covariance.passes(&numbers) * pass as f64) as usize);
        // A sweep reads each column twice, and so does an extrapolation.
        let round = 2 * (DEPTH + 1) * pass;
        if size == 0
            || size > pass.min(self.rows.data.matrix.nonzeros() / 2)
            || cost > covariance.wanted + round
        {
            return Ok(false);
        }
        let entries = memory::collect(support.iter().map(|&j| self.columns[j].entries))?;
        let mut products = memory::with_capacity(support.len())?;
        vectorized!(|level| for column in &entries {
            products.push(column.dot(level, &self.weighted));
        });
        let mut formed =
            SupportGram { square: covariance.form(&numbers, &entries)?, products, row: 0 };
        let before = memory::copy(&self.x)?;
        // These sweeps are cheap, so a tighter test is worth it to spare a later round.
        let enough = 1e-3 * enough;
        for _ in 0..(4 * round / size).min(MAX_FORMED_SWEEPS) {
            if self.sweep_support(Some(&mut formed)) <= enough {
                break;
            }
        }
        vectorized!(|level| for &j in &support {
            self.spread(level, j, self.x[j] - before[j]);
        });
        self.work += cost + pass;
        Ok(true)
    }

    fn sweep_all(&mut self) -> f64 {
        let (mut gain, blocks) = (0.0, &self.set.blocks);
        vectorized!(|level| for place in 0..blocks.len() {
            gain += self.visit(level, place, None, true);
        });
        self.support.clear();
        self.support.extend(
            (0..blocks.len())
                .filter(|&place| self.x[blocks[place].1.clone()].iter().any(|&x| x != 0.0)),
        );
        gain
    }

    fn sweep_support(&mut self, mut formed: Option<&mut SupportGram>) -> f64 {
        let mut gain = 0.0;
        formed.iter_mut().for_each(|formed| formed.row = 0);
        vectorized!(|level| for k in 0..self.support.len() {
            gain += self.visit(level, self.support[k], formed.as_deref_mut(), false);
        });
        gain
    }

    /// The model's slope in the set's variable j, less the term of D·X·d.
    #[inline(always)]
    fn known_slope(&self, j: usize) -> f64 {
        let Column { start, gradient, sum, l2, .. } = self.columns[j];
        gradient + l2 * (self.x[j] - start) + sum * self.intercept
    }

    #[inline(always)]
    fn slope(&mut self, level: Level, j: usize) -> f64 {
        self.work += self.columns[j].length;
        self.known_slope(j) + self.columns[j].entries.dot(level, &self.weighted)
    }

    /// Adds a step in the set's variable j to D·X·d.
    #[inline(always)]
    fn spread(&mut self, level: Level, j: usize, step: f64) {
        let (column, curve) = (&self.columns[j], self.curve);
        match self.uniform {
            Some(curve) => column.entries.add_to(level, curve * step, &mut self.weighted),
            None => column.entries.add_weighted_to(level, step, curve, &mut self.weighted),
        }
        self.work += column.length;
    }

    /// Steps in one block, and returns the gain. If it `checks`, a block of several columns raises
    /// its curvature to that along the step.
    #[inline(always)]
    fn visit(
        &mut self,
        level: Level,
        place: usize,
        mut formed: Option<&mut SupportGram>,
        checks: bool,
    ) -> f64 {
        let (block, members) = self.set.blocks[place].clone();
        for (k, j) in members.clone().enumerate() {
            self.before[k] = self.x[j];
            self.slopes[k] = match &formed {
                Some(formed) => self.known_slope(j) + formed.products[formed.row + k],
                None => self.slope(level, j),
            };
            self.x[j] -= self.slopes[k] / self.curvature[j];
        }
        self.penalty.scaled_prox(
            block,
            &self.curvature[members.clone()],
            &mut self.x[members.clone()],
        );
        let mut gain = 0.0;
        for (k, j) in members.clone().enumerate() {
            let step = self.x[j] - self.before[k];
            if step != 0.0 {
                match &mut formed {
                    Some(SupportGram { square, products, row }) => {
                        let size = products.len();
                        vector::add_kernel(products, step, &square[(*row + k) * size..][..size]);
                    }
                    None => self.spread(level, j, step),
                }
                self.intercept -= step * self.columns[j].sum * self.per_total;
                gain += self.curvature[j] * step * step;
            }
        }
        if let Some(formed) = formed {
            formed.row += members.len();
        }
        if checks && members.len() > 1 && gain > 0.0 {
            let mut observed = 0.0;
            for (k, j) in members.clone().enumerate() {
                observed += (self.slope(level, j) - self.slopes[k]) * (self.x[j] - self.before[k]);
            }
            let shortfall = (observed / gain).min(members.len() as f64);
            if shortfall > UNDERRATED {
                self.curvature[members].iter_mut().for_each(|it| *it *= shortfall);
            }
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

    /// Moves to the point, projected onto the smooth piece of r, if the model is lower there.
    fn offer(&mut self, mut point: Vec<f64>) -> Result<()> {
        let (curve, mut change) = (self.curve, 0.0);
        for (block, members) in &self.set.blocks {
            let (x, point) = (&self.x[members.clone()], &mut point[members.clone()]);
            self.penalty.retract_block(*block, x, point);
            change += self.penalty.rise(*block, x, point);
        }
        for (j, step) in point.iter().zip(&self.x).map(|(to, from)| to - from).enumerate() {
            change += step * (self.known_slope(j) + 0.5 * self.columns[j].l2 * step);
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

    /// Returns the whole point x, and sets the image of the move to it. Where it can, that image is
    /// X·x − z, which also removes any drift in z, and the second result is true.
    pub(super) fn finish(self, d: &mut Direction) -> Result<(Vec<f64>, bool)> {
        let ([_, image], mut point) = (d.edit_with_image(), memory::copy(self.rows.x())?);
        self.write(&mut point);
        // Without bounds the set holds every nonzero. ‖x‖₁ must also keep half of its size.
        let shrinkage =
            self.columns.iter().zip(&self.x).map(|(it, x)| it.start.abs() - 2.0 * x.abs());
        let removes_drift = self.rows.data.bounds.is_none() && shrinkage.sum::<f64>() <= 0.0;
        self.image(&self.x, |j| if removes_drift { 0.0 } else { self.columns[j].start }, image);
        for b in self.rows.design.intercepts() {
            let shift = point[b] - if removes_drift { 0.0 } else { self.rows.x()[b] };
            image.iter_mut().for_each(|z| *z += shift);
        }
        if removes_drift {
            self.rows.data.add_offset(image);
            vector::add(image, -1.0, self.rows.predictions(false));
        }
        Ok((point, removes_drift))
    }
}
