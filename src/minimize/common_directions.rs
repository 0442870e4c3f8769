//! Newton steps in the span of the last few moves and preconditioned gradients.
//!
//! After Lee, Wang and Lin, "Limited-memory common-directions method for distributed optimization"
//! (2017). The directions keep their images under X, so an iteration costs two passes. With the
//! formed Hessian as its preconditioner, the newest direction is the Newton step itself.

use super::descent::Minimizer;
use super::line::Line;
use super::line_search::bracket;
use super::metric::Metric;
use super::point::Point;
use super::span_model::SpanModel;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Direction, Local, MAX_SPAN, Order};
use crate::run::Run;

pub(super) struct CommonDirections<'a> {
    metric: Metric<'a>,
    /// What rebuilding the preconditioner costs, in iterations.
    rebuild_cost: f64,
    /// The iterations since it was built, and the gradient norm before the last of them.
    age: Option<(u32, f64)>,
    rebuilds: u32,
    span: Vec<Direction>,
    /// For each direction, whether it is a gradient, and the iteration that made it.
    origin: Vec<(bool, u64)>,
    iteration: u64,
    step: Direction,
    model: SpanModel,
}

impl<'a> CommonDirections<'a> {
    pub(super) fn new(
        metric: Metric<'a>,
        rebuild_cost: f64,
        at: &Point,
        run: &mut Run,
    ) -> Result<Self> {
        let step = at.iterate.new_direction(run)?;
        Ok(Self {
            metric,
            rebuild_cost,
            age: None,
            rebuilds: 0,
            span: Vec::new(),
            origin: Vec::new(),
            iteration: 0,
            step,
            model: SpanModel::default(),
        })
    }

    fn slot(&mut self, is_gradient: bool, at: &Point, run: &mut Run) -> Result<usize> {
        let most = if is_gradient { 2.0f64 } else { 2.0f64 } as usize;
        let same = || (0..self.span.len()).filter(|&i| self.origin[i].0 == is_gradient);
        let slot = if same().count() < most {
            self.span.push(at.iterate.new_direction(run)?);
            self.origin.push((is_gradient, 0));
            self.span.len() - 1
        } else {
            same().min_by_key(|&i| self.origin[i].1).unwrap_or(0)
        };
        self.origin[slot].1 = self.iteration;
        Ok(slot)
    }

    fn follow_point(&mut self, at: &mut Point, run: &mut Run) -> Result<()> {
        let is_due = match (&self.metric, self.age) {
            (_, None) => true,
            (Metric::Formed(_), Some((age, last))) => {
                f64::from(age) >= 0.5f64 * self.rebuild_cost && at.gradient_norm > 0.1f64 * last
            }
            (_, Some((age, _))) => f64::from(age) >= 4.0f64 * 2.0f64.powi(self.rebuilds as i32 - 1),
        };
        if is_due {
            self.metric.update(at, run)?;
            self.rebuilds += 1;
        }
        self.age =
            Some((self.age.filter(|_| !is_due).map_or(1, |(age, _)| age + 1), at.gradient_norm));
        Ok(())
    }
}

impl Minimizer for CommonDirections<'_> {
    fn iterate(&mut self, at: &mut Point, run: &mut Run) -> Result<()> {
        self.iteration += 1;
        self.follow_point(at, run)?;
        let newest = self.slot(true, at, run)?;
        let (g, direction) = (at.iterate.gradient(), self.span[newest].edit());
        match self.metric.inverse() {
            Some(inverse) => inverse.apply(g, direction, run)?,
            None => vector::assign(direction, 1.0 / at.gradient_norm, g),
        }

        let (size, mut local) = (self.span.len(), Local::default());
        let _ = at.iterate.probe(
            &mut self.span,
            &[0.0; MAX_SPAN][..size],
            Order::Curvature,
            &mut local,
            run,
        )?;
        self.model.fit(&local, size)?;
        let mut t = self.model.newton_step(&local.slope);
        if t[newest] == 0.0 {
            // Without curvature along the new direction, only the search can find its length.
            t = [0.0; MAX_SPAN];
            t[newest] = -at.natural_length() / run.space.norm(self.span[newest].v())?;
        }
        self.step.combine(0.0, &self.span, &t);
        let line = Line { at, d: &mut self.step, slope: vector::dot(&local.slope, &t) };
        bracket(line, 1.0, 0.1f64, run)?;

        let oldest = self.slot(false, at, run)?;
        std::mem::swap(&mut self.step, &mut self.span[oldest]);
        Ok(())
    }

    fn restart(&mut self) {
        self.span.iter_mut().for_each(Direction::clear);
    }
}
