//! Line-search Newton-CG.
//!
//! Hsia, Zhu and Lin, "A study on trust region update rules in Newton methods for large-scale
//! linear classification" (2017), section 2.1. An iteration costs one linear solve by CG and one
//! search. Within bounds the solve is on the active set, and the search follows the projected path.

use crate::error::{Result, Status};
use crate::minimize::minimizer::Minimizer;
use crate::minimize::model::{Forcing, Krylov};
use crate::minimize::precondition::Metric;
use crate::minimize::search::{EXACT, Line, WOLFE, backtrack, bracket, search_path};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{LineSearch, Method, Run, Settings};

pub(crate) struct Newton<'a> {
    model: Krylov<'a>,
    d: Direction,
    is_exact: bool,
    /// The radius that bounds a step where the model has no minimum.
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
            model: Krylov::new(Method::Steihaug, metric, settings),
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
        at.activate(true, run)?;
        self.model.unload(true);
        let (xi, reach) = (Forcing::Constant.at(at), self.reach.unwrap_or(at.natural_length()));
        let step = match self.model.solve((f64::INFINITY, xi), at, self.d.edit(), run) {
            Err(stop) if stop.status() == Status::Unbounded => {
                self.model.solve((reach, xi), at, self.d.edit(), run)?
            }
            step => step?,
        };
        step.describe(&mut run.monitor.report);
        if at.bounds.is_some() {
            return search_path(&mut self.d, if self.is_exact { EXACT } else { WOLFE }, at, run);
        }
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
