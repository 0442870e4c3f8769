//! TRON on a formed Hessian that serves for many steps, with a BFGS update after each.
//!
//! Brent, "Some efficient algorithms for solving systems of nonlinear equations" (1973), shows that
//! a matrix which costs n calls is best kept for several steps. An iteration forms it once, and each
//! of its steps costs one value, one gradient and O(n³).

use super::Tron;
use crate::error::{Result, Status};
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::state::State;
use crate::run::{Method, Run};

/// One Hessian serves for at most this many steps, plus three for each variable.
const MAX_STEPS: usize = 20;
/// The Hessian is formed again after so many rejected steps in a row, or if its curvature along a
/// step was wrong by this factor.
const MAX_FAILURES: u32 = 4;
const MISMATCH: f64 = 100.0;

pub(crate) struct Secant<'a> {
    tron: Tron<'a>,
    /// x and ∇f before a step, and then their changes.
    s: Vec<f64>,
    y: Vec<f64>,
    hs: Vec<f64>,
}

impl Minimizer for Secant<'_> {
    fn method(&self) -> Method {
        Method::Tron
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let outcome = self.take_steps(at, run);
        if std::mem::take(&mut at.hessian.is_carried) {
            self.tron.follow();
            if outcome.as_ref().is_err_and(|stop| stop.status() == Status::Stalled) {
                self.tron.restart();
                return Ok(());
            }
        }
        outcome
    }

    fn restart(&mut self) {
        self.tron.restart();
    }

    fn follow(&mut self) {
        self.tron.follow();
    }
}

impl<'a> Secant<'a> {
    pub(crate) fn new(tron: Tron<'a>, n: usize, run: &mut Run) -> Result<Self> {
        Ok(Self { tron, s: run.zeros(n)?, y: run.zeros(n)?, hs: run.zeros(n)? })
    }

    fn take_steps(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let mut failures = 0;
        for _ in 0..MAX_STEPS + 3 * self.s.len() {
            self.s.copy_from_slice(at.iterate.x());
            self.y.copy_from_slice(at.iterate.gradient());
            let moves = at.moves;
            self.tron.iterate(at, run)?;
            failures = if at.moves == moves { failures + 1 } else { 0 };
            let is_over = match failures {
                0 => {
                    at.gradient_norm <= at.goal || at.likely_gap() <= at.noise() || !self.update(at)
                }
                _ => failures >= MAX_FAILURES,
            };
            if is_over {
                break;
            }
        }
        Ok(())
    }

    /// H ← H + yyᵀ/sᵀy − Hs·(Hs)ᵀ/sᵀHs, if those curvatures are positive and alike. Says whether they were.
    fn update(&mut self, at: &mut State) -> bool {
        let Self { s, y, hs, .. } = self;
        vector::combine(s, -1.0, &[(1.0, at.iterate.x())]);
        vector::combine(y, -1.0, &[(1.0, at.iterate.gradient())]);
        at.hessian.multiply(s, hs);
        let (sy, shs) = (vector::dot(s, y), vector::dot(s, hs));
        at.hessian.is_carried = shs < MISMATCH * sy && sy < MISMATCH * shs;
        if at.hessian.is_carried {
            for (i, row) in at.hessian.block.curvatures.chunks_mut(s.len()).enumerate() {
                vector::combine(row, 1.0, &[(y[i] / sy, y), (-hs[i] / shs, hs)]);
            }
        }
        at.hessian.is_carried
    }
}
