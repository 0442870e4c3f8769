//! The trust-region Newton method.
//!
//! Lin, Weng and Keerthi, "Trust region Newton method for logistic regression" (2008). An iteration
//! costs one step, one value of f and, if the step is accepted, one gradient.

use super::inner::InnerSolver;
use super::radius::{Trial, best_length, next_radius};
use crate::error::Result;
use crate::minimize::driver::Minimizer;
use crate::minimize::precondition::metric::Metric;
use crate::minimize::search::line::Line;
use crate::minimize::search::line_search::no_descent;
use crate::minimize::state::State;
use crate::problem::{Direction, Domain};
use crate::run::{Method, RadiusRule, Run, Settings};

/// The paper's inner tolerance.
pub(crate) const INNER_TOLERANCE: f64 = 0.1;
/// Steps in a row that may leave f exactly as it was before rounding is blamed.
const MAX_STILL: u32 = 3;

pub(crate) struct Tron<'a> {
    settings: &'a Settings,
    inner: InnerSolver<'a>,
    d: Direction,
    radius: Option<f64>,
    /// Whether `inner` holds the model at the accepted point, as it does after a rejected step.
    is_loaded: bool,
    is_over_data: bool,
    still: u32,
}

impl<'a> Tron<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        metric: Metric<'a>,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let is_over_data = at.iterate.data().is_some();
        // Left to choose, TRON does not search for the hard case: it needs descent, not the model's
        // global minimum.
        let is_global =
            settings.step != Method::Auto && !settings.convex && !at.iterate.is_convex();
        let method = if settings.step == Method::Auto && is_over_data {
            Method::Steihaug
        } else {
            settings.step
        };
        Ok(Self {
            settings,
            inner: InnerSolver::new(method, is_global, metric, settings),
            d: at.iterate.new_direction(run)?,
            radius: settings.initial_radius,
            is_loaded: false,
            is_over_data,
            still: 0,
        })
    }

    /// Tighter as the gradient falls, for superlinear convergence, but no tighter than the end needs.
    fn inner_tolerance(&self, at: &State) -> f64 {
        if self.is_over_data || self.settings.step != Method::Auto {
            return INNER_TOLERANCE;
        }
        let wanted = (at.gradient_norm / at.reference_norm).sqrt();
        wanted.max(0.5 * at.goal / at.gradient_norm).clamp(1e-10, INNER_TOLERANCE)
    }
}

impl Minimizer for Tron<'_> {
    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let is_guess = self.radius.is_none() && self.is_over_data;
        if !self.is_loaded {
            let gradient_norm = self.inner.load(at, run)?;
            self.radius.get_or_insert(if self.is_over_data {
                gradient_norm
            } else {
                at.natural_length()
            });
        }
        let mut radius = self.radius.unwrap_or(1.0);
        let step = self.inner.solve(radius, self.inner_tolerance(at), at, &mut self.d, run)?;
        if step.value >= 0.0 || self.still >= MAX_STILL {
            return Err(no_descent());
        }

        if is_guess {
            // ‖∇f‖ is only a bound, often far above any step, and would leave the rules idle.
            radius = radius.min(step.norm);
        }

        let mut line = Line::new(at, &mut self.d, run)?;
        let mut change = line.change(1.0, run)?;
        let mut length = match self.settings.radius_rule {
            RadiusRule::Simple => 1.0,
            _ => best_length(self.settings.step_estimate, &mut line, change, run)?,
        };
        if change < 0.0 && at.advance(&mut self.d, 1.0, run)? == Domain::Outside {
            (change, length) = (f64::INFINITY, 0.0);
        }
        self.is_loaded = change >= 0.0;
        self.still = if change == 0.0 { self.still + 1 } else { 0 };

        let trial = Trial {
            fit: change / step.value,
            norm: step.norm,
            on_boundary: step.on_boundary,
            best_length: length,
        };
        run.monitor.report.radius =
            next_radius(self.settings.radius_rule, radius, &trial).min(1e300);
        self.radius = Some(run.monitor.report.radius);
        Ok(())
    }

    fn restart(&mut self) {
        (self.radius, self.is_loaded, self.still) = (None, false, 0);
    }
}
