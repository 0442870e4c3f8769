//! The outer loop: choose a working set, minimise the quadratic model plus r on it, and search.
//!
//! Yuan, Ho and Lin, "An improved GLMNET for L1-regularized logistic regression" (2012). An iteration
//! costs one pass for the gradient, another if the set needs new columns, and some sweeps over the set.
//! Where sweeps crawl, as on nearly dependent columns, a Newton step on the support follows.

use super::model::Model;
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::minimize::methods::proximal::ProximalNewton;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::state::State;
use crate::problem::{Direction, Domain, Kinks, Loss, Penalty, Separable};
use crate::run::{Method, Run, Settings};

const MAX_TRIALS: usize = 40;

pub(crate) struct Coordinate<'a> {
    settings: &'a Settings,
    penalty: &'a dyn Separable,
    set: WorkingSet,
    d: Direction,
    /// Built when it is first needed.
    newton: Option<ProximalNewton<'a>>,
}

impl Minimizer for Coordinate<'_> {
    fn method(&self) -> Method {
        Method::Coordinate
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let left_out = self.set.choose(self.penalty, at, run)?;
        let xi = forcing(left_out, at);
        let mut covariance = std::mem::take(&mut at.rows().covariance);
        let mut model = Model::new(self.penalty, &self.set, at.rows())?;
        let is_solved = model.descend(xi, &mut covariance, run)?;
        let (point, mends) = model.finish(&mut self.d)?;
        at.rows().covariance = covariance;
        at.aim(&point, self.d.edit_with_image()[0]);
        let length = self.search(at, run)?;
        if mends && length == 1.0 {
            at.rows().is_fresh = true;
        }
        if length > 0.0 && is_solved {
            return Ok(());
        }
        let newton = match &mut self.newton {
            Some(newton) => newton,
            place => place.insert(ProximalNewton::new(false, self.settings, at, run)?),
        };
        newton.settle(xi.min(0.01), at, run)
    }

    fn restart(&mut self) {}
}

/// ξ, the factor by which the sweeps reduce the subgradient: 0.3·max(goal, left out) / ‖∇f‖, but for a
/// loss that is not quadratic at least 3·√(‖∇f‖ / ‖∇f₀‖).
fn forcing(left_out: f64, at: &mut State) -> f64 {
    let is_exact = at.rows().data.criterion.loss == Loss::Squared;
    let model_error =
        if is_exact { 0.0 } else { 3.0 * (at.gradient_norm / at.reference_norm).sqrt() };
    (0.3 * at.goal.max(left_out) / at.gradient_norm).max(model_error).clamp(1e-3, 0.3)
}

impl<'a> Coordinate<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        penalty: &'a dyn Penalty,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let penalty = penalty.kinks().and_then(Kinks::separable).expect("the request was checked");
        Ok(Self {
            settings,
            penalty,
            set: WorkingSet::default(),
            d: at.iterate.new_direction(run)?,
            newton: None,
        })
    }

    /// Halves t until f + r changes by at most 0.01·t·(∇fᵀd + r(x + d) − r(x)), and returns t.
    fn search(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        let [slope, square] =
            run.space.dots([(self.d.v(), at.iterate.gradient()), (self.d.v(), self.d.v())])?;
        let (promised, noise) = (slope + at.penalty_change(&self.d, run)?, at.noise());
        for t in std::iter::successors(Some(1.0), |t| Some(0.5 * t)).take(if square > 0.0 {
            MAX_TRIALS
        } else {
            0
        }) {
            if at.change(&mut self.d, t, run)?
                <= 0.01 * t * promised.min(0.0) + if t == 1.0 { noise } else { 0.0 }
            {
                return Ok(if at.advance(&mut self.d, t, run)? == Domain::Inside {
                    t
                } else {
                    0.0
                });
            }
        }
        Ok(0.0)
    }
}
