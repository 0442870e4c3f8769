//! Line-search Newton-CG.
//!
//! Hsia, Zhu and Lin (2017), section 2.1. An iteration costs one linear solve by CG and one search.

use super::inner::{Forcing, InnerSolver};

use crate::error::{Result, Status};
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::search::line::Line;
use crate::minimize::search::line_search::{EXACT, backtrack, bracket};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{LineSearch, Method, Run, Settings};

pub(crate) struct Newton<'a> {
    inner: InnerSolver<'a>,
    d: Direction,
    is_exact: bool,
    /// How far to follow the model where it has no minimum.
    reach: Option<f64>,
}

impl<'a> Newton<'a> {
    pub(crate) fn new(
        settings: &Settings,
        metric: Metric<'a>,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        Ok(Self {
            inner: InnerSolver::new(Method::Steihaug, false, metric, settings),
            d: at.iterate.new_direction(run)?,
            is_exact: settings.line_search == Some(LineSearch::Exact),
            reach: None,
        })
    }
}

impl Minimizer for Newton<'_> {
    fn method(&self) -> Method {
        Method::Newton
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.inner.unload();
        self.inner.load(at, run)?;
        let xi = Forcing::Constant.at(at);
        let reach = self.reach.unwrap_or(at.natural_length());
        let step = match self.inner.solve(f64::INFINITY, xi, at, &mut self.d, run) {
            Err(stop) if stop.status() == Status::Unbounded => {
                self.inner.solve(reach, xi, at, &mut self.d, run)?
            }
            step => step?,
        };
        step.describe(&mut run.monitor.report);
        let line = Line::new(at, &mut self.d, run)?;
        let length = if self.is_exact {
            bracket(line, 1.0, EXACT, run)?
        } else {
            backtrack(line, 1.0, run)?
        };
        if step.on_boundary {
            self.reach = Some(reach * length * if length >= 1.0 { 4.0 } else { 1.0 });
        }
        run.monitor.report.step_norm *= length;
        Ok(())
    }

    fn restart(&mut self) {
        self.reach = None;
    }
}
