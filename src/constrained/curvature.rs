//! W, the Hessian of the Lagrangian f + yᵀc. Each term is formed, applied by products, learnt, or differenced.

use super::FEW;
use super::learnt::{Learnt, Quadratic};
use super::problem::{Point, Problem};
use super::sparse_differences::Pattern;
use super::state::State;
use crate::error::Result;
use crate::limits::MAX_FORMED;
use crate::linalg::rows::Rows;
use crate::linalg::{gemm, vector};
use crate::matrix::Precision;
use crate::problem::{Curvature as Given, Hessian, Loss, Product};
use crate::run::Run;
use crate::sys::memory;

/// The most gradients that differences may cost at a point.
pub(super) const MAX_COLOURS: usize = 40;

/// How a term of W is obtained.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    /// From the entries that a callback or the data gives.
    Matrix,
    /// From n products.
    Formed,
    /// By products, and never as a matrix.
    Applied,
    /// By quasi-Newton updates or by sparse differences.
    Learnt,
    /// The term is linear.
    Absent,
}

pub(super) struct Curvature {
    of_f: Use,
    of_blocks: Vec<Use>,
    /// Whether f has residuals, of whose Hessian only JᵀJ is given.
    is_gauss_newton: bool,
    /// The terms that are not given, in the units: their quasi-Newton matrix, or else the pattern on which they
    /// are differenced. Both are absent if all is given.
    pub(super) learnt: Option<Learnt>,
    pattern: Option<Pattern>,
    /// Their differences at this point, if those have just been taken.
    fresh: Option<Rows>,
    /// f's Hessian over data. For the squared loss it is constant, and is formed once.
    constant: Vec<f64>,
}

/// Whether f's Hessian, or JᵀJ, can be had as a matrix.
pub(super) fn has_entries(problem: &Problem) -> bool {
    let (f, n) = (problem.f, problem.n);
    match (f.data(), f.residuals()) {
        (Some(data), _) => {
            let fits = n <= MAX_FORMED && 32 * (n * n) as u64 <= problem.settings.max_memory;
            fits && data.matrix.packed().is_none()
        }
        (_, Some(residuals)) => residuals.has_matrix(),
        _ => f.curvature() == Given::Matrix,
    }
}

/// Whether every block is linear, or gives its second derivatives as a matrix.
pub(super) fn is_given_for_rows(problem: &Problem) -> bool {
    problem.blocks.iter().filter_map(|it| it.residuals()).all(|c| c.curvature() == Given::Matrix)
}

/// Σ yᵢ·∇²cᵢ for each block that gives it as a matrix.
pub(super) fn of_rows(
    (problem, at): (&Problem, &Point),
    y: &[f64],
    run: &mut Run,
) -> Result<Vec<Rows>> {
    let mut parts = Vec::new();
    for (c, y) in
        problem.blocks.iter().filter_map(|it| Some((it.residuals()?, &y[it.rows.clone()])))
    {
        if y.iter().any(|&y| y != 0.0)
            && let Some(matrix) = c.curvature_matrix(&at.f.x, y, run)?
        {
            memory::push(&mut parts, matrix.to_rows()?)?;
        }
    }
    Ok(parts)
}

impl Curvature {
    /// A W that `is_factored` has no term that is applied by products.
    pub(super) fn new(state: &State, is_factored: bool) -> Result<Self> {
        let problem = &state.problem;
        let by_products = match is_factored {
            true if problem.n <= FEW => Use::Formed,
            true => Use::Learnt,
            false => Use::Applied,
        };
        let use_of = |given: Given| match given {
            Given::Differences => Use::Learnt,
            Given::Matrix => Use::Matrix,
            Given::Products | Given::GaussNewton => by_products,
        };
        let of_f = if is_factored && has_entries(problem) {
            Use::Matrix
        } else {
            use_of(problem.f.curvature())
        };
        let blocks = problem.blocks.iter();
        let of_blocks = memory::collect(
            blocks.map(|it| it.residuals().map_or(Use::Absent, |c| use_of(c.curvature()))),
        )?;
        let is_gauss_newton = problem.f.residuals().is_some();
        let is_partial = of_f == Use::Learnt || is_gauss_newton || of_blocks.contains(&Use::Learnt);
        let (learnt, pattern, fresh, constant) = Default::default();
        let mut curvature =
            Self { of_f, of_blocks, is_gauss_newton, learnt, pattern, fresh, constant };
        if is_partial {
            curvature.start_learning(state)?;
        }
        Ok(curvature)
    }

    /// If f's own Hessian is unknown, B starts as ‖∇f‖∞·I, so that the first step is about one unit long.
    fn start_learning(&mut self, state: &State) -> Result<()> {
        let gamma = (self.of_f == Use::Learnt).then(|| state.steepest_slope(&state.at));
        (self.learnt, self.pattern) = (Some(Learnt::new(state.problem.n, gamma)?), None);
        Ok(())
    }

    pub(super) fn is_differenced(&self) -> bool {
        self.pattern.is_some()
    }

    /// Whether W is right to several digits in every direction.
    pub(super) fn is_exact(&self, problem: &Problem) -> bool {
        self.learnt.is_none() && !(self.is_differenced() && problem.is_differenced())
    }

    /// Replaces quasi-Newton updates by differences, if those cost at most `most` gradients. Says whether it has.
    pub(super) fn try_differences(
        &mut self,
        most: usize,
        state: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let gradient =
            |state: &State, is_trial, run: &mut Run| self.missing_gradient(state, is_trial, run);
        let Some((pattern, hessian)) = Pattern::find(most, &gradient, state, run)? else {
            return Ok(false);
        };
        (self.learnt, self.pattern, self.fresh) = (None, Some(pattern), Some(hessian));
        Ok(true)
    }

    /// The differenced terms. If the pattern no longer holds, this finds another, or returns to updates.
    fn differences(&mut self, state: &mut State, run: &mut Run) -> Result<Option<Rows>> {
        if let (Some(pattern), None) = (&self.pattern, &self.fresh) {
            let gradient = |state: &State, is_trial, run: &mut Run| {
                self.missing_gradient(state, is_trial, run)
            };
            self.fresh = pattern.measure(&gradient, state, run)?;
            if self.fresh.is_none() && !self.try_differences(MAX_COLOURS, state, run)? {
                self.start_learning(state)?;
            }
        }
        Ok(self.fresh.take())
    }

    /// W at the accepted point, in the units, without the terms that are applied.
    pub(super) fn model(&mut self, state: &mut State, run: &mut Run) -> Result<Quadratic> {
        let mut sum = self.given(state, run)?;
        self.learnt.iter().try_for_each(|it| it.add_to(&mut sum)).map(|()| sum)
    }

    /// The same without the quasi-Newton matrix.
    pub(super) fn given(&mut self, state: &mut State, run: &mut Run) -> Result<Quadratic> {
        let State { problem, at, multipliers, units, .. } = state;
        let y = &multipliers[problem.n..];
        let (mut sum, n) = (Quadratic::default(), problem.n);
        let calls_back = |it: &Use| matches!(it, Use::Matrix | Use::Formed);
        if calls_back(&self.of_f) || self.of_blocks.iter().any(calls_back) {
            problem.revisit(at, run)?;
        }
        if self.of_f == Use::Matrix {
            self.add_entries_of_f((problem, at), &mut sum, run)?;
        }
        sum.parts.extend(of_rows((problem, at), y, run)?);
        if self.of_f == Use::Formed || self.of_blocks.contains(&Use::Formed) {
            let (mut unit, mut entries) = (run.zeros(n)?, run.zeros(n * n)?);
            for (j, row) in entries.chunks_mut(n.max(1)).enumerate() {
                unit[j] = 1.0;
                self.add_products(Use::Formed, (problem, at), (y, &unit), row, run)?;
                unit[j] = 0.0;
            }
            sum.add_dense(&entries, n)?;
        }
        sum.parts.iter_mut().for_each(|it| it.scale(|i, j| units[i] * units[j]));
        sum.border.scale(|_, j| units[j]);
        sum.parts.extend(self.differences(state, run)?);
        Ok(sum)
    }

    /// Restarts a dense quasi-Newton matrix as `w`, all of W in the user's units, less the terms that are given.
    pub(super) fn learn_from_measured(
        &mut self,
        mut w: Vec<f64>,
        state: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        let (n, given) = (state.problem.n, self.given(state, run)?);
        let (mut unit, mut known) = (run.zeros(n)?, run.zeros(n)?);
        for (i, row) in w.chunks_mut(n.max(1)).enumerate() {
            unit[i] = 1.0;
            given.multiply(&unit, &mut known);
            unit[i] = 0.0;
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = state.units[i] * *entry * state.units[j] - known[j];
            }
        }
        self.learnt.as_mut().expect("it is learnt").replace(w);
        Ok(())
    }

    fn add_entries_of_f(
        &mut self,
        (problem, at): (&Problem, &mut Point),
        sum: &mut Quadratic,
        run: &mut Run,
    ) -> Result<()> {
        let n = problem.n;
        if let Some(rows) = &problem.data {
            if self.constant.is_empty() || rows.data.criterion.loss != Loss::Squared {
                memory::resize(&mut self.constant, n * n)?;
                rows.hessian().form(Precision::Double, &mut self.constant, run)?;
            }
            return sum.add_dense(&self.constant, n);
        }
        if !self.is_gauss_newton {
            problem.f.callbacks().expect("it has callbacks").fill_hessian(&mut at.f, run)?;
            let matrix = at.f.matrix.as_ref().expect("it is filled");
            return memory::push(&mut sum.parts, matrix.to_rows()?);
        }
        let jacobian = &at.f.jacobian;
        // A sparse or short J borders the KKT matrix, and JᵀJ is not formed.
        if jacobian.structure.is_some() || jacobian.rows < n / 2 {
            sum.signs = memory::collect((0..jacobian.rows).map(|_| 1.0))?;
            return jacobian.append_to(&mut sum.border);
        }
        let mut gram = run.zeros(n * n)?;
        gemm::add_gram_triangle(&jacobian.values, true, &mut gram, n)?;
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            gram[i * n + j] = gram[j * n + i];
        }
        sum.add_dense(&gram, n)
    }

    /// out += the terms that are applied, times v. The point must be the latest.
    pub(super) fn apply(
        &self,
        at: (&Problem, &Point),
        y_and_v: (&[f64], &[f64]),
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        self.add_products(Use::Applied, at, y_and_v, out, run)
    }

    fn add_products(
        &self,
        which: Use,
        (problem, at): (&Problem, &Point),
        (y, v): (&[f64], &[f64]),
        out: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        let mut term = run.zeros(problem.n)?;
        run.product(|run| {
            if self.of_f == which {
                match problem.f.callbacks() {
                    Some(f) => Hessian::once(f, &at.f, v, &mut term, run)?,
                    None => {
                        let data = problem.data.as_ref().expect("it is over data");
                        data.hessian().apply(v, &mut term, run)?
                    }
                }
                vector::add(out, 1.0, &term);
            }
            for (block, _) in problem.blocks.iter().zip(&self.of_blocks).filter(|it| *it.1 == which)
            {
                let c = block.residuals().expect("it has callbacks");
                c.curvature_product((&at.f.x, &y[block.rows.clone()]), v, &mut term)?;
                vector::add(out, 1.0, &term);
            }
            Ok(())
        })
    }

    /// The gradient of the terms that are not given, in the units, at the trial point or the accepted one. The
    /// multipliers and f's residuals are the accepted point's, so its change is their Hessian times the step.
    fn missing_gradient(&self, state: &State, is_trial: bool, run: &mut Run) -> Result<Vec<f64>> {
        let State { problem, units, .. } = state;
        let (at, y, r) =
            (if is_trial { &state.trial } else { &state.at }, state.y(), &state.at.f.residuals);
        let mut gradient = run.zeros(problem.n)?;
        match problem.f.residuals().filter(|it| it.has_matrix()) {
            _ if self.of_f == Use::Learnt => gradient.copy_from_slice(&at.f.gradient),
            Some(_) if at.f.weights.is_empty() => {
                at.f.jacobian.multiply_transposed(r, &mut gradient)
            }
            _ => {}
        }
        let mut weights = run.zeros(problem.m)?;
        for (block, _) in
            problem.blocks.iter().zip(&self.of_blocks).filter(|it| *it.1 == Use::Learnt)
        {
            weights[block.rows.clone()].copy_from_slice(&y[block.rows.clone()]);
        }
        problem.add_transposed(at, &weights, &mut gradient, run)?;
        gradient.iter_mut().zip(units).for_each(|(g, unit)| *g *= unit);
        Ok(gradient)
    }

    /// The quasi-Newton update for the step just taken, whose start is now the trial point.
    pub(super) fn learn(&mut self, state: &State, run: &mut Run) -> Result<()> {
        let State { problem, at, trial: before, units, .. } = state;
        if self.learnt.is_none() {
            return Ok(());
        }
        let mut change = self.missing_gradient(state, false, run)?;
        vector::add(&mut change, -1.0, &self.missing_gradient(state, true, run)?);
        let step = memory::collect((0..problem.n).map(|j| (at.f.x[j] - before.f.x[j]) / units[j]))?;
        self.learnt.as_mut().map_or(Ok(()), |it| it.update(step, change))
    }
}
