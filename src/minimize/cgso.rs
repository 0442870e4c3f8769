//! Conjugate gradients with subspace optimisation.
//!
//! Karimi and Vavasis, "Conjugate gradient with subspace optimization" (2012), Algorithm 1. Each
//! iteration minimises f over the span of the gradient and the last move. Over data that costs two
//! passes; with callbacks, each Newton iteration on the span costs a gradient and two products.

use super::blocks::Blocks;
use super::descent::Minimizer;
use super::ellipsoid::ellipsoid;
use super::line::Line;
use super::line_search::{WOLFE, bracket};
use super::point::Point;
use super::span_model::{Coefficients, SpanModel};
use super::span_search::SpanSearch;
use crate::error::Result;
use crate::linalg::vector;
use crate::problem::{Direction, Domain, MAX_SPAN, Order};
use crate::run::{Run, Settings};

const MAX_NEWTON_ITERATIONS: usize = 15;

pub(super) struct Cgso {
    /// Unit vectors along the gradient, the last move and any corrections, and spare ones after.
    span: Vec<Direction>,
    step: Direction,
    has_step: bool,
    model: SpanModel,
    blocks: Blocks,
}

impl Cgso {
    pub(super) fn new(settings: &Settings, at: &Point, run: &mut Run) -> Result<Self> {
        Ok(Self {
            span: vec![at.iterate.new_direction(run)?],
            step: at.iterate.new_direction(run)?,
            has_step: false,
            model: SpanModel::default(),
            blocks: Blocks::new(settings.rho, at, run)?,
        })
    }

    /// Fills the span, and returns its size.
    fn gather_span(&mut self, at: &Point, run: &mut Run) -> Result<usize> {
        vector::assign(self.span[0].edit(), 1.0 / at.gradient_norm, at.iterate.gradient());
        let mut size = 1;
        let last_move = self.has_step.then_some((&self.step, None));
        for (part, other_part) in
            last_move.into_iter().chain(self.blocks.corrections()).take(MAX_SPAN - 1)
        {
            if size == self.span.len() {
                self.span.push(at.iterate.new_direction(run)?);
            }
            let direction = &mut self.span[size];
            direction.add(0.0, 1.0, part);
            other_part.inspect(|other| direction.add(1.0, 1.0, other));
            let norm = run.space.norm(direction.v())?;
            if norm.is_normal() {
                direction.combine(1.0 / norm, &[], &[]);
                size += 1;
            }
        }
        Ok(size)
    }
}

impl Minimizer for Cgso {
    fn iterate(&mut self, at: &mut Point, run: &mut Run) -> Result<()> {
        let (size, gradient_norm, value) =
            (self.gather_span(at, run)?, at.gradient_norm, at.iterate.value());
        let span = &mut self.span[..size];
        let mut search = SpanSearch::new(at, span, run)?;
        newton(&mut search, &mut self.model, run)?;
        if !search.is_done {
            ellipsoid(&mut search, &mut self.model, run)?;
        }

        let (t, mut fall) = (search.best, -search.best_change);
        if fall > 0.0 && at.advance_in(span, &t[..size], run)? == Domain::Inside {
            self.step.combine(0.0, span, &t);
        } else {
            // Both methods take their scale from the curvature, of which there may be none.
            self.step.add(0.0, -at.natural_length(), &span[0]);
            let length = bracket(Line::new(at, &mut self.step, run)?, 1.0, WOLFE, run)?;
            self.step.combine(length, &[], &[]);
            fall = (value - at.iterate.value()).max(0.0);
        }
        self.has_step = true;
        self.blocks.record((&span[0], gradient_norm), &self.step, fall, at, run)
    }

    fn restart(&mut self) {
        self.has_step = false;
    }
}

/// Newton's method on the span, halving a step that raises f. It gives up on leaving the domain.
fn newton(search: &mut SpanSearch, model: &mut SpanModel, run: &mut Run) -> Result<()> {
    let (mut local, mut step) = (Some(search.start), [0.0; MAX_SPAN]);
    for _ in 0..MAX_NEWTON_ITERATIONS {
        match local {
            Some(local) => {
                model.fit(&local, search.size())?;
                step = model.newton_step(&local.slope);
            }
            None => vector::scale(&mut step, 0.5),
        }
        let t: Coefficients = std::array::from_fn(|i| search.best[i] + step[i]);
        if t == search.best || search.probe(&t, Order::Slope, run)?.is_none() || search.is_done {
            break;
        }
        local = if search.best == t { search.probe(&t, Order::Curvature, run)? } else { None };
    }
    Ok(())
}
