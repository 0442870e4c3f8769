//! f on the span of a few directions, as CGSO's two inner methods see it, with the best point seen.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::search::{Coefficients, SpanModel};
use crate::minimize::state::State;
use crate::problem::{Direction, Domain, Local, MAX_SPAN, Order};
use crate::run::Run;

/// The paper's tolerance on the slopes, relative to their size at the start.
const TOLERANCE: f64 = 0.01;
const MAX_NEWTON_ITERATIONS: usize = 15;

pub(crate) struct SpanSearch<'a, 'p> {
    at: &'a mut State<'p>,
    /// Directions of unit length, or zero.
    span: &'a mut [Direction],
    /// The derivatives at t = 0.
    pub(crate) start: Local,
    pub(crate) best: Coefficients,
    pub(crate) best_change: f64,
    /// Whether the best point meets the tolerance.
    pub(crate) is_done: bool,
}

impl<'a, 'p> SpanSearch<'a, 'p> {
    pub(crate) fn new(
        at: &'a mut State<'p>,
        span: &'a mut [Direction],
        run: &mut Run,
    ) -> Result<Self> {
        let (mut start, best) = (Local::default(), [0.0; MAX_SPAN]);
        let _ = at.probe(span, &best[..span.len()], Order::Curvature, &mut start, run)?;
        Ok(Self { at, span, start, best, best_change: 0.0, is_done: false })
    }

    pub(crate) fn size(&self) -> usize {
        self.span.len()
    }

    /// Newton's method, halving a step that raises f. It gives up on leaving the domain.
    pub(crate) fn newton(&mut self, model: &mut SpanModel, run: &mut Run) -> Result<()> {
        let (mut local, mut step) = (Some(self.start), [0.0; MAX_SPAN]);
        for _ in 0..MAX_NEWTON_ITERATIONS {
            match local {
                Some(local) => {
                    model.load(&local, self.size(), run)?;
                    step = model.newton_step(&local.slope);
                }
                None => vector::scale(&mut step, 0.5),
            }
            let t: Coefficients = std::array::from_fn(|i| self.best[i] + step[i]);
            if t == self.best || self.probe(&t, Order::Slope, run)?.is_none() || self.is_done {
                break;
            }
            local = if self.best == t { self.probe(&t, Order::Curvature, run)? } else { None };
        }
        Ok(())
    }

    /// The change in f and its derivatives at t, unless that is outside the domain.
    pub(crate) fn probe(
        &mut self,
        t: &Coefficients,
        order: Order,
        run: &mut Run,
    ) -> Result<Option<Local>> {
        let mut local = Local::default();
        let size = self.size();
        if self.at.probe(self.span, &t[..size], order, &mut local, run)? == Domain::Outside {
            return Ok(None);
        }
        let [start, end] = [&self.start, &local].map(|it| vector::dot(&it.slope, t));
        local.change = self.at.denoise(local.change, start, end);
        let is_flat = vector::norm(&local.slope) <= TOLERANCE * vector::norm(&self.start.slope);
        let leeway = if is_flat { self.at.noise() } else { 0.0 };
        if local.change < (self.best_change + leeway).min(0.0) {
            (self.best, self.best_change, self.is_done) = (*t, local.change, is_flat);
        }
        Ok(Some(local))
    }
}
