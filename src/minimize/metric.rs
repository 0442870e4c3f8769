//! The preconditioner of a minimiser, and how it follows the point.

use super::point::Point;
use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::problem::{DataIterate, Operator, Product};
use crate::run::Run;
use crate::step::Diagonal;

/// Over data the plain diagonal overrates frequent features, whose curvature lies in a few
/// directions that CG soon finds; a small share of it beside the penalty does better. Hsia, Chiang
/// and Lin, "Preconditioned conjugate gradient methods in truncated Newton frameworks" (2018).
const DIAGONAL_SHARE: f64 = 0.01;

pub(super) enum Metric<'a> {
    Euclidean,
    User(&'a Operator<'a>),
    Diagonal(Diagonal),
    /// The Hessian itself, at this point or an earlier one.
    Formed(Formed),
}

impl Metric<'_> {
    /// Rebuilds a preconditioner that comes from the data, at this point.
    pub(super) fn update(&mut self, at: &mut Point, run: &mut Run) -> Result<()> {
        match (self, at.iterate.data()) {
            (Self::Diagonal(diagonal), Some(data)) => {
                let fill = |out: &mut [f64], run: &mut Run| {
                    data.hessian().diagonal(DIAGONAL_SHARE, out, run)
                };
                diagonal.set(data.design.columns(), fill, run)
            }
            (Self::Formed(formed), Some(data)) => formed.factor(data, run),
            _ => Ok(()),
        }
    }

    /// M⁻¹, unless it is the identity.
    pub(super) fn inverse(&mut self) -> Option<&mut dyn Product> {
        match self {
            Self::Euclidean => None,
            Self::User(operator) => Some(operator),
            Self::Diagonal(diagonal) => Some(diagonal),
            Self::Formed(formed) => Some(formed),
        }
    }
}

/// As a [`Product`], the inverse of a formed Hessian.
#[derive(Default)]
pub(super) struct Formed {
    cholesky: Cholesky,
}

impl Formed {
    fn factor(&mut self, data: &DataIterate, run: &mut Run) -> Result<()> {
        let n = data.design.columns();
        run.fit(n * n, [&mut self.cholesky.entries])?;
        // Without a penalty the Hessian can be singular, and its diagonal is raised until it is not.
        for boost in [1e-11, 1e-6, 1.0] {
            data.hessian().form(&mut self.cholesky.entries, run)?;
            for entry in self.cholesky.entries.iter_mut().step_by(n + 1) {
                *entry = if *entry > 0.0 { *entry * (1.0 + boost) } else { 1.0 };
            }
            let is_definite = self.cholesky.factor(n);
            if run.space.agree(is_definite)? {
                return Ok(());
            }
        }
        Err(crate::error::Error::not_finite("the Hessian overflowed; the data needs rescaling"))
    }
}

impl Product for Formed {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        out.copy_from_slice(v);
        self.cholesky.solve(out).or_else(|error| run.space.stop(error))
    }
}
