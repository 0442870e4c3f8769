//! The preconditioned conjugate-gradient recurrence, cut short at the boundary.

use crate::error::Result;
use crate::step::subproblem::boundary::crossings;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::faults::unbounded;
use crate::step::subproblem::metric_vector::MetricVector;
use crate::step::subproblem::model::Subproblem;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Landing {
    Inside,
    Boundary,
}

#[derive(Default)]
pub(crate) struct ConjugateGradients {
    pub(crate) p: MetricVector,
    pub(crate) hp: Vec<f64>,
    /// ‖r‖ before the last step, unless the next one starts afresh.
    last_r_norm: Option<f64>,
    /// pᵀHp / ‖r‖² in the last step.
    last_pivot: f64,
    /// The largest curvature met, which stands in for ‖H‖.
    h_norm: f64,
}

impl ConjugateGradients {
    pub(crate) fn prepare(&mut self, problem: &mut Subproblem) -> Result<()> {
        (self.last_r_norm, self.h_norm) = (None, 0.0);
        problem.resize([&mut self.p], [&mut self.hp])
    }

    /// Takes one step, for one product. After a step to the boundary the recurrence restarts.
    pub(crate) fn step(&mut self, at: &mut Candidate, problem: &mut Subproblem) -> Result<Landing> {
        let Self { p, hp, .. } = self;
        let beta = self.last_r_norm.take().map_or(0.0, |last| (at.r_norm / last).powi(2));
        p.combine(beta, &[(-1.0, &at.r)]);
        problem.product(&p.v, hp)?;
        let [p_hp, p_square, d_p] = problem.dots([(&p.v, hp), p.squared(), (&at.d.v, p.dual())])?;
        let p_norm = problem.root(p_square, p)?;
        // rᵀHr / ‖r‖², which shows ‖H‖ even when every p is nearly a null vector.
        let pivot = p_hp / at.r_norm / at.r_norm;
        problem.rounding.observe(pivot + beta * std::mem::replace(&mut self.last_pivot, pivot));

        let radius = problem.terms.radius;
        // τ > 0 with ‖d + τp‖ = radius.
        let tau = if radius.is_finite() {
            crossings(at.measures.norm.min(radius), d_p / p_norm, radius)[1] / p_norm
        } else {
            self.h_norm = self.h_norm.max(p_hp / p_square);
            if p_hp / p_square <= f64::EPSILON * self.h_norm {
                return Err(unbounded());
            }
            f64::INFINITY
        };
        // α = ‖r‖² / pᵀHp, in an order that cannot overflow.
        let alpha = if p_hp > 0.0 { at.r_norm * (at.r_norm / p_hp) } else { f64::INFINITY };
        if alpha < tau {
            self.last_r_norm = Some(at.r_norm);
        }
        at.move_along(alpha.min(tau), p, hp, problem)?;
        Ok(if alpha < tau { Landing::Inside } else { Landing::Boundary })
    }
}
