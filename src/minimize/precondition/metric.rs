//! The preconditioner of a minimiser, and how it follows the point.

use super::centred::Centred;
use super::face_factor::FaceFactor;
use super::formed::Formed;
use super::kronecker::Kronecker;
use super::scales::Scales;
use crate::error::Result;
use crate::minimize::state::State;
use crate::problem::{Gram, Operator, Product};
use crate::run::Run;
use crate::step::Diagonal;

/// α in M = l2 + α·diag(XᵀDX). The whole diagonal overrates frequent features, whose curvature lies
/// in a few directions that CG soon finds. Hsia, Chiang and Lin, "Preconditioned conjugate gradient
/// methods in truncated Newton frameworks" (2018).
const ALPHA: f64 = 0.01;
/// α for the centred columns of tall data, whose Hessian is nearer to its diagonal.
const TALL_ALPHA: f64 = 0.1;
/// Data is tall if it has at least this many rows for each column.
pub(crate) const TALL: usize = 10;

pub(crate) enum Metric<'a> {
    Euclidean,
    User(&'a Operator<'a>),
    Diagonal(Diagonal),
    Centred(Centred),
    Formed(Formed),
    Kronecker(Kronecker),
    Scales(Scales),
    Cholesky(FaceFactor),
}

impl Metric<'_> {
    /// The diagonal of the Hessian over data, with nothing built yet.
    pub(crate) fn diagonal(is_centred: bool) -> Self {
        if is_centred {
            Self::Centred(Centred::default())
        } else {
            Self::Diagonal(Diagonal::default())
        }
    }

    /// A preconditioner of the same kind, with nothing built yet.
    pub(crate) fn fresh(&self) -> Self {
        match self {
            Self::Euclidean => Self::Euclidean,
            Self::User(operator) => Self::User(operator),
            Self::Diagonal(_) => Self::diagonal(false),
            Self::Centred(_) => Self::diagonal(true),
            Self::Formed(formed) => Self::Formed(formed.fresh()),
            Self::Kronecker(kronecker) => Self::Kronecker(kronecker.fresh()),
            Self::Scales(scales) => Self::Scales(scales.fresh()),
            Self::Cholesky(_) => Self::Cholesky(FaceFactor::default()),
        }
    }

    /// Rebuilds a built-in preconditioner at this point.
    pub(crate) fn update(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        match self {
            Self::Euclidean | Self::User(_) => {}
            Self::Scales(scales) => scales.update(at, run)?,
            Self::Cholesky(factor) => factor.is_current = false,
            Self::Diagonal(_) | Self::Centred(_) | Self::Formed(_) | Self::Kronecker(_) => {
                self.build(at.rows().hessian(), run)?
            }
        }
        Ok(())
    }

    /// Whether M may be any multiple of the Hessian.
    pub(crate) fn is_of_any_size(&self) -> bool {
        matches!(self, Self::Euclidean | Self::User(_))
    }

    /// The diagonal of M, if that comes from data.
    pub(crate) fn diagonal_over_data(&self) -> Option<Box<dyn Iterator<Item = f64> + '_>> {
        match self {
            Self::Diagonal(diagonal) => {
                Some(Box::new(diagonal.inverse.iter().map(|it| it.recip())))
            }
            Self::Formed(formed) => Some(Box::new(formed.diagonal()?.iter().copied())),
            _ => None,
        }
    }

    pub(crate) fn scales(&self) -> Option<&[f64]> {
        if let Self::Scales(scales) = self { Some(&scales.roots) } else { None }
    }

    /// Factors the part that belongs to the face, if the preconditioner is a factor.
    pub(crate) fn restrict(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let free = at.active.as_ref().map(|active| &active.free[..]);
        match self {
            Self::Cholesky(factor) => factor.restrict(free, &mut *at.iterate, run),
            Self::Formed(formed) => free.map_or(Ok(()), |free| formed.restrict(free, run)),
            _ => Ok(()),
        }
    }

    /// Rebuilds at iterations 1, 2, 4…, for a method whose iterations cost less than a build.
    pub(crate) fn follow(&mut self, iteration: u64, at: &mut State, run: &mut Run) -> Result<()> {
        if !iteration.is_power_of_two() {
            return Ok(());
        }
        self.update(at, run)?;
        self.restrict(at, run)
    }

    /// Builds a preconditioner that comes from the data, for this matrix.
    pub(crate) fn build(&mut self, hessian: Gram, run: &mut Run) -> Result<()> {
        match self {
            Self::Diagonal(diagonal) => {
                let fill = |out: &mut [f64], run: &mut Run| hessian.diagonal(ALPHA, out, run);
                diagonal.set(hessian.design.columns(), fill, run)
            }
            Self::Centred(centred) => {
                let matrix = &hessian.design.matrix;
                let rows = run.space.sum_over_rows(matrix.rows() as f64)?;
                let is_tall = rows >= (TALL * matrix.columns()) as f64;
                centred.build(hessian, if is_tall { TALL_ALPHA } else { ALPHA }, run)
            }
            Self::Formed(formed) => formed.build(hessian, run),
            Self::Kronecker(kronecker) => kronecker.build(hessian, run),
            Self::Euclidean | Self::User(_) | Self::Scales(_) | Self::Cholesky(_) => Ok(()),
        }
    }

    /// M⁻¹, unless it is the identity.
    pub(crate) fn inverse(&mut self) -> Option<&mut dyn Product> {
        match self {
            Self::Euclidean => None,
            Self::User(operator) => Some(operator),
            Self::Diagonal(diagonal) => Some(diagonal),
            Self::Centred(centred) => Some(centred),
            Self::Formed(formed) => Some(formed),
            Self::Kronecker(kronecker) => Some(kronecker),
            Self::Scales(scales) => Some(scales),
            Self::Cholesky(on_face) => Some(&mut on_face.factor),
        }
    }
}
