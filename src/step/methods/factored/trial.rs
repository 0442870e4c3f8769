//! The feasible steps that one factor gives, each with its distance from the global minimum.
//!
//! Let (H + σI)·d = −g with H + σI positive definite. By duality no step has a value below
//! ½(gᵀd − σ·radius²), and a step s on the boundary is ½(s − d)ᵀ(H + σI)(s − d) above that.

use crate::step::subproblem::boundary::nearest_crossing;
use crate::step::subproblem::measures::Measures;
use crate::step::subproblem::model::Subproblem;

/// What is known of d.
#[derive(Clone, Copy)]
pub(super) struct Shifted {
    pub(super) shift: f64,
    pub(super) norm: f64,
    /// −gᵀd.
    pub(super) descent: f64,
}

/// What is known of a unit vector z near the lowest eigenvector.
#[derive(Clone, Copy)]
pub(super) struct Lowest {
    /// zᵀ(H + σI)·z and ‖(H + σI)·z‖.
    pub(super) curvature: f64,
    pub(super) image: f64,
    /// dᵀz.
    pub(super) along: f64,
    /// An estimate of the relative error in `curvature`.
    pub(super) relative_error: f64,
}

/// The step `of_d`·d + `of_z`·z.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub(super) of_d: f64,
    pub(super) of_z: f64,
    pub(super) measures: Measures,
    /// The value's relative distance from the dual bound.
    pub(super) gap: f64,
}

impl Trial {
    pub(super) fn is_done(&self, problem: &Subproblem) -> bool {
        let allowed = (0.25 * problem.terms.tolerance).max(4.0 * f64::EPSILON);
        // The residual is only predicted, so half of its allowance is left for rounding.
        self.gap <= allowed && 2.0 * self.measures.residual <= problem.target(&self.measures)
    }
}

impl Shifted {
    /// d itself, if it fits. A shift within `rounding` of the floor counts as none.
    pub(super) fn inside(self, rounding: f64, problem: &Subproblem) -> Option<Trial> {
        let (Self { shift, norm, descent }, radius) = (self, problem.terms.radius);
        let extra = shift - problem.floor;
        let measures = Measures {
            value: -0.5 * (descent + shift * norm * norm),
            norm,
            multiplier: problem.floor,
            residual: extra * norm,
            on_boundary: problem.is_on_boundary(norm),
            hard_case: false,
        };
        let room = 1.0 - (norm / radius).powi(2);
        let gap = if extra <= rounding { 0.0 } else { extra * room / self.dual_bound(radius) };
        (norm <= radius).then_some(Trial { of_d: 1.0, of_z: 0.0, measures, gap })
    }

    /// t·d on the boundary, whose residual is (1 − t)·g.
    pub(super) fn scaled(self, problem: &Subproblem) -> Option<Trial> {
        let radius = problem.terms.radius;
        let t = radius / self.norm;
        let excess = ((1.0 - t) / radius * self.descent.sqrt()).powi(2);
        self.on_boundary([t, 0.0], excess, (1.0 - t).abs() * problem.g_norm, radius)
    }

    /// d + τ·z on the boundary, by the shorter way, whose residual is τ·(H + σI)·z.
    pub(super) fn extended(self, z: Lowest, radius: f64) -> Option<Trial> {
        let tau = nearest_crossing(self.norm, z.along, radius);
        let excess = (tau / radius).powi(2) * z.curvature;
        self.on_boundary([1.0, tau], excess, tau.abs() * z.image, radius)
    }

    /// The dual bound in units of −radius²/2, in which nothing overflows.
    fn dual_bound(self, radius: f64) -> f64 {
        self.descent / radius / radius + self.shift
    }

    /// `excess` is the value's distance from the dual bound, in units of radius²/2.
    fn on_boundary(
        self,
        [of_d, of_z]: [f64; 2],
        excess: f64,
        residual: f64,
        radius: f64,
    ) -> Option<Trial> {
        let measures = Measures {
            value: 0.5 * (excess - self.dual_bound(radius)) * radius * radius,
            norm: radius,
            multiplier: self.shift,
            residual,
            on_boundary: true,
            // A short move along z only stands in for the last digits of the multiplier.
            hard_case: of_z.abs() > 1e-3 * radius,
        };
        let gap = excess / self.dual_bound(radius);
        gap.is_finite().then_some(Trial { of_d, of_z, measures, gap })
    }
}
