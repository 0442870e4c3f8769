//! Symmetric linear operators: the Hessians of steps, and preconditioners.

use std::sync::Arc;

use super::callbacks::block::{Basis, Block};
use super::callbacks::entries::Curvature;
use super::callbacks::evaluation::Evaluation;
use super::callbacks::function::Callbacks;
use super::callbacks::hessian::Hessian;
use super::callbacks::iterate::CallbackIterate;
use super::data::gram::Gram;
use super::data::iterate::DataIterate;
use super::objective::{self, Objective};
use super::product::Product;
use crate::error::{Error, Result, check_finite, check_length, check_range};
use crate::matrix::{Design, Layout, Matrix};
use crate::run::{Run, Settings, Space, SumFn};
use crate::sys::memory;

/// Up to this many variables, the Hessian of a function without a gradient is formed from its
/// values.
const MAX_FROM_VALUES: usize = 500;

type ProductFn<'a> = dyn Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;

/// A symmetric n by n operator. Clones share what it is built on.
#[derive(Clone)]
pub struct Operator<'a> {
    n: usize,
    kind: Arc<Kind<'a>>,
    /// The sum over ranks that hold the other rows of the data.
    pub(crate) sum: Option<Arc<SumFn<'a>>>,
}

enum Kind<'a> {
    Callback(Box<ProductFn<'a>>),
    Matrix(Design),
    Gram { design: Design, weight: Vec<f64>, shift: f64, is_convex: bool },
    Hessian { callbacks: Arc<Callbacks<'a>>, at: Evaluation },
}

impl<'a> Operator<'a> {
    fn new(n: usize, kind: Kind<'a>) -> Self {
        Self { n, kind: Arc::new(kind), sum: None }
    }

    /// The operator that `product(v, out)` applies.
    pub fn from_fn(
        n: usize,
        product: impl Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Self {
        Self::new(n, Kind::Callback(Box::new(product)))
    }

    /// A matrix, which must be nearly symmetric. Its symmetric part is used.
    pub fn from_matrix(h: &Matrix) -> Result<Self> {
        let design = Design::new(&h.symmetric_part()?, false);
        Ok(Self::new(h.rows(), Kind::Matrix(design)))
    }

    /// shift·I + Xᵀ·diag(weight)·X, never formed. Without `weight`, the weights are ones.
    pub fn from_gram(x: &Matrix, weight: Option<&[f64]>, shift: f64) -> Result<Self> {
        check_range("shift", shift, shift.is_finite(), "finite")?;
        let weight = weight
            .map_or_else(|| memory::collect(std::iter::repeat_n(1.0, x.rows())), memory::copy)?;
        check_length("weight", weight.len(), x.rows())?;
        check_finite("weight", &weight)?;
        let is_convex = shift >= 0.0 && weight.iter().all(|&weight| weight >= 0.0);
        Ok(Self::new(
            x.columns(),
            Kind::Gram { design: Design::new(x, false), weight, shift, is_convex },
        ))
    }

    /// The Hessian of `f` at `x`, or for residuals JᵀJ. This call is not collective, even if `f` is
    /// split.
    pub fn from_hessian(f: &Objective<'a>, x: &[f64]) -> Result<Self> {
        let kind =
            Run::once(Space::default(), x.len(), f.check_feasible(x), |run| match &f.kind {
                objective::Kind::Callbacks(callbacks)
                    if f.lacks_gradient() && x.len() <= MAX_FROM_VALUES =>
                {
                    Ok(Kind::Matrix(Design::new(&second_differences(callbacks, x, run)?, false)))
                }
                objective::Kind::Callbacks(callbacks) => {
                    let mut at = callbacks.sample(x, true, run)?;
                    callbacks.fill_hessian(&mut at, run)?;
                    Ok(match &at.matrix {
                        Some(h) if f.curvature() == Curvature::Matrix => {
                            Kind::Matrix(Design::new(h, false))
                        }
                        _ => Kind::Hessian { at, callbacks: Arc::clone(callbacks) },
                    })
                }
                objective::Kind::Data(data) => {
                    data.criterion.require_smooth("has no Hessian")?;
                    let weight = DataIterate::start(data.clone(), x, false, run)?.into_curvatures();
                    Ok(Kind::Gram {
                        design: data.design(),
                        weight,
                        shift: data.criterion.l2,
                        is_convex: true,
                    })
                }
            })?;
        Ok(Self { sum: f.sum.clone(), ..Self::new(x.len(), kind) })
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.n
    }

    /// A number that clones share, and that no other live operator has.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.kind).addr()
    }

    fn space(&self) -> Space<'_> {
        Space::of_rows(self.sum.as_deref())
    }

    /// out ← H·v.
    pub fn apply(&self, v: &[f64], out: &mut [f64]) -> Result<()> {
        let checked = check_length("v", v.len(), self.n)
            .and_then(|()| check_length("out", out.len(), self.n))
            .and_then(|()| check_finite("v", v));
        Run::once(self.space(), self.n, checked, |run| Product::apply(&mut &*self, v, out, run))
    }

    /// Takes this rank's part in a collective call on the operator whose arguments were bad.
    pub(crate) fn abandon(&self, error: Error) -> Error {
        self.space().abandon(error)
    }

    /// Whether its products come from a user's callback, which may not be symmetric.
    pub(crate) fn may_be_unsymmetric(&self) -> bool {
        match &*self.kind {
            Kind::Callback(_) => true,
            Kind::Hessian { callbacks, .. } => callbacks.curvature() != Curvature::Differences,
            Kind::Matrix(_) | Kind::Gram { .. } => false,
        }
    }

    /// The operator's parts, if it is a convex Gram operator whose rows are all on this rank.
    pub(crate) fn local_gram(&self) -> Option<Gram<'_>> {
        match &*self.kind {
            Kind::Gram { design, weight, shift, is_convex: true }
                if self.sum.is_none() && design.outputs == 1 =>
            {
                Some(Gram { design, weight, shift: *shift })
            }
            _ => None,
        }
    }

    /// The matrix, if the operator is one and its product is not summed over ranks.
    pub(crate) fn matrix(&self) -> Option<&Matrix> {
        match &*self.kind {
            Kind::Matrix(design) if self.sum.is_none() => Some(&design.matrix),
            _ => None,
        }
    }

    /// Whether [`Self::diagonal`] can succeed.
    pub(crate) fn has_diagonal(&self) -> bool {
        matches!(*self.kind, Kind::Matrix(_) | Kind::Gram { .. })
    }

    pub(crate) fn diagonal(&self, out: &mut [f64], run: &mut Run) -> Result<()> {
        match &*self.kind {
            Kind::Matrix(design) => run.space.agree(design.matrix.diagonal(out))?,
            Kind::Gram { design, weight, shift, .. } => {
                Gram { design, weight, shift: *shift }.diagonal(1.0, out, run)?
            }
            Kind::Callback(_) | Kind::Hessian { .. } => unreachable!("a callback has no diagonal"),
        }
        Ok(())
    }
}

impl Product for &Operator<'_> {
    fn apply(&mut self, v: &[f64], out: &mut [f64], run: &mut Run) -> Result<()> {
        match &*self.kind {
            Kind::Callback(product) => run.space.call_back(|| {
                product(v, out)?;
                check_finite("the product callback's result: out", out)
            }),
            Kind::Matrix(design) => run.passes(1, |scratch| design.multiply(v, out, scratch)),
            Kind::Gram { design, weight, shift, .. } => {
                Gram { design, weight, shift: *shift }.apply(v, out, run)
            }
            Kind::Hessian { callbacks, at } => Hessian::once(callbacks, at, v, out, run),
        }
    }

    fn is_convex(&self) -> bool {
        matches!(*self.kind, Kind::Gram { is_convex: true, .. })
    }
}

/// The Hessian by second differences of f, on intervals chosen for the noise at x. It takes about
/// n² calls.
fn second_differences(f: &Callbacks, x: &[f64], run: &mut Run) -> Result<Matrix> {
    let (mut at, mut block) =
        (CallbackIterate::start(f, x, &Settings::default(), run)?, Block::default());
    at.prepare_to_measure(run)?;
    at.restrict(Basis::Variables, &mut block, run)?;
    Matrix::dense(x.len(), x.len(), &block.curvatures, Layout::default())
}
