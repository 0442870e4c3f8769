//! Newton steps in the span of the last few moves and preconditioned gradients.
//!
//! After Wang, Lee and Lin, "The common-directions method for regularized empirical risk
//! minimization" (2019). The directions keep their images under X, so an iteration costs two
//! passes. With the formed Hessian as its preconditioner, the newest direction is the Newton step.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::Metric;
use crate::minimize::search::{Line, SpanModel, bracket};
use crate::minimize::state::State;
use crate::problem::{Direction, Local, MAX_SPAN, Order};
use crate::run::{Method, Run};

/// How many gradients are kept, and how many moves.
const MEMORY: usize = 3;
/// The same under the formed Hessian, whose steps leave little for older directions to add.
const NEWTON_MEMORY: usize = 2;
/// With several outputs, the work on a longer span costs more than the passes that it saves.
const MULTINOMIAL_MEMORY: usize = 1;
/// c₂ for the search along the span's Newton step. The full step nearly always passes.
const C2: f64 = 0.2;
/// A Kronecker product is stale once f is below this ratio to its value at the last build.
const STALE: f64 = 0.5;
/// A formed Hessian is stale once an iteration leaves more than this ratio of ‖∇f‖.
const SLOW_CONTRACTION: f64 = 0.2;

pub(crate) struct CommonDirections<'a> {
    metric: Metric<'a>,
    memory: usize,
    /// A ring, in which gradients and moves alternate.
    span: Vec<Direction>,
    /// The directions ever put in the ring.
    count: usize,
    step: Direction,
    model: SpanModel,
    iteration: u64,
    /// The iteration that last built the preconditioner, and f there.
    built: u64,
    built_value: f64,
    last_gradient_norm: f64,
}

impl<'a> CommonDirections<'a> {
    pub(crate) fn new(metric: Metric<'a>, at: &mut State, run: &mut Run) -> Result<Self> {
        let memory = if at.rows().design.outputs > 1 { MULTINOMIAL_MEMORY } else { MEMORY };

        Ok(Self {
            metric,
            memory,
            span: Vec::new(),
            count: 0,
            step: at.iterate.new_direction(run)?,
            model: SpanModel::default(),
            iteration: 0,
            built: 0,
            built_value: 0.0,
            last_gradient_norm: 0.0,
        })
    }

    /// The place of the oldest direction, or a new one while the ring is not full.
    fn next_slot(&mut self, at: &State, run: &mut Run) -> Result<usize> {
        let memory =
            if matches!(self.metric, Metric::Formed(_)) { NEWTON_MEMORY } else { self.memory };
        let slot = self.count % (2 * memory);
        if slot == self.span.len() {
            self.span.push(at.iterate.new_direction(run)?);
        }
        self.count += 1;
        Ok(slot)
    }

    fn update_metric(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.iteration += 1;
        let is_due = match &self.metric {
            _ if self.iteration == 1 => true,
            // When it is stale, and has been used for about as long as it took to build.
            Metric::Formed(formed) => {
                at.gradient_norm > SLOW_CONTRACTION * self.last_gradient_norm
                    && (self.iteration - self.built) as f64 >= formed.lifetime()
            }
            // The rows that have curvature change as f decreases.
            Metric::Kronecker(kronecker) => {
                let age = (self.iteration - self.built) as f64;
                (at.iterate.value() < STALE * self.built_value && age >= kronecker.cost)
                    || age >= self.built as f64 + 4.0 * kronecker.cost.max(1.0)
            }
            // The diagonal settles early.
            _ => self.iteration >= 2 * self.built + 3,
        };
        self.last_gradient_norm = at.gradient_norm;
        if is_due {
            (self.built, self.built_value) = (self.iteration, at.iterate.value());
            self.metric.update(at, run)?;
        }
        Ok(())
    }
}

impl Minimizer for CommonDirections<'_> {
    fn method(&self) -> Method {
        Method::CommonDirections
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.update_metric(at, run)?;
        let newest = self.next_slot(at, run)?;
        let (g, direction) = (at.iterate.gradient(), self.span[newest].edit());
        match self.metric.inverse() {
            Some(inverse) => inverse.apply(g, direction, run)?,
            None => vector::assign(direction, 1.0 / at.gradient_norm, g),
        }

        let (size, mut local) = (self.span.len(), Local::default());
        let _ =
            at.probe(&mut self.span, &[0.0; MAX_SPAN][..size], Order::Curvature, &mut local, run)?;
        self.model.load(&local, size, run)?;
        let mut t = self.model.newton_step(&local.slope);
        if t[newest] == 0.0 {
            // Without curvature along the new direction, only the search can find its length.
            t = [0.0; MAX_SPAN];
            t[newest] = -at.natural_length() / run.space.norm(self.span[newest].v())?;
        }
        self.step.combine(0.0, &self.span, &t);
        let oldest = self.next_slot(at, run)?;
        std::mem::swap(&mut self.step, &mut self.span[oldest]);
        let line = Line { at, d: &mut self.span[oldest], slope: vector::dot(&local.slope, &t) };
        bracket(line, 1.0, C2, run).map(drop)
    }

    fn work(&self) -> f64 {
        self.iteration as f64
    }

    fn restart(&mut self) {
        self.span.clear();
        self.count = 0;
    }
}
