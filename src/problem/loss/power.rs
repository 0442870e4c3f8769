//! (z − y)ᵖ, for an even p.

use super::row_loss::{ANY_SLOPE, Parameter, Properties, RowLoss, Smoothness, Target};

#[derive(Clone, Copy)]
pub(super) struct Power {
    pub(super) p: f64,
}

impl RowLoss for Power {
    const PROPERTIES: Properties = Properties {
        target: Target::Number,
        smoothness: Smoothness::Twice,
        is_bounded_below: true,
        has_flat_tail: false,
        has_dual_step: false,
        parameter: Some(Parameter::Power),
    };

    #[inline(always)]
    fn derivatives(self, z: f64, y: f64) -> [f64; 3] {
        let (p, residual) = (self.p, z - y);
        let lower = residual.powi(p as i32 - 2);
        [lower * residual * residual, p * lower * residual, p * (p - 1.0) * lower]
    }

    #[inline(always)]
    fn slopes(self, _: f64) -> [f64; 2] {
        ANY_SLOPE
    }

    #[inline(always)]
    fn conjugate(self, u: f64, y: f64) -> f64 {
        u * y + (self.p - 1.0) * (u.abs() / self.p).powf(self.p / (self.p - 1.0))
    }
}
