//! Nonlinear conjugate gradients.
//!
//! Hager and Zhang, "A survey of nonlinear conjugate gradient methods" (2006), has the formulas. An
//! iteration costs one line search, and one product if the search or β uses the Hessian.

use crate::error::{Result, Status};
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::search::line::Line;
use crate::minimize::search::line_search::{EXACT, WOLFE, backtrack, bracket};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Beta, LineSearch, Method, Run, Settings};

pub(crate) struct NonlinearCg {
    beta: Beta,
    search: LineSearch,
    is_cautious: bool,
    /// The direction, divided by the gradient norm at which it was formed, so that no product of
    /// it depends on the scale of f twice.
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

impl NonlinearCg {
    pub(crate) fn new(
        settings: &Settings,
        is_cautious: bool,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let (n, search) = (at.iterate.x().len(), settings.line_search.unwrap_or(LineSearch::Wolfe));
        let (d, hd, y) = (at.iterate.new_direction(run)?, run.zeros(n)?, run.zeros(n)?);
        Ok(Self {
            beta: settings.beta,
            search,
            is_cautious,
            d,
            hd,
            y,
            last: None,
            since_restart: 0,
        })
    }

    /// β for the unscaled last direction, or zero for a restart.
    fn beta(&mut self, last: Last, at: &State, run: &mut Run) -> Result<f64> {
        let (g, d, unit) = (at.iterate.gradient(), self.d.v(), last.gradient_norm);
        vector::combine(&mut self.y, -1.0 / unit, &[(1.0 / unit, g)]);
        let (y, hd) = (&self.y[..], &self.hd[..]);
        let [gy, gd, ghd, dy, yy, dd, dhd] =
            run.space.dots([(g, y), (g, d), (g, hd), (d, y), (y, y), (d, d), (d, hd)])?;
        // From here on, gradients are in units of the last one's norm.
        let (gg, gy, gd, ghd) =
            ((at.gradient_norm / unit).powi(2), gy / unit, gd / unit, ghd / unit);
        // Powell's test, for the two formulas that do not restart by themselves after a poor step.
        let is_jammed = (gg - gy).abs() >= 0.2 * gg;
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
        let descends = beta * gd - gg < -1e-3 * gg;
        let is_stale = self.since_restart >= 6 * run.space.slice(g.len()).1;
        Ok(if beta.is_finite() && descends && !is_stale { beta } else { 0.0 })
    }

    /// Sets d ← −g + β·d, and moves along it.
    fn search(&mut self, beta: f64, at: &mut State, run: &mut Run) -> Result<()> {
        let gradient_norm = at.gradient_norm;
        let keep = self.last.map_or(0.0, |last| beta * (last.gradient_norm / gradient_norm));
        vector::combine(self.d.edit(), keep, &[(-1.0 / gradient_norm, at.iterate.gradient())]);
        self.y.copy_from_slice(at.iterate.gradient());
        self.since_restart = if beta == 0.0 { 1 } else { self.since_restart + 1 };
        let mut curvature = 0.0;
        if self.beta == Beta::Hessian || self.search == LineSearch::Hessian {
            run.product(|run| at.iterate.apply(self.d.v(), &mut self.hd, run))?;
            curvature = run.space.dot(self.d.v(), &self.hd)?;
        }

        let natural_length = at.natural_length();
        let line = Line::new(at, &mut self.d, run)?;
        let slope = line.slope;
        // Expect the same fall as last time, within reason: after a steep wall, that would be a leap.
        let guess = self.last.map_or(0.1 * natural_length, |last| {
            let most = if self.is_cautious {
                last.length.max(0.1 * natural_length)
            } else {
                f64::INFINITY
            };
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

impl Minimizer for NonlinearCg {
    fn method(&self) -> Method {
        Method::Ncg
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let beta = self.last.map_or(Ok(0.0), |last| self.beta(last, at, run))?;
        match self.search(beta, at, run) {
            Err(stop) if stop.status() == Status::Stalled && self.last.take().is_some() => {
                self.search(0.0, at, run)
            }
            outcome => outcome,
        }
    }

    fn restart(&mut self) {
        self.last = None;
    }
}
