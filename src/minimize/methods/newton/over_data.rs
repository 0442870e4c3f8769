//! Newton's method over data, as `auto` and the stopping test run it: a preconditioner that is
//! rebuilt at every point, and a line search, which is cheap there, to a minimum.

use super::inner::InnerSolver;
use crate::error::Result;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::search::path::{first_bend, search_path};
use crate::minimize::state::State;
use crate::problem::{Direction, Local, Order};
use crate::run::{Method, Run, Settings};

/// The radius over √|f|. No step that f allows is so long; it only ends CG on a singular Hessian.
const REACH: f64 = 1e12;

/// The share of √|f| below which ‖∇f‖, in the norm of a formed Hessian, may be rounding alone. Where
/// columns are dependent and there is no ridge, CG would follow that to enormous weights.
const ROUNDING: f64 = 3e-8;

pub(crate) struct DataNewton<'a> {
    pub(crate) inner: InnerSolver<'a>,
    pub(crate) s: Direction,
    /// ξ for an ordinary iteration.
    pub(crate) forcing: f64,
    /// `ROUNDING` where it applies, and otherwise 0.
    rounding: f64,
    work: f64,
}

impl<'a> DataNewton<'a> {
    pub(crate) fn new(
        metric: Metric<'a>,
        settings: &Settings,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        // With the Hessian itself as preconditioner, a tight solve takes a product or two.
        let is_formed = matches!(metric, Metric::Formed(_));
        let forcing = if is_formed { 1e-4 } else { 0.1 };
        let rounding = if is_formed && at.rows().data.criterion.l2 == 0.0 { ROUNDING } else { 0.0 };
        let inner = InnerSolver::new(Method::Steihaug, false, metric, settings);
        Ok(Self { inner, s: at.iterate.new_direction(run)?, forcing, rounding, work: 0.0 })
    }

    /// Takes in the model at the point, and returns ‖∇f‖ in the preconditioner's norm.
    pub(crate) fn load(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        self.inner.unload();
        at.reset_face();
        self.inner.load(at, run)
    }

    /// Solves ∇²f·s = −∇f to the relative residual ξ, and finds X·s. Returns the fall that the model
    /// predicts, and whether the solve reached ξ.
    pub(crate) fn solve(&mut self, xi: f64, at: &mut State, run: &mut Run) -> Result<(f64, bool)> {
        let (root, norm) = (at.value().abs().sqrt(), self.inner.load(at, run)?);
        let (is_rounding, xi) =
            (norm <= self.rounding * root, xi.max(self.rounding * root / norm).min(0.5));
        let radius = if is_rounding { norm } else { REACH * root.max(norm) };
        let q = self.inner.solve(radius.max(1e-138), xi, at, &mut self.s, run)?;
        let _ = at.probe(
            std::slice::from_mut(&mut self.s),
            &[0.0],
            Order::Value,
            &mut Local::default(),
            run,
        )?;
        Ok((-q.value, is_rounding || (q.residual <= xi * norm && !q.on_boundary)))
    }

    /// Moves along s until the slope has at most this share of its size left.
    pub(crate) fn search(&mut self, flatness: f64, at: &mut State, run: &mut Run) -> Result<()> {
        let bend = first_bend(&mut self.s, at, run)?;
        search_path(&mut self.s, bend, flatness, at, run)
    }

    /// How flat the search of an ordinary iteration ends. Where rows enter and leave the loss, the
    /// next model is right only if the search has found which do.
    pub(crate) const FLATNESS: f64 = 0.01;
}

impl Minimizer for DataNewton<'_> {
    fn method(&self) -> Method {
        Method::Newton
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let products = run.monitor.report.products;
        self.load(at, run)?;
        self.solve(self.forcing, at, run)?;
        self.work += (2 + run.monitor.report.products - products) as f64;
        self.search(Self::FLATNESS, at, run)
    }

    fn restart(&mut self) {}

    fn work(&self) -> f64 {
        self.work
    }
}
