//! Nonlinear conjugate gradients.
//!
//! Hager and Zhang, "A survey of nonlinear conjugate gradient methods" (2006), has the formulas. An
//! iteration costs one line search, and one product if the search or β uses the Hessian. A preconditioner
//! makes M the inner product in which the formulas hold.

use crate::error::{Result, Status};
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::Metric;
use crate::minimize::search::{EXACT, Line, WOLFE, backtrack, bracket};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Beta, LineSearch, Method, Run, Settings};
use crate::step::indefinite_preconditioner;

/// Powell's test restarts when |gᵀg₋| ≥ this·‖g‖².
const POWELL: f64 = 0.2;
/// A direction must have gᵀd < −this·‖g‖².
const LEAST_DESCENT: f64 = 1e-3;
/// The iterations between restarts, for each variable.
const RESTART_PERIOD: usize = 6;

pub(crate) struct NonlinearCg<'a> {
    metric: Metric<'a>,
    /// With a preconditioner, M⁻¹∇f, and the same for the last gradient and then its change.
    z: [Vec<f64>; 2],
    /// dᵀMd.
    d_square: f64,
    iteration: u64,
    beta: Beta,
    search: LineSearch,
    /// The direction over the gradient norm at which it was formed, so that dᵀd and dᵀHd stay in
    /// range whatever the scale of f.
    d: Direction,
    hd: Vec<f64>,
    /// The last gradient, and then the change from it.
    y: Vec<f64>,
    last: Option<Last>,
    since_restart: usize,
}

/// The previous iteration.
#[derive(Clone, Copy)]
struct Last {
    gradient_norm: f64,
    slope: f64,
    length: f64,
}

impl<'a> NonlinearCg<'a> {
    pub(crate) fn new(
        settings: &Settings,
        metric: Metric<'a>,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let (n, search) = (at.iterate.x().len(), settings.line_search.unwrap_or(LineSearch::Wolfe));
        let (d, hd, y) = (at.iterate.new_direction(run)?, run.zeros(n)?, run.zeros(n)?);
        Ok(Self {
            metric,
            z: Default::default(),
            d_square: 0.0,
            iteration: 0,
            beta: settings.beta,
            search,
            d,
            hd,
            y,
            last: None,
            since_restart: 0,
        })
    }

    /// Finds M⁻¹∇f, and returns ‖∇f‖ in the norm of M⁻¹.
    fn precondition(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        self.iteration += 1;
        self.metric.follow(self.iteration, at, run)?;
        let Some(inverse) = self.metric.inverse() else { return Ok(at.gradient_norm) };
        let g = at.iterate.gradient();
        run.resize(g.len(), &mut self.z)?;
        self.z.swap(0, 1);
        inverse.apply(g, &mut self.z[0], run)?;
        let square = run.space.dot(g, &self.z[0])?;
        let norm = run.space.root(square, g, &self.z[0])?;
        if norm > 0.0 || at.gradient_norm == 0.0 {
            Ok(norm)
        } else {
            Err(indefinite_preconditioner())
        }
    }

    /// β for the unscaled last direction, or zero for a restart.
    fn beta(&mut self, last: Last, gradient_norm: f64, at: &State, run: &mut Run) -> Result<f64> {
        let (g, d, unit) = (at.iterate.gradient(), self.d.v(), last.gradient_norm);
        vector::combine(&mut self.y, -1.0 / unit, &[(1.0 / unit, g)]);
        let (y, hd, [z, zy]) = (&self.y[..], &self.hd[..], &mut self.z);
        let (z, zy) = if self.metric.inverse().is_some() {
            vector::combine(zy, -1.0 / unit, &[(1.0 / unit, z)]);
            (&z[..], &zy[..])
        } else {
            (g, y)
        };
        let [gy, gd, ghd, dy, yy, dhd] =
            run.space.dots([(z, y), (g, d), (z, hd), (d, y), (y, zy), (d, hd)])?;
        let dd = self.d_square;
        // From here on, gradients are in units of the last one's norm.
        let (gg, gy, gd, ghd) = ((gradient_norm / unit).powi(2), gy / unit, gd / unit, ghd / unit);
        // Powell's test, for the two formulas that do not restart by themselves after a poor step.
        let is_jammed = (gg - gy).abs() >= POWELL * gg;
        let beta = match self.beta {
            Beta::FletcherReeves | Beta::Hessian if is_jammed => 0.0,
            Beta::FletcherReeves => gg,
            Beta::PolakRibiere => gy,
            Beta::PolakRibierePlus => gy.max(0.0),
            Beta::HagerZhang if dy > 0.0 => {
                ((gy - 2.0 * yy * gd / dy) / dy).max(0.4 * last.slope / unit / dd)
            }
            Beta::Hessian if dhd > 0.0 => ghd / dhd,
            Beta::HagerZhang | Beta::Hessian => 0.0,
        };
        let descends = beta * gd - gg < -LEAST_DESCENT * gg;
        let is_stale = self.since_restart >= RESTART_PERIOD * run.space.total_length(g.len());
        Ok(if beta.is_finite() && descends && !is_stale { beta } else { 0.0 })
    }

    /// Sets d ← −M⁻¹g + β·d, and moves along it.
    fn search(
        &mut self,
        beta: f64,
        gradient_norm: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<()> {
        let keep = self.last.map_or(0.0, |last| beta * (last.gradient_norm / gradient_norm));
        let is_preconditioned = self.metric.inverse().is_some();
        let z = if is_preconditioned { &self.z[0] } else { at.iterate.gradient() };
        vector::combine(self.d.edit(), keep, &[(-1.0 / gradient_norm, z)]);
        let [square, slope] =
            run.space.dots([(self.d.v(), self.d.v()), (self.d.v(), at.iterate.gradient())])?;
        // M·d = keep·M·d₋ − g / ‖g‖, from which dᵀMd follows without M.
        let recurred = keep * keep * self.d_square - 2.0 * slope / gradient_norm - 1.0;
        self.d_square = if is_preconditioned { recurred.max(f64::EPSILON) } else { square };
        self.y.copy_from_slice(at.iterate.gradient());
        self.since_restart = if beta == 0.0 { 1 } else { self.since_restart + 1 };
        let mut curvature = 0.0;
        if self.beta == Beta::Hessian || self.search == LineSearch::Hessian {
            run.product(|run| at.iterate.apply(self.d.v(), &mut self.hd, run))?;
            curvature = run.space.dot(self.d.v(), &self.hd)?;
        }

        let natural_length = at.natural_length() * (self.d_square / square).sqrt();
        let line = Line { at, d: &mut self.d, slope };
        // t = t₋·slope₋ / slope expects the last decrease again. It is capped, since after a steep
        // wall it would be far too long.
        let guess = self.last.map_or(0.1 * natural_length, |last| {
            let most = last.length.max(0.1 * natural_length);
            (last.length * (last.slope / slope).min(100.0)).min(most)
        });
        let length = match self.search {
            LineSearch::Wolfe => bracket(line, guess, WOLFE, run)?,
            LineSearch::Exact => bracket(line, guess, EXACT, run)?,
            LineSearch::Hessian if (-slope / curvature).is_normal() && curvature > 0.0 => {
                backtrack(line, -slope / curvature, run)?
            }
            LineSearch::Hessian | LineSearch::Backtracking => backtrack(line, 4.0 * guess, run)?,
        };
        self.last = Some(Last { gradient_norm, slope, length });
        Ok(())
    }
}

impl Minimizer for NonlinearCg<'_> {
    fn method(&self) -> Method {
        Method::Ncg
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let norm = self.precondition(at, run)?;
        let beta = self.last.map_or(Ok(0.0), |last| self.beta(last, norm, at, run))?;
        match self.search(beta, norm, at, run) {
            Err(stop) if stop.status() == Status::Stalled && self.last.take().is_some() => {
                self.search(0.0, norm, at, run)
            }
            outcome => outcome,
        }
    }

    fn restart(&mut self) {
        self.last = None;
    }
}
