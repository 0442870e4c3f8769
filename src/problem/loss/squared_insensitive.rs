//! max(0, |z − y| − ε)².

use super::row_loss::{
    ANY_SLOPE, Parameter, Properties, RowLoss, Smoothness, Target, heaviside, positive,
};

#[derive(Clone, Copy)]
pub(super) struct SquaredInsensitive {
    pub(super) epsilon: f64,
}

impl RowLoss for SquaredInsensitive {
    const PROPERTIES: Properties = Properties {
        target: Target::Number,
        smoothness: Smoothness::Once,
        is_bounded_below: true,
        has_flat_tail: false,
        has_dual_step: true,
        parameter: Some(Parameter::Epsilon),
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let excess = positive((z - y).abs() - self.epsilon);
        [excess * excess, 2.0 * excess.copysign(z - y), 2.0 * heaviside(excess)]
    }

    #[inline(always)]
    fn slopes(self, _: f64) -> [f64; 2] {
        ANY_SLOPE
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        u * y + self.epsilon * u.abs() + 0.25 * u * u
    }
}
