//! The proximal gradient step z = prox(y − λ·∇f(y)), with its line search.
//!
//! Parikh and Boyd, "Proximal algorithms" (2014), section 4.2: λ is halved until f(z) is below the
//! model f(y) + ∇f(y)ᵀ(z − y) + ‖z − y‖² / (2λ). One departure: λ doubles again after a step that
//! showed little curvature, without which a poor start would fix it for good.

use crate::error::Result;
use crate::linalg::vector;
use crate::minimize::state::State;
use crate::problem::{Direction, Iterate};
use crate::run::Run;

/// The factor by which λ is cut.
const BETA: f64 = 0.5;
const MAX_TRIALS: usize = 200;

pub(super) struct ProximalStep {
    lambda: Option<f64>,
    z: Vec<f64>,
    /// z − y.
    pub(super) from_y: Vec<f64>,
    /// z − x.
    pub(super) d: Direction,
}

impl ProximalStep {
    pub(super) fn new(at: &State, run: &mut Run) -> Result<Self> {
        let (n, d) = (at.iterate.x().len(), at.iterate.new_direction(run)?);
        Ok(Self { lambda: None, z: run.zeros(n)?, from_y: run.zeros(n)?, d })
    }

    pub(super) fn restart(&mut self) {
        self.lambda = None;
    }

    /// Steps from y, or without one from x. Moves to z unless f + r is higher there, and says whether
    /// it did.
    pub(super) fn take(
        &mut self,
        y: Option<&dyn Iterate>,
        at: &mut State,
        run: &mut Run,
    ) -> Result<bool> {
        let mut lambda = self.lambda.unwrap_or((at.natural_length() / at.gradient_norm).min(1e150));
        for trial in 0..MAX_TRIALS {
            run.check_clock()?;
            let y = y.unwrap_or(&*at.iterate);
            vector::combine(&mut self.z, 0.0, &[(1.0, y.x()), (-lambda, y.gradient())]);
            at.penalty.prox(lambda, &mut self.z, run)?;
            vector::combine(&mut self.from_y, 0.0, &[(1.0, &self.z), (-1.0, y.x())]);
            let [slope, square] =
                run.space.dots([(y.gradient(), &self.from_y), (&self.from_y, &self.from_y)])?;
            if square == 0.0 {
                return Ok(false);
            }
            let (tangent, model) =
                (y.value() - at.iterate.value() + slope, square / (2.0 * lambda));
            at.displacement(&self.z, self.d.edit());
            let (change, noise) = (at.change(&mut self.d, 1.0, run)?, at.noise());
            // f(z) − f(y) − ∇f(y)ᵀ(z − y).
            let remainder = change - at.penalty_change(&self.d, run)? - tangent;
            if remainder <= model + noise {
                // A wrong gradient passes too, once the increase in f is lost in the noise.
                if trial > 0 && change > 0.0 {
                    return Ok(false);
                }
                self.lambda =
                    Some(if remainder + noise < 0.25 * model { lambda / BETA } else { lambda });
                return Ok(change <= noise && at.advance(&mut self.d, 1.0, run)?);
            }
            lambda *= BETA;
        }
        Ok(false)
    }
}
