//! max(0, |z − y| − ε).

use super::row_loss::{Parameter, Properties, RowLoss, Smoothness, Target, heaviside, positive};

#[derive(Clone, Copy)]
pub(super) struct Absolute {
    pub(super) epsilon: f64,
}

impl RowLoss for Absolute {
    const PROPERTIES: Properties = Properties {
        target: Target::Number,
        smoothness: Smoothness::Kinked,
        is_bounded_below: true,
        has_flat_tail: false,
        has_dual_step: true,
        parameter: Some(Parameter::Epsilon),
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let excess = positive((z - y).abs() - self.epsilon);
        [excess, heaviside(excess).copysign(z - y), 0.0]
    }

    #[inline(always)]
    fn slopes(self, _: f64) -> [f64; 2] {
        [-1.0, 1.0]
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        u * y + self.epsilon * u.abs()
    }
}
