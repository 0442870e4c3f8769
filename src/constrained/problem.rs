//! f and the constraints at a point, with their first derivatives.

use std::ops::Range;

use super::FEW;
use crate::error::{Error, Result, Status};
use crate::linalg::rows::Rows;
use crate::linalg::vector;
use crate::problem::{
    Callbacks, Constraining, Curvature, DataIterate, Differences, Domain, Evaluation, Iterate,
    Objective, Residuals, UNBOUNDED,
};
use crate::run::{Run, Settings};
use crate::sys::memory;
use crate::sys::random::Random;

/// A Jacobian that is given by products is formed if it has no more rows than this, or few columns.
const FEW_ROWS: usize = 20;
/// Otherwise the norms of its rows are estimated from so many products.
const PROBES: usize = 6;

#[derive(Default)]
pub(super) struct Point {
    /// x, f and ∇f.
    pub(super) f: Evaluation,
    /// The values and derivatives from each block's callbacks.
    pub(super) blocks: Vec<Evaluation>,
    pub(super) c: Vec<f64>,
    /// A row is empty if its block is known by products alone.
    pub(super) jacobian: Rows,
    /// The number of the evaluation that set this point.
    stamp: u64,
}

impl Point {
    /// Σⱼ|Jᵢⱼ·vⱼ|, for a row that is formed.
    pub(super) fn row_size(&self, i: usize, v: &[f64]) -> f64 {
        self.jacobian.row(i).map(|(j, entry)| (entry * v[j]).abs()).sum()
    }
}

/// The rows that the user added in one call: a matrix, or callbacks.
pub(super) struct Block<'a> {
    pub(super) rows: Range<usize>,
    linear: Option<&'a Rows>,
    callbacks: Option<Callbacks<'a>>,
    differences: Differences,
    is_formed: bool,
}

impl<'a> Block<'a> {
    /// Absent for a linear block.
    pub(super) fn residuals(&self) -> Option<&Residuals<'a>> {
        self.callbacks.as_ref()?.residuals()
    }
}

pub(super) struct Problem<'a> {
    pub(super) f: &'a Objective<'a>,
    pub(super) settings: &'a Settings,
    pub(super) n: usize,
    pub(super) m: usize,
    pub(super) ends: Vec<[f64; 2]>,
    pub(super) blocks: Vec<Block<'a>>,
    pub(super) differences: Differences,
    /// The iterate at the latest point, if f is over data.
    pub(super) data: Option<DataIterate>,
    /// The stamp of the latest evaluation. A callback for derivatives may assume that it is asked about that x.
    latest: u64,
}

impl<'a> Problem<'a> {
    /// The problem, and its start at x, which is within the bounds.
    pub(super) fn start(
        (f, settings): (&'a Objective<'a>, &'a Settings),
        x: &[f64],
        run: &mut Run,
    ) -> Result<(Self, Point)> {
        let (n, m) = (x.len(), f.constraint_count());
        let bounds = (0..n).map(|j| f.bounds().map_or(UNBOUNDED, |it| it.intervals()[j]));
        let rows = f.constraints.iter().flat_map(|it| it.ends.intervals().iter().copied());
        let blocks = f.constraints.iter().map(|it| {
            let callbacks = f.confine(it);
            let has_matrix =
                callbacks.iter().filter_map(|c| c.residuals()).all(Residuals::has_matrix);
            Block {
                rows: it.rows.clone(),
                linear: if let Constraining::Linear(a) = &it.function { Some(&**a) } else { None },
                callbacks,
                differences: Differences::default(),
                is_formed: has_matrix || it.rows.len() <= FEW_ROWS || n <= FEW,
            }
        });
        let mut problem = Self {
            f,
            settings,
            n,
            m,
            ends: memory::try_collect(bounds.chain(rows).map(Ok))?,
            blocks: memory::collect(blocks)?,
            differences: Differences::default(),
            data: f
                .data()
                .map(|data| DataIterate::start(data.clone(), x, false, run))
                .transpose()?,
            latest: 0,
        };
        let mut at = problem.point(run)?;
        at.f.x.copy_from_slice(x);
        let is_inside = problem.evaluate(&mut at, true, run)?;
        problem.differences.reset(at.f.value, settings);
        problem.blocks.iter_mut().for_each(|it| it.differences.reset(0.0, settings));
        if is_inside && problem.differentiate(&mut at, run)? {
            return Ok((problem, at));
        }
        if let Some(i) = at.c.iter().position(|c| !c.is_finite()) {
            return Err(Error::not_finite(format!(
                "x is outside the domain: at the x that was given, constraint {i}, counted from 0, is {}",
                at.c[i]
            )));
        }
        if at.blocks.iter().all(|it| it.value.is_finite()) {
            f.callbacks().map(|it| it.check_start(Domain::Outside, &at.f)).transpose()?;
        }
        Err(Error::not_finite(
            "x is outside the domain: the constraints' Jacobian is not finite there",
        ))
    }

    pub(super) fn point(&self, run: &mut Run) -> Result<Point> {
        let block = |it: &Block| Evaluation::new(if it.linear.is_some() { 0 } else { self.n }, run);
        let blocks = memory::try_collect(self.blocks.iter().map(block))?;
        Ok(Point {
            f: Evaluation::new(self.n, run)?,
            blocks,
            c: run.zeros(self.m)?,
            ..Point::default()
        })
    }

    pub(super) fn row_ends(&self) -> &[[f64; 2]] {
        &self.ends[self.n..]
    }

    pub(super) fn is_linear(&self) -> bool {
        self.blocks.iter().all(|it| it.linear.is_some())
    }

    /// Whether the whole Jacobian is at hand as a matrix.
    pub(super) fn is_formed(&self) -> bool {
        self.blocks.iter().all(|it| it.is_formed)
    }

    /// Whether some first derivative comes from differences.
    pub(super) fn is_differenced(&self) -> bool {
        let blocks = self.blocks.iter().filter_map(|it| it.callbacks.as_ref());
        self.f.callbacks().into_iter().chain(blocks).any(Callbacks::is_differenced)
    }

    /// Makes differences as accurate as they can be, from now on. Says whether that is a change.
    pub(super) fn refine_differences(&mut self) -> bool {
        self.blocks.iter_mut().for_each(|it| it.differences.is_careful = true);
        !std::mem::replace(&mut self.differences.is_careful, true) && self.is_differenced()
    }

    /// Projects the point onto the bounds, and finds c there. Says whether that is finite.
    pub(super) fn evaluate_constraints(&mut self, at: &mut Point, run: &mut Run) -> Result<bool> {
        self.f.bounds().iter().for_each(|bounds| bounds.project(&mut at.f.x));
        self.latest += 1;
        (at.stamp, at.f.value, at.f.has_gradient) = (self.latest, f64::NAN, false);
        let mut is_inside = true;
        for (block, own) in self.blocks.iter_mut().zip(&mut at.blocks) {
            let values = &mut at.c[block.rows.clone()];
            block.linear.iter().for_each(|a| a.multiply(&at.f.x, values));
            if let Some(c) = &block.callbacks {
                own.x.copy_from_slice(&at.f.x);
                let domain =
                    uncounted(run, |run| c.evaluate(own, false, &mut block.differences, run))?;
                is_inside &= domain == Domain::Inside;
                values.copy_from_slice(&own.residuals);
            }
        }
        Ok(is_inside && Domain::of(&at.c) == Domain::Inside)
    }

    /// The same for c and f. If the point `is_likely` to be accepted, the same call gives ∇f.
    pub(super) fn evaluate(
        &mut self,
        at: &mut Point,
        is_likely: bool,
        run: &mut Run,
    ) -> Result<bool> {
        if !self.evaluate_constraints(at, run)? {
            return Ok(false);
        }
        if let Some(rows) = &mut self.data {
            run.check_clock()?;
            if rows.jump(&at.f.x, f64::INFINITY, run)? {
                (at.f.value, at.f.has_gradient) = (rows.value(), true);
                at.f.gradient.copy_from_slice(rows.gradient());
            }
        } else if let Some(f) = self.f.callbacks() {
            let is_one_call = !f.is_differenced() && f.residuals().is_none();
            let with_gradient = is_one_call && (is_likely || self.settings.always_gradient);
            let _ = f.evaluate(&mut at.f, with_gradient, &mut self.differences, run)?;
        }
        Ok(at.f.value.is_finite())
    }

    /// Evaluates and differentiates at the point again, unless the latest evaluation was there.
    pub(super) fn revisit(&mut self, at: &mut Point, run: &mut Run) -> Result<()> {
        if at.stamp != self.latest
            && !(self.evaluate(at, true, run)? && self.differentiate(at, run)?)
        {
            return Err(Error::not_finite(
                "a callback is not finite at a point where it was before",
            ));
        }
        Ok(())
    }

    /// Adds ∇f and J to the latest point. Says whether they are finite.
    pub(super) fn differentiate(&mut self, at: &mut Point, run: &mut Run) -> Result<bool> {
        if let Some(f) = self.f.callbacks().filter(|_| !at.f.has_gradient)
            && f.differentiate(&mut at.f, &mut self.differences, run)? == Domain::Outside
        {
            return Ok(false);
        }
        self.differentiate_constraints(at, run)
    }

    pub(super) fn differentiate_constraints(
        &mut self,
        at: &mut Point,
        run: &mut Run,
    ) -> Result<bool> {
        at.jacobian.clear();
        for (block, own) in self.blocks.iter_mut().zip(&mut at.blocks) {
            let mut rows = 0..block.rows.len();
            let Some(c) = &block.callbacks else {
                let a = block.linear.expect("a block without callbacks is linear");
                rows.try_for_each(|i| at.jacobian.push(a.row(i)))?;
                continue;
            };
            if uncounted(run, |run| c.differentiate(own, &mut block.differences, run))?
                == Domain::Outside
            {
                return Ok(false);
            }
            let residuals = c.residuals().expect("constraints are residuals");
            if c.is_differenced() && residuals.curvature() != Curvature::Differences {
                // The callback for second derivatives may rely on the latest call being at x.
                let mut unused = run.zeros(block.rows.len())?;
                let _ = uncounted(run, |run| c.residuals_alone(&own.x, &mut unused, run))?;
            }
            match (residuals.has_matrix(), block.is_formed) {
                (true, _) => own.jacobian.append_to(&mut at.jacobian)?,
                (false, true) => match form_by_products(residuals, own, &mut at.jacobian, run) {
                    Err(error) if error.status() == Status::NotFinite => return Ok(false),
                    outcome => outcome?,
                },
                (false, false) => rows.try_for_each(|_| at.jacobian.push(std::iter::empty()))?,
            }
        }
        Ok(true)
    }

    /// The blocks whose Jacobian is known by products alone, each with its evaluation at the point.
    fn unformed<'s>(
        &'s self,
        at: &'s Point,
    ) -> impl Iterator<Item = (&'s Residuals<'a>, Range<usize>, &'s Evaluation)> {
        let blocks = self.blocks.iter().zip(&at.blocks).filter(|(it, _)| !it.is_formed);
        blocks.filter_map(|(it, own)| Some((it.residuals()?, it.rows.clone(), own)))
    }

    /// out ← J·v.
    pub(super) fn multiply(
        &self,
        at: &Point,
        v: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        at.jacobian.multiply(v, out);
        self.unformed(at)
            .try_for_each(|(c, rows, own)| c.multiply(own, false, v, &mut out[rows], run))
    }

    /// out += Jᵀy.
    pub(super) fn add_transposed(
        &self,
        at: &Point,
        y: &[f64],
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        at.jacobian.add_transposed(y, out);
        self.unformed(at).try_for_each(|(c, rows, own)| {
            let mut part = run.zeros(self.n)?;
            c.multiply(own, true, &y[rows], &mut part, run).map(|()| vector::add(out, 1.0, &part))
        })
    }

    /// Σⱼ|Jᵢⱼ·vⱼ| for each row. From products it is estimated as twice the mean of |J(±v)|ᵢ over random signs.
    pub(super) fn row_sizes(&self, at: &Point, v: &[f64], run: &mut Run) -> Result<Vec<f64>> {
        let mut sizes = memory::collect((0..self.m).map(|i| at.row_size(i, v)))?;
        for (c, rows, own) in self.unformed(at) {
            let (mut random, mut image) = (Random::new(1), run.zeros(rows.len())?);
            for _ in 0..PROBES {
                let signed =
                    memory::collect(v.iter().map(|v| v * (random.uniform() - 0.5).signum()))?;
                c.multiply(own, false, &signed, &mut image, run)?;
                let sums = sizes[rows.clone()].iter_mut().zip(&image);
                sums.for_each(|(sum, it)| *sum += 2.0 * it.abs() / PROBES as f64);
            }
        }
        Ok(sizes)
    }
}

/// Runs `work`, whose calls of the constraints count neither as evaluations of f nor against their limit.
fn uncounted<T>(run: &mut Run, work: impl FnOnce(&mut Run) -> T) -> T {
    let report = &mut run.monitor.report;
    let counts = (std::mem::take(&mut report.evaluations), report.gradients);
    let limit = std::mem::replace(&mut run.monitor.max_evaluations, u64::MAX);
    let outcome = work(run);
    (run.monitor.report.evaluations, run.monitor.report.gradients) = counts;
    run.monitor.max_evaluations = limit;
    outcome
}

/// Appends the rows of a Jacobian, from a product for each of its rows, or of its columns if those are fewer.
fn form_by_products(c: &Residuals, at: &Evaluation, out: &mut Rows, run: &mut Run) -> Result<()> {
    let (m, n) = (c.m, at.x.len());
    let (is_by_row, mut entries) = (m <= n, run.zeros(m * n)?);
    let mut unit = run.zeros(m.min(n))?;
    for (k, line) in entries.chunks_mut(m.max(n)).enumerate() {
        unit[k] = 1.0;
        c.multiply(at, is_by_row, &unit, line, run)?;
        unit[k] = 0.0;
    }
    crate::error::check_finite("the product with the Jacobian: out", &entries)?;
    let entry = |i: usize, j: usize| (j, entries[if is_by_row { i * n + j } else { j * m + i }]);
    (0..m).try_for_each(|i| out.push((0..n).map(|j| entry(i, j)).filter(|it| it.1 != 0.0)))
}
