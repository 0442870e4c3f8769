//! Conjugate gradients with subspace optimisation.
//!
//! Karimi and Vavasis, "Conjugate gradient with subspace optimization" (2012), Algorithm 1. Each
//! iteration minimises f over the span of the gradient and the last move. Over data that costs two
//! passes; with callbacks, each Newton iteration on the span costs a gradient and two products.

use super::corrections::Blocks;
use super::ellipsoid::ellipsoid;
use super::span_search::SpanSearch;
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::driver::Minimizer;
use crate::minimize::search::line::Line;
use crate::minimize::search::line_search::{WOLFE, bracket};
use crate::minimize::search::span_model::{Coefficients, SpanModel};
use crate::minimize::state::State;
use crate::problem::{Direction, Domain, MAX_SPAN, Order};
use crate::run::{Run, Settings};

const MAX_NEWTON_ITERATIONS: usize = 15;
/// The paper keeps one move. Over data another costs no pass, and restores some of the conjugacy
/// that is lost while the Hessian changes.
const MOVES_OVER_DATA: usize = 2;

pub(crate) struct Cgso {
    /// Unit vectors along the gradient, the last moves and any corrections, and spare ones after.
    span: Vec<Direction>,
    /// The last moves, latest first, of which `known` are in use.
    moves: Vec<Direction>,
    known: usize,
    model: SpanModel,
    blocks: Blocks,
}

impl Cgso {
    pub(crate) fn new(settings: &Settings, at: &mut State, run: &mut Run) -> Result<Self> {
        let kept = if at.iterate.data().is_some() { MOVES_OVER_DATA } else { 1 };
        Ok(Self {
            span: vec![at.iterate.new_direction(run)?],
            moves: (0..kept).map(|_| at.iterate.new_direction(run)).collect::<Result<_>>()?,
            known: 0,
            model: SpanModel::default(),
            blocks: Blocks::new(settings.rho, at, run)?,
        })
    }

    /// Fills the span, and returns its size.
    fn gather_span(&mut self, at: &State, run: &mut Run) -> Result<usize> {
        vector::assign(self.span[0].edit(), 1.0 / at.gradient_norm, at.iterate.gradient());
        let mut size = 1;
        let moves = self.moves[..self.known].iter().map(|step| (step, None));
        for (part, other_part) in moves.chain(self.blocks.corrections()).take(MAX_SPAN - 1) {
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
    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let (size, gradient_norm, value) =
            (self.gather_span(at, run)?, at.gradient_norm, at.iterate.value());
        let span = &mut self.span[..size];
        let mut search = SpanSearch::new(at, span, run)?;
        newton(&mut search, &mut self.model, run)?;
        if !search.is_done {
            ellipsoid(&mut search, &mut self.model, run)?;
        }

        self.moves.rotate_right(1);
        let step = &mut self.moves[0];
        let (t, mut fall) = (search.best, -search.best_change);
        if fall > 0.0 && at.advance_in(span, &t[..size], run)? == Domain::Inside {
            step.combine(0.0, span, &t);
        } else {
            // Both methods take their scale from the curvature, of which there may be none.
            step.add(0.0, -at.natural_length(), &span[0]);
            let length = bracket(Line::new(at, step, run)?, 1.0, WOLFE, run)?;
            step.combine(length, &[], &[]);
            fall = (value - at.iterate.value()).max(0.0);
        }
        self.known = self.moves.len().min(self.known + 1);
        self.blocks.record((&span[0], gradient_norm), &self.moves[0], fall, at, run)
    }

    fn restart(&mut self) {
        self.known = 0;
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
