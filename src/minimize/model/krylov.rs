//! The model by its products, which a step method solves under a preconditioner.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::precondition::Metric;
use crate::minimize::state::{ActiveSet, State};
use crate::problem::{Iterate, Kinks, Product};
use crate::run::{Measured, Method, Run, Settings};
use crate::step::{Measures, Operators, Stepper, Submatrix, Terms, may_factor};

/// Below this ratio to √|f|, ‖∇f‖ in the norm of a formed Hessian may be rounding alone. Where columns
/// are dependent and there is no ridge, CG would follow that to enormous weights.
const ROUNDING: f64 = 3e-8;
/// Up to this many variables, a tight solve can afford to keep its whole Lanczos basis.
const MAX_LANCZOS: usize = 2000;

/// ξ in the test ‖∇²f·s + ∇f‖ ≤ ξ‖∇f‖, which ends an inner solve.
#[derive(Clone, Copy)]
pub(crate) enum Forcing {
    /// 0.1, as in Hsia, Zhu and Lin (2017).
    Constant,
    /// The largest of three terms, up to 0.1. √(‖∇f‖ / ‖∇f₀‖) gives superlinear convergence.
    /// 0.1·(‖∇f‖ / ‖∇f₋‖)² avoids solving a poor model tightly (Eisenstat and Walker 1996). And
    /// ½·goal / ‖∇f‖ is all that the last step needs.
    Superlinear,
}

impl Forcing {
    pub(crate) fn at(self, at: &State) -> f64 {
        const XI: f64 = 0.1;
        match self {
            Self::Constant => XI,
            Self::Superlinear => {
                let wanted =
                    (at.gradient_norm / at.reference_norm).sqrt().max(XI * at.contraction.powi(2));
                wanted.max(0.5 * at.goal / at.gradient_norm).clamp(1e-10, XI)
            }
        }
    }
}

pub(crate) struct Krylov<'a> {
    stepper: Stepper,
    pub(crate) metric: Metric<'a>,
    method: Method,
    max_memory: u64,
    /// A limit on the iterations of a solve, beside the usual one.
    pub(crate) max_iterations: u64,
    /// Whether the step must be the model's global minimum even where that takes a search.
    pub(crate) is_global: bool,
    /// ‖∇f‖ in the preconditioner's norm, while the stepper holds the model at the point.
    loaded: Option<f64>,
    /// Whether the preconditioner has been built at this point.
    is_updated: bool,
    /// c = ‖∇f‖ / √(∇fᵀM⁻¹∇f), so that M is like c²·I along the gradient.
    pub(super) unit: f64,
    /// Over data within bounds, √Mⱼⱼ.
    pub(super) roots: Vec<f64>,
    /// M⁻¹a / aᵀM⁻¹a, for the active set's normal a.
    across: Vec<f64>,
    /// For H and M⁻¹ on the active set.
    work: [Vec<f64>; 2],
}

impl<'a> Krylov<'a> {
    pub(crate) fn new(method: Method, metric: Metric<'a>, settings: &Settings) -> Self {
        let (stepper, roots, across, work) = Default::default();
        Self {
            stepper,
            metric,
            method,
            max_memory: settings.max_memory,
            max_iterations: u64::MAX,
            is_global: false,
            loaded: None,
            is_updated: false,
            unit: 1.0,
            roots,
            across,
            work,
        }
    }

    /// For tight solves. Lanczos ends within n products however ill-conditioned H is, but needs
    /// products that are symmetric, which differences are not.
    pub(crate) fn tight(metric: Metric<'a>, settings: &Settings, at: &State, run: &Run) -> Self {
        let is_small = run.space.total_length(at.iterate.x().len()) <= MAX_LANCZOS;
        let method =
            if is_small && at.iterate.has_hessian() { Method::Lanczos } else { Method::Steihaug };
        Self::new(method, metric, settings)
    }

    pub(crate) fn unload(&mut self, has_moved: bool) {
        (self.loaded, self.is_updated) = (None, self.is_updated && !has_moved);
    }

    /// Builds the preconditioner at the point, unless that has been done.
    pub(crate) fn update(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        if std::mem::replace(&mut self.is_updated, true) {
            return Ok(());
        }
        self.metric.update(at, run)?;
        if let (Some(_), Some(diagonal)) = (at.bounds, self.metric.diagonal_over_data()) {
            run.resize(at.iterate.x().len(), [&mut self.roots])?;
            let root = |entry: f64| if entry > 0.0 { entry.sqrt() } else { 1.0 };
            self.roots.iter_mut().zip(diagonal).for_each(|(out, entry)| *out = root(entry));
        }
        Ok(())
    }

    pub(crate) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        if let Some(norm) = self.loaded {
            return Ok(norm);
        }
        self.update(at, run)?;
        self.metric.restrict(at, run)?;
        if let Some(ActiveSet { free, gradient, normal }) = &mut at.active {
            run.resize(free.len(), &mut self.work)?;
            if let Some((a, inverse)) = normal.as_ref().zip(self.metric.inverse()) {
                run.resize(a.len(), [&mut self.across])?;
                inverse.apply(a, &mut self.across, run)?;
                let square = run.space.dot(a, &self.across)?;
                vector::scale(&mut self.across, if square > 0.0 { 1.0 / square } else { 0.0 });
                // Twice, since nearly all of the gradient may lie along the normal.
                (0..2).try_for_each(|_| project_out(a, &self.across, gradient, run))?;
            }
        }
        self.stepper.load(at.active_gradient(), self.metric.inverse().is_some(), run)?;
        let norm = self.with_operators(at, run, |stepper, mut operators, run| {
            stepper.finish_loading(&mut operators, run)
        })?;
        if let Some(active) = at.active.as_ref().filter(|_| norm > 0.0) {
            self.unit = run.space.norm(&active.gradient)? / norm;
        }
        Ok(*self.loaded.insert(norm))
    }

    /// Does `work` with H and M⁻¹, on the active set.
    pub(crate) fn with_operators<T>(
        &mut self,
        at: &mut State,
        run: &mut Run,
        work: impl FnOnce(&mut Stepper, Operators, &mut Run) -> Result<T>,
    ) -> Result<T> {
        let (active, [h_work, inverse_work]) = (at.active.as_ref(), &mut self.work);
        let mut inverse =
            self.metric.inverse().map(|whole| Inverse { whole, active, work: inverse_work });
        let matrix = at.iterate.hessian_matrix(run)?.filter(|h| {
            inverse.is_none() && may_factor(self.method, h.rows(), h.nonzeros(), self.max_memory)
        });
        let (kinks, across) = (at.penalty.kinks(), &self.across[..]);
        let operators = Operators {
            h: &mut Hessian { iterate: &mut *at.iterate, active, kinks, across, work: h_work },
            inverse: inverse.as_mut().map(|inverse| inverse as _),
            matrix: matrix
                .as_ref()
                .map(|whole| Submatrix { whole, free: active.map(|it| &it.free[..]) }),
        };
        work(&mut self.stepper, operators, run)
    }

    pub(crate) fn solve(
        &mut self,
        (radius, tolerance): (f64, f64),
        at: &mut State,
        s: &mut [f64],
        run: &mut Run,
    ) -> Result<Measures> {
        if self.load(at, run)? == 0.0 && !self.is_global {
            s.fill(0.0);
            return Ok(Measures::default());
        }
        // Rounding delays CG past n iterations, but a better step is then not worth the wait.
        let max_iterations =
            self.max_iterations.min(100 + 10 * run.space.total_length(s.len()) as u64);
        let Self { method, max_memory, is_global, .. } = *self;
        let terms =
            Terms { max_memory, is_global, ..inner_terms(radius, tolerance, max_iterations) };
        let q = self.with_operators(at, run, |stepper, operators, run| {
            stepper.solve_inner(method, terms, operators, s, run)
        })?;
        if let Some(active) = &at.active {
            active.restrict(s);
            active.normal.iter().try_for_each(|a| project_out(&self.across, a, s, run))?;
        }
        Ok(q)
    }

    /// As `solve`, but no tighter than rounding allows. Also says whether it got that far.
    pub(crate) fn solve_above_rounding(
        &mut self,
        (radius, xi): (f64, f64),
        at: &mut State,
        s: &mut [f64],
        run: &mut Run,
    ) -> Result<(Measures, bool)> {
        let norm = self.load(at, run)?;
        let may_be_singular =
            matches!(self.metric, Metric::Formed(_)) && at.rows().data.least_l2() == 0.0;
        let rounding = if may_be_singular { ROUNDING * at.size().sqrt() } else { 0.0 };
        let (radius, xi) =
            (if norm <= rounding { norm } else { radius }, xi.max(rounding / norm).min(0.5));
        let q = self.solve((safe_radius(radius), xi), at, s, run)?;
        Ok((q, q.on_boundary || q.residual <= 2.0 * xi * norm))
    }
}

/// The terms of an inner solve that needs neither a stored basis nor the global minimum.
pub(crate) fn inner_terms(radius: f64, tolerance: f64, max_iterations: u64) -> Terms {
    Terms {
        radius,
        tolerance,
        absolute_tolerance: 0.0,
        max_iterations,
        max_memory: 0,
        is_global: false,
    }
}

/// The nearest radius whose square neither overflows nor underflows, with room to spare.
pub(crate) fn safe_radius(radius: f64) -> f64 {
    radius.clamp(1e-138, 1e138)
}

/// v ← v − (bᵀv)·a.
fn project_out(a: &[f64], b: &[f64], v: &mut [f64], run: &mut Run) -> Result<()> {
    run.space.dot(b, v).map(|along| vector::add(v, -along, a))
}

/// P·(∇²f + ∇²r)·Pᵀ, where Pᵀ zeroes the held variables and projects onto aᵀs = 0.
struct Hessian<'a, 'i> {
    iterate: &'a mut (dyn Iterate + 'i),
    active: Option<&'a ActiveSet>,
    kinks: Option<&'a dyn Kinks>,
    across: &'a [f64],
    work: &'a mut [f64],
}

impl Product for Hessian<'_, '_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let Some(active) = self.active else { return self.iterate.apply(v, out, run) };
        vector::multiply(self.work, 1.0, &active.free, v);
        active.normal.iter().try_for_each(|a| project_out(self.across, a, self.work, run))?;
        self.iterate.apply(self.work, out, run)?;
        self.kinks.iter().for_each(|kinks| kinks.add_curvature(self.iterate.x(), self.work, out));
        active.restrict(out);
        active.normal.iter().try_for_each(|a| project_out(a, self.across, out, run))
    }

    fn is_convex(&self) -> bool {
        self.iterate.is_convex()
    }
}

/// M⁻¹ without the rows and columns of the held variables.
struct Inverse<'a> {
    whole: &'a mut dyn Product,
    active: Option<&'a ActiveSet>,
    work: &'a mut [f64],
}

impl Product for Inverse<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        let Some(active) = self.active else { return self.whole.apply(v, out, run) };
        vector::multiply(self.work, 1.0, &active.free, v);
        self.whole.apply(self.work, out, run)?;
        active.restrict(out);
        Ok(())
    }
}
