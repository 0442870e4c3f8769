//! The preconditioner of a minimiser, and how it follows the point.

use super::sampled_hessian::SampledHessian;
use crate::error::Result;
use crate::minimize::state::State;
use crate::problem::{Operator, Product};
use crate::run::Run;
use crate::step::Diagonal;

/// Over data the plain diagonal overrates frequent features, whose curvature lies in a few
/// directions that CG soon finds; a small share of it beside the penalty does better. Hsia, Chiang
/// and Lin, "Preconditioned conjugate gradient methods in truncated Newton frameworks" (2018).
const DIAGONAL_SHARE: f64 = 0.01;

pub(crate) enum Metric<'a> {
    Euclidean,
    User(&'a Operator<'a>),
    Diagonal(Diagonal),
    Formed(SampledHessian),
}

impl Metric<'_> {
    /// Rebuilds a preconditioner that comes from the data, at this point.
    pub(crate) fn update(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        match (self, at.iterate.data()) {
            (Self::Diagonal(diagonal), Some(data)) => {
                let fill = |out: &mut [f64], run: &mut Run| {
                    data.hessian().diagonal(DIAGONAL_SHARE, out, run)
                };
                diagonal.set(data.design.columns(), fill, run)
            }
            (Self::Formed(formed), Some(data)) => formed.build(data, run),
            _ => Ok(()),
        }
    }

    /// M⁻¹, unless it is the identity.
    pub(crate) fn inverse(&mut self) -> Option<&mut dyn Product> {
        match self {
            Self::Euclidean => None,
            Self::User(operator) => Some(operator),
            Self::Diagonal(diagonal) => Some(diagonal),
            Self::Formed(formed) => Some(formed),
        }
    }
}
