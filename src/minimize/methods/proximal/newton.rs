//! Newton's method under a penalty with kinks. A proximal gradient step lets variables in, and a
//! Newton step on the smooth piece that it reaches moves them, as far as the edges of that piece.
//!
//! After Bareilles, Iutzeler and Malick, "Newton acceleration on manifolds identified by proximal
//! gradient methods" (2023). An iteration costs two gradients and a trust-region step.

use super::step::ProximalStep;
use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::model::{Dense, Forcing, Krylov, Model, safe_radius};
use crate::minimize::precondition::{Metric, Scales};
use crate::minimize::search::{ARMIJO, require_move};
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Measured, Method, Run, Settings};

/// The most steps in one call of `settle`.
const MAX_SETTLING: usize = 100;
const MAX_TRIALS: usize = 30;
/// The most products in a step.
const MAX_PRODUCTS: u64 = 2000;

pub(crate) struct ProximalNewton<'a> {
    proximal: ProximalStep,
    model: Model<'a>,
    /// Newton's step, a point on its path, and the move to that.
    s: Vec<f64>,
    point: Vec<f64>,
    d: Direction,
    radius: Option<f64>,
    /// Whether an edge cut the last step short. The next then omits the proximal step, which would
    /// free the variables that have just been fixed.
    is_settling: bool,
}

impl Minimizer for ProximalNewton<'_> {
    fn method(&self) -> Method {
        Method::Newton
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.step(Forcing::Superlinear.at(at), at, run)
    }

    fn restart(&mut self) {
        (self.radius, self.is_settling) = (None, false);
    }
}

impl ProximalNewton<'_> {
    pub(crate) fn new(
        is_dense: bool,
        settings: &Settings,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let (n, d) = (at.iterate.x().len(), at.iterate.new_direction(run)?);
        let mut krylov = Krylov::tight(Metric::Scales(Scales::default()), settings, at, run);
        krylov.max_iterations = MAX_PRODUCTS;
        Ok(Self {
            proximal: ProximalStep::new(at, run)?,
            model: if is_dense {
                Model::Dense(Dense::new(Scales::default()))
            } else {
                Model::Krylov(krylov)
            },
            s: run.zeros(n)?,
            point: run.zeros(n)?,
            d,
            radius: None,
            is_settling: false,
        })
    }

    /// Steps to the relative residual ξ, until one is not cut short by an edge.
    pub(crate) fn settle(&mut self, xi: f64, at: &mut State, run: &mut Run) -> Result<()> {
        for _ in 0..MAX_SETTLING {
            self.step(xi, at, run)?;
            if !self.is_settling {
                break;
            }
        }
        Ok(())
    }

    fn step(&mut self, xi: f64, at: &mut State, run: &mut Run) -> Result<()> {
        let has_moved =
            std::mem::take(&mut self.is_settling) || self.proximal.take(None, at, run)?;
        at.activate(false, run)?;
        self.model.unload(true);
        // In scaled variables, lengths go as √f.
        let first = at.value().abs().sqrt().max(self.model.load(at, run)?);
        let radius = safe_radius(self.radius.unwrap_or(first));
        let q = self.model.solve((radius, xi), at, &mut self.s, run)?;
        let t = if q.value < 0.0 { self.search(q.value, at, run)? } else { 0.0 };
        self.radius = match t {
            1.0 => Some(radius.max(4.0 * q.norm)),
            0.0 => None,
            _ => Some(q.norm * if self.is_settling { 1.0 } else { 2.0 * t }),
        };
        require_move(has_moved || t > 0.0)
    }

    /// Backtracks along x + t·s, projected onto the smooth piece. Returns the t taken, or 0.
    fn search(&mut self, predicted: f64, at: &mut State, run: &mut Run) -> Result<f64> {
        let (mut t, mut breakpoint, noise) = (1.0, None, at.noise());
        for _ in 0..MAX_TRIALS {
            let is_projected = self.follow_path(t, at, run)?;
            at.displacement(&self.point, self.d.edit());
            let change = at.change(&mut self.d, 1.0, run)?;
            let has_decreased =
                change <= ARMIJO * t * predicted || change.max(-t * predicted) <= noise;
            if has_decreased && at.advance(&mut self.d, 1.0, run)? {
                self.is_settling = is_projected && t < 1.0;
                return Ok(t);
            }
            let first = match breakpoint {
                None if is_projected => *breakpoint.insert(self.first_breakpoint(at, run)?),
                _ => breakpoint.unwrap_or(0.0),
            };
            t = if t > first { first.max(0.25 * t) } else { 0.25 * t };
        }
        Ok(0.0)
    }

    /// Sets the point at t, and says whether an edge has stopped it.
    fn follow_path(&mut self, t: f64, at: &State, run: &mut Run) -> Result<bool> {
        vector::combine(&mut self.point, 0.0, &[(1.0, at.iterate.x()), (t, &self.s)]);
        at.kinks().retract(at.iterate.x(), &mut self.point, run)
    }

    /// A t just past the first edge, by bisection on its logarithm.
    fn first_breakpoint(&mut self, at: &State, run: &mut Run) -> Result<f64> {
        let mut ends = [1e-16_f64, 1.0];
        for _ in 0..30 {
            let middle = (ends[0] * ends[1]).sqrt();
            ends[usize::from(self.follow_path(middle, at, run)?)] = middle;
        }
        Ok(ends[1])
    }
}
