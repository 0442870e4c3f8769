//! The directions over which CGSO minimises, and the moves that it remembers.

use super::corrections::Blocks;
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::search::{Coefficients, Line, WOLFE, bracket};
use crate::minimize::state::State;
use crate::problem::{Direction, MAX_SPAN};
use crate::run::{Measured, Run};

pub(super) struct Span {
    /// Unit vectors, of which the first `size` are in use.
    directions: Vec<Direction>,
    size: usize,
    /// The last moves, latest first, of which `known` are in use.
    moves: Vec<Direction>,
    known: usize,
}

impl Span {
    pub(super) fn new(moves: usize, at: &State, run: &mut Run) -> Result<Self> {
        let directions = vec![at.iterate.new_direction(run)?];
        let moves = (0..moves).map(|_| at.iterate.new_direction(run)).collect::<Result<_>>()?;
        Ok(Self { directions, size: 0, moves, known: 0 })
    }

    /// The gradient, the moves, then the corrections from the shortest block up.
    ///
    /// The paper's span has no limit, and in its experiments never passed 3. This one ends at
    /// `MAX_SPAN`, since the ellipsoid method's cuts grow as the square of the size. So if five or
    /// six lengths of block fail at once, the longest go uncorrected and Theorem 2.2 does not apply.
    pub(super) fn gather(
        &mut self,
        blocks: &Blocks,
        at: &State,
        run: &mut Run,
    ) -> Result<&mut [Direction]> {
        let Self { directions, size, moves, known } = self;
        vector::assign(directions[0].edit(), 1.0 / at.gradient_norm, at.iterate.gradient());
        *size = 1;
        let moves = moves[..*known].iter().map(|step| (step, None));
        for (part, other_part) in moves.chain(blocks.corrections()).take(MAX_SPAN - 1) {
            if *size == directions.len() {
                directions.push(at.iterate.new_direction(run)?);
            }
            let direction = &mut directions[*size];
            direction.add(0.0, 1.0, part);
            other_part.inspect(|other| direction.add(1.0, 1.0, other));
            let norm = run.space.norm(direction.v())?;
            if norm.is_normal() {
                direction.combine(1.0 / norm, &[], &[]);
                *size += 1;
            }
        }
        Ok(&mut directions[..*size])
    }

    /// Moves by B·y if that gives a `decrease`, and otherwise along −g. Returns the decrease made.
    pub(super) fn advance(
        &mut self,
        y: &Coefficients,
        decrease: f64,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        self.moves.rotate_right(1);
        let (b, d, value) = (&mut self.directions[..self.size], &mut self.moves[0], at.value());
        let decrease = if decrease > 0.0 && at.advance_in(b, &y[..self.size], run)? {
            d.combine(0.0, b, y);
            decrease
        } else {
            d.add(0.0, -at.natural_length(), &b[0]);
            let length = bracket(Line::new(at, d, run)?, 1.0, WOLFE, run)?;
            d.combine(length, &[], &[]);
            (value - at.value()).max(0.0)
        };
        self.known = self.moves.len().min(self.known + 1);
        Ok(decrease)
    }

    /// The gradient with which the span was gathered, over its norm.
    pub(super) fn unit_gradient(&self) -> &Direction {
        &self.directions[0]
    }

    pub(super) fn last_move(&self) -> &Direction {
        &self.moves[0]
    }

    pub(super) fn forget_moves(&mut self) {
        self.known = 0;
    }
}
