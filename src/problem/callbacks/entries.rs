//! The forms in which a Hessian is given.

use std::sync::Arc;

use crate::error::{Error, Result, check_finite};
use crate::matrix::{Layout, Matrix, check_shape};
use crate::run::Run;
use crate::sys::memory;

pub(crate) type EntriesFn<'a> = dyn Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;
pub(crate) type HessianFn<'a> = dyn Fn(&[f64], &[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;
pub(crate) type BuildFn<'a> = dyn Fn(&[f64]) -> Result<Matrix> + Send + Sync + 'a;

#[derive(Clone)]
pub(crate) enum Derivative<'a> {
    Differences,
    Product(Arc<HessianFn<'a>>),
    Matrix(Entries<'a>),
}

/// Where an objective's second derivatives come from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Curvature {
    Differences,
    Products,
    Matrix,
    GaussNewton,
}

impl Derivative<'_> {
    pub(super) fn form(&self) -> Curvature {
        match self {
            Self::Differences => Curvature::Differences,
            Self::Product(_) => Curvature::Products,
            Self::Matrix(_) => Curvature::Matrix,
        }
    }
}

/// A matrix that a callback gives at each point.
#[derive(Clone)]
pub(crate) struct Entries<'a> {
    shape: (usize, usize),
    source: Source<'a>,
}

#[derive(Clone)]
enum Source<'a> {
    /// The starts and indices are fixed, or absent if the matrix is dense.
    Filled(Option<Arc<[Vec<i64>; 2]>>, Layout, Arc<EntriesFn<'a>>),
    Built(Arc<BuildFn<'a>>),
}

fn assemble(
    (rows, columns): (usize, usize),
    pattern: Option<&[Vec<i64>; 2]>,
    values: &[f64],
    layout: Layout,
) -> Result<Matrix> {
    match pattern {
        Some([start, index]) => Matrix::csr(rows, columns, start, index, values, layout),
        None => Matrix::dense(rows, columns, values, layout),
    }
}

impl<'a> Entries<'a> {
    pub(crate) fn filled(
        shape: (usize, usize),
        pattern: Option<(&[i64], &[i64])>,
        layout: Layout,
        fill: Arc<EntriesFn<'a>>,
    ) -> Result<Self> {
        check_pattern(shape, pattern, layout)?;
        let copy = |(start, index)| Ok(Arc::new([memory::copy(start)?, memory::copy(index)?]));
        let pattern = pattern.map(copy).transpose()?;
        Ok(Self { shape, source: Source::Filled(pattern, layout, fill) })
    }

    pub(crate) fn built(shape: (usize, usize), build: Arc<BuildFn<'a>>) -> Self {
        Self { shape, source: Source::Built(build) }
    }

    /// The matrix at x. If it `drops_infinities`, infinite entries from a fill callback become 0.
    pub(super) fn at(&self, x: &[f64], drops_infinities: bool, run: &mut Run) -> Result<Matrix> {
        let (rows, columns) = self.shape;
        match &self.source {
            Source::Filled(pattern, layout, fill) => {
                let mut values =
                    run.zeros(pattern.as_ref().map_or(rows * columns, |it| it[1].len()))?;
                fill(x, &mut values)?;
                values
                    .iter_mut()
                    .filter(|value| drops_infinities && value.is_infinite())
                    .for_each(|value| *value = 0.0);
                check_finite("the Hessian callback's value", &values)?;
                assemble(self.shape, pattern.as_deref(), &values, *layout)
            }
            Source::Built(build) => check_built("Hessian", build(x)?, self.shape),
        }
    }
}

/// The matrix called `name` that a builder has made, if it has the right shape.
pub(super) fn check_built(name: &str, matrix: Matrix, shape: (usize, usize)) -> Result<Matrix> {
    let (found, (rows, columns)) = ((matrix.rows(), matrix.columns()), shape);
    if found == shape {
        return Ok(matrix);
    }
    let cause =
        format!("the {name} is {} by {}, but must be {rows} by {columns}", found.0, found.1);
    Err(Error::invalid(cause))
}

/// Fails unless a matrix could be made with this pattern and layout.
pub(crate) fn check_pattern(
    (rows, columns): (usize, usize),
    pattern: Option<(&[i64], &[i64])>,
    layout: Layout,
) -> Result<()> {
    check_shape(rows, columns)?;
    let Some((start, index)) = pattern else { return Matrix::dense(0, 0, &[], layout).map(drop) };
    let ones = memory::collect(index.iter().map(|_| 1.0))?;
    Matrix::csr(rows, columns, start, index, &ones, layout).map(drop)
}
