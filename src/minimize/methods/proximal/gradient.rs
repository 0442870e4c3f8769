//! Proximal gradients, plain and accelerated.
//!
//! Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm for linear inverse problems"
//! (2009), restarted as in O'Donoghue and Candès (2015). An iteration costs one gradient, and
//! acceleration a second.

use std::slice;

use super::step::ProximalStep;
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::search::require_move;
use crate::minimize::state::State;
use crate::problem::{AnyIterate, Direction, Domain};
use crate::run::{Method, Run};

pub(crate) struct ProximalGradient<'a> {
    step: ProximalStep,
    /// The point beyond x from which an accelerated step is taken, and a move of it.
    ahead: Option<(AnyIterate<'a>, Direction)>,
    /// The steps since the last restart.
    k: u64,
}

impl Minimizer for ProximalGradient<'_> {
    fn method(&self) -> Method {
        if self.ahead.is_some() { Method::Apg } else { Method::Pg }
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        if self.k > 1 && self.accelerate(at, run)? {
            // The momentum is dropped once the step turns against it.
            let is_opposed = run.space.dot(&self.step.from_y, self.step.d.v())? < 0.0;
            self.k = if is_opposed { 0 } else { self.k + 1 };
            return Ok(());
        }
        self.k = if self.k > 1 { 1 } else { self.k + 1 };
        require_move(self.step.take(None, at, run)?)
    }

    fn restart(&mut self) {
        self.step.restart();
        self.follow();
    }

    fn follow(&mut self) {
        self.k = 0;
    }
}

impl<'a> ProximalGradient<'a> {
    /// Given a second iterate, it is accelerated.
    pub(crate) fn new(second: Option<AnyIterate<'a>>, at: &State, run: &mut Run) -> Result<Self> {
        let ahead = second.map(|y| y.new_direction(run).map(|d| (y, d))).transpose()?;
        Ok(Self { step: ProximalStep::new(at, run)?, ahead, k: 0 })
    }

    /// Steps from y = x + (k − 1) / (k + 2)·(the last move), and says whether it did. It does not
    /// if y is outside the domain, or f + r would increase.
    fn accelerate(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        let Some((y, d)) = &mut self.ahead else { return Ok(false) };
        let momentum = (self.k - 1) as f64 / (self.k + 2) as f64;
        vector::combine(
            d.edit(),
            0.0,
            &[(1.0, at.iterate.x()), (momentum, self.step.d.v()), (-1.0, y.x())],
        );
        at.bounds.iter().for_each(|bounds| bounds.clip(y.x(), d.edit()));
        // y is `momentum` times the last move away from x, so it is within `max_step` too.
        Ok(y.advance(slice::from_mut(d), &[1.0], run)? == Domain::Inside
            && self.step.take(Some(&**y), at, run)?)
    }
}
