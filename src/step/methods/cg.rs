//! The preconditioned conjugate-gradient recurrence, cut short at the boundary.

use crate::error::Result;
use crate::step::subproblem::boundary::crossings;
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::metric_vector::Pair;
use crate::step::subproblem::model::{Task, unbounded};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Landing {
    Inside,
    Boundary,
}

#[derive(Default)]
pub(crate) struct ConjugateGradients {
    pub(crate) p: Pair,
    pub(crate) hp: Vec<f64>,
    /// ‖r‖ before the last step, unless the next one starts afresh.
    last_r_norm: Option<f64>,
    /// The largest curvature met, which stands in for ‖H‖.
    steepest: f64,
}

impl ConjugateGradients {
    pub(crate) fn prepare(&mut self, task: &mut Task) -> Result<()> {
        (self.last_r_norm, self.steepest) = (None, 0.0);
        task.fit([&mut self.p], [&mut self.hp])
    }

    /// Takes one step, for one product. After a step to the boundary the recurrence restarts.
    pub(crate) fn step(&mut self, at: &mut Candidate, task: &mut Task) -> Result<Landing> {
        let Self { p, hp, .. } = self;
        let beta = self.last_r_norm.take().map_or(0.0, |last| (at.r_norm / last).powi(2));
        p.combine(beta, &[(-1.0, &at.r)]);
        task.product(&p.v, hp)?;
        let [curvature, p_square, along] =
            task.dots([(&p.v, hp), p.squared(), (&at.d.v, p.dual())])?;
        let p_norm = task.root(p_square, p)?;

        let radius = task.terms.radius;
        let to_boundary = if radius.is_finite() {
            crossings(at.measures.norm.min(radius), along / p_norm, radius)[1] / p_norm
        } else {
            self.steepest = self.steepest.max(curvature / p_square);
            if curvature / p_square <= f64::EPSILON * self.steepest {
                return Err(unbounded());
            }
            f64::INFINITY
        };
        let to_minimum =
            if curvature > 0.0 { at.r_norm * (at.r_norm / curvature) } else { f64::INFINITY };
        if to_minimum < to_boundary {
            self.last_r_norm = Some(at.r_norm);
        }
        at.move_along(to_minimum.min(to_boundary), p, hp, task)?;
        Ok(if to_minimum < to_boundary { Landing::Inside } else { Landing::Boundary })
    }
}
