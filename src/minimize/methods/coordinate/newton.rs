//! The outer loop: choose a working set, minimise the quadratic model plus r on it, and search.
//!
//! Yuan, Ho and Lin, "An improved GLMNET for L1-regularized logistic regression" (2012). An iteration
//! costs one pass for the gradient, another if the set needs new columns, and some sweeps over the set.
//!
//! Rows that have no curvature yet can make a step far too long, so after a short step the next
//! model is damped by μ·diag(XᵀCX), for the costs C. Where sweeps converge slowly, as on nearly
//! dependent columns, Newton's steps on the support follow, and more of them each time.

use super::coupled::descend_coupled;
use super::model::Model;
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::minimize::methods::ProximalNewton;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::search::ARMIJO;
use crate::minimize::state::State;
use crate::problem::{DataIterate, Direction, Kinks, Loss, Penalty, Separable};
use crate::run::{Measured, Method, Run, Settings};

const MAX_TRIALS: usize = 40;
/// The μ from which damping grows, and the ratio by which a whole step lowers it.
const LEAST_DAMPING: f64 = 1e-6;
const RELAXATION: f64 = 0.25;
/// A turn of Newton's method ends after so many steps, or at one that decreases f by less than this ratio.
const LONGEST_TURN: usize = 256;
const LEAST_DECREASE: f64 = 1e-7;

pub(crate) struct Coordinate<'a> {
    settings: &'a Settings,
    penalty: &'a dyn Separable,
    set: WorkingSet,
    d: Direction,
    /// μ.
    damping: f64,
    /// The steps that Newton's method adds to its next turn.
    turn: usize,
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
        let (point, is_solved, removes_drift) = self.descend(xi, at.rows(), run)?;
        at.displacement(&point, self.d.edit_with_image()[0]);
        let length = self.search(at, run)?;
        if removes_drift && length == 1.0 {
            at.rows().is_fresh = true;
        }
        self.damping = match length {
            1.0 if self.damping < LEAST_DAMPING => 0.0,
            1.0 => RELAXATION * self.damping,
            0.0 | 0.5 => self.damping,
            _ => (self.damping.max(LEAST_DAMPING) / length).min(1.0),
        };
        if length > 0.0 && is_solved {
            return Ok(());
        }
        let newton = match &mut self.newton {
            Some(newton) => newton,
            place => place.insert(ProximalNewton::new(false, self.settings, at, run)?),
        };
        newton.settle(xi.min(0.01), at, run)?;
        for _ in 0..self.turn {
            if at.last_decrease <= LEAST_DECREASE * at.size() {
                break;
            }
            newton.iterate(at, run)?;
        }
        self.turn = (4 * self.turn).clamp(1, LONGEST_TURN);
        Ok(())
    }
}

/// ξ, the factor by which the sweeps reduce the subgradient: 0.3·max(goal, `left_out`) / ‖∇f‖,
/// where `left_out` is the subgradient's norm outside the set. For a loss that is not quadratic it
/// is at least 3·√(‖∇f‖ / ‖∇f₀‖), since the model is no more accurate.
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
            damping: 0.0,
            turn: 0,
            newton: None,
        })
    }

    /// Minimises the model, and sets the image of d. Returns the point, whether the sweeps reached
    /// ξ, and whether that image removes the drift in z.
    fn descend(
        &mut self,
        xi: f64,
        rows: &mut DataIterate,
        run: &mut Run,
    ) -> Result<(Vec<f64>, bool, bool)> {
        let [part] = &self.set.parts[..] else {
            let Self { penalty, set, d, damping, .. } = self;
            let (point, is_solved) = descend_coupled(*penalty, set, rows, [xi, *damping], d, run)?;
            return Ok((point, is_solved, false));
        };
        let mut covariance = std::mem::take(&mut rows.covariance);
        let mut model =
            Model::new(self.penalty, part, rows, (0, rows.hessian().weight), self.damping)?;
        let is_solved = model.descend(xi, &mut covariance, run)?;
        let (point, removes_drift) = model.finish(&mut self.d)?;
        rows.covariance = covariance;
        Ok((point, is_solved, removes_drift))
    }

    /// Halves t until f + r changes by at most c₁·t·(∇fᵀd + r(x + d) − r(x)). Moves there and
    /// returns t, or returns 0.
    fn search(&mut self, at: &mut State, run: &mut Run) -> Result<f64> {
        let [slope, square] =
            run.space.dots([(self.d.v(), at.iterate.gradient()), (self.d.v(), self.d.v())])?;
        let (predicted, noise) = (slope + at.penalty_change(&self.d, run)?, at.noise());
        let trials = if square > 0.0 { MAX_TRIALS } else { 0 };
        for t in std::iter::successors(Some(1.0), |t| Some(0.5 * t)).take(trials) {
            let slack = if t == 1.0 { noise } else { 0.0 };
            if at.change(&mut self.d, t, run)? <= ARMIJO * t * predicted.min(0.0) + slack {
                return Ok(if at.advance(&mut self.d, t, run)? { t } else { 0.0 });
            }
        }
        Ok(0.0)
    }
}
