//! Limited-memory BFGS, by the two-loop recursion.
//!
//! Liu and Nocedal, "On the limited memory BFGS method for large scale optimization" (1989). An
//! iteration costs a line search, which nearly always ends at its first trial, and four passes over
//! each pair.
//!
//! With bounds the pairs are cut down to the free variables, and the search follows the projected
//! path.

use super::initial_matrix::InitialMatrix;
use crate::error::{Result, Status};
use crate::linalg::vector::{self, add_kernel, dot_kernel};
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::Metric;
use crate::minimize::search::{WOLFE, no_descent, search_path};
use crate::minimize::state::{ActiveSet, State};
use crate::problem::Direction;
use crate::run::{Method, Run};
use crate::sys::memory;
use crate::sys::simd::vectorized;

/// c₂ in the strong Wolfe condition. It is loose, so that the unit step nearly always passes.
const C2: f64 = 0.9;
/// A pair is skipped if the free variables hold less than this ratio of its sᵀy.
const LEAST_ON_FACE: f64 = 1e-8;

/// A move s, and the change y in the gradient over it.
#[derive(Default)]
struct Pair {
    s: Vec<f64>,
    y: Vec<f64>,
    sy: f64,
    /// sᵀy on the face and the first loop's α, if the pair shows curvature there.
    in_use: Option<(f64, f64)>,
}

pub(crate) struct Lbfgs<'a> {
    initial: InitialMatrix<'a>,
    /// The latest first.
    pairs: Vec<Pair>,
    capacity: usize,
    spare: Pair,
    d: Direction,
    q: Vec<f64>,
    iteration: u64,
}

impl Minimizer for Lbfgs<'_> {
    fn method(&self) -> Method {
        Method::Lbfgs
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        match self.step(at, run) {
            Err(stop) if stop.status() == Status::Stalled && self.initial.is_learnt() => {
                self.restart();
                self.step(at, run)
            }
            outcome => outcome,
        }
    }

    fn restart(&mut self) {
        self.pairs.clear();
        self.initial.forget();
    }

    fn follow(&mut self) {}
}

impl<'a> Lbfgs<'a> {
    pub(crate) fn new(
        capacity: usize,
        metric: Metric<'a>,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let (d, q) = (at.iterate.new_direction(run)?, run.zeros(at.iterate.x().len())?);
        let (initial, (pairs, spare)) = (InitialMatrix::new(metric), Default::default());
        Ok(Self { initial, pairs, capacity, spare, d, q, iteration: 0 })
    }

    fn step(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        if at.gradient_norm == 0.0 {
            return Err(no_descent());
        }
        self.aim(at, run)?;
        let Pair { s, y, .. } = &mut self.spare;
        run.space.agree(
            memory::assign(s, at.iterate.x()).and(memory::assign(y, at.iterate.gradient())),
        )?;
        // The first step has no natural length, and sets the scale of all that follow.
        let c2 = if self.initial.is_learnt() { C2 } else { WOLFE };
        search_path(&mut self.d, c2, at, run)?;
        self.remember(at, run)
    }

    /// Sets d ← −H·∇f.
    fn aim(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.iteration += 1;
        at.activate(true, run)?;
        self.initial.follow(self.iteration, at, run)?;
        self.two_loops(at, run)?;
        // Any chord of the projected gradient's path leads downhill.
        if let (Some(bounds), false, None) =
            (at.bounds, self.initial.is_learnt(), self.initial.metric.inverse())
        {
            bounds.clip(at.iterate.x(), self.d.edit());
        }
        Ok(())
    }

    fn two_loops(&mut self, at: &State, run: &mut Run) -> Result<()> {
        let (face, q, d) = (at.active.as_ref(), &mut self.q, self.d.edit());
        vector::assign(q, -1.0, at.active_gradient());
        let mut last = (0.0, at.active_gradient());
        for Pair { s, y, sy: whole, in_use } in &mut self.pairs {
            let sy = face.map_or(Ok(*whole), |face| face.dot(s, y, run))?;
            *in_use = None;
            if sy > LEAST_ON_FACE * *whole {
                let alpha = add_then_dot(q, last, s, face, run)? / sy;
                (*in_use, last) = (Some((sy, alpha)), (-alpha, &y[..]));
            }
        }
        add_then_dot(q, last, last.1, face, run)?;
        self.initial.apply(q, d, at, run)?;
        let mut last = (0.0, &q[..]);
        for Pair { s, y, in_use, .. } in self.pairs.iter().rev() {
            let Some((sy, alpha)) = in_use else { continue };
            let beta = add_then_dot(d, last, y, face, run)? / sy;
            last = (alpha - beta, s);
        }
        add_then_dot(d, last, last.1, face, run).map(drop)
    }

    /// Makes a pair of the move from the point and gradient in `spare`, if it shows curvature.
    fn remember(&mut self, at: &State, run: &mut Run) -> Result<()> {
        let (Pair { s, y, sy, .. }, g) = (&mut self.spare, at.iterate.gradient());
        vector::combine(s, -1.0, &[(1.0, at.iterate.x())]);
        vector::combine(y, -1.0, &[(1.0, g)]);
        let slope;
        [*sy, slope] = run.space.dots([(s, y), (s, g)])?;
        if *sy > f64::EPSILON * slope.abs()
            && self.initial.learn([s, y], *sy, at, &mut self.q, run)?
        {
            let oldest = if self.pairs.len() < self.capacity { None } else { self.pairs.pop() };
            let latest = std::mem::replace(&mut self.spare, oldest.unwrap_or_default());
            run.space.agree(memory::push(&mut self.pairs, latest))?;
            self.pairs.rotate_right(1);
        } else {
            self.initial.stretch();
        }
        Ok(())
    }
}

/// v += a·x on the face, and then vᵀ·with, in one pass, since memory limits the recursion.
fn add_then_dot(
    v: &mut [f64],
    (a, x): (f64, &[f64]),
    with: &[f64],
    face: Option<&ActiveSet>,
    run: &mut Run,
) -> Result<f64> {
    let mut dot = vector::update_and_sum(v, |tile, v| {
        vectorized!({
            match face {
                None => add_kernel(v, a, &x[tile.clone()]),
                Some(face) => {
                    let terms = x[tile.clone()].iter().zip(&face.free[tile.clone()]);
                    v.iter_mut().zip(terms).for_each(|(v, (x, free))| *v += a * x * free);
                }
            }
            [dot_kernel(v, &with[tile])]
        })
    });
    run.space.sum_variables(&mut dot).map(|()| dot[0])
}
