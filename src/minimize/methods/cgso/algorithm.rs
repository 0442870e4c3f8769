//! Conjugate gradients with subspace optimisation.
//!
//! Karimi and Vavasis, "Conjugate gradient with subspace optimization" (2012), Algorithm 1 and
//! section 3.1. Over data an iteration costs two passes; with callbacks, each Newton iteration on
//! the span costs a gradient and two products.
//!
//! Three departures: the span may hold more than one move; it holds at most 12 directions (see
//! `span.rs`); and where the model has no curvature, a line search along −g stands in for it.

use super::corrections::Blocks;
use super::ellipsoid::ellipsoid;
use super::span::Span;
use super::span_search::SpanSearch;
use crate::error::Result;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::search::SpanModel;
use crate::minimize::state::State;
use crate::run::{Method, Run};

pub(crate) struct Cgso {
    span: Span,
    model: SpanModel,
    blocks: Blocks,
}

impl Cgso {
    pub(crate) fn new(rho: f64, moves: usize, at: &State, run: &mut Run) -> Result<Self> {
        let (span, blocks) = (Span::new(moves, at, run)?, Blocks::new(rho, at, run)?);
        Ok(Self { span, model: SpanModel::default(), blocks })
    }
}

impl Minimizer for Cgso {
    fn method(&self) -> Method {
        Method::Cgso
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let g_norm = at.gradient_norm;
        // B = [g, d, and for each p in S, q_p and x − x^{r_p}].
        let b = self.span.gather(&self.blocks, at, run)?;
        // (3.1): y minimises f(x + B·y), by Newton's method or failing that the ellipsoid method.
        let mut search = SpanSearch::new(at, b, run)?;
        search.newton(&mut self.model, run)?;
        if !search.is_done {
            ellipsoid(&mut search, &mut self.model, run)?;
        }
        // d ← B·y, and x ← x + d.
        let (y, change) = (search.best, search.best_change);
        let decrease = self.span.advance(&y, -change, at, run)?;
        // λ = √decrease / ‖g‖. A block that ends leaves S, or enters it if (2.2) or (2.3) fails.
        let gradient = (self.span.unit_gradient(), g_norm);
        self.blocks.record(gradient, self.span.last_move(), decrease, at, run)
    }

    fn restart(&mut self) {
        self.span.forget_moves();
    }
}
