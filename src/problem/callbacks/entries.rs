//! The forms in which a Hessian or a Jacobian is given.

use std::sync::Arc;

use crate::error::Result;
use crate::matrix::{Layout, Matrix, check_shape};
use crate::run::Run;
use crate::sys::memory;

pub(crate) type EntriesFn<'a> = dyn Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;

#[derive(Clone)]
pub(crate) enum Derivative<'a, Product> {
    Differences,
    Product(Product),
    Matrix(Entries<'a>),
}

/// A matrix whose pattern is fixed, and whose values a callback fills.
#[derive(Clone)]
pub(crate) struct Entries<'a> {
    shape: (usize, usize),
    /// The starts and indices, unless it is dense.
    pattern: Option<Arc<[Vec<i64>; 2]>>,
    layout: Layout,
    fill: Arc<EntriesFn<'a>>,
}

impl<'a> Entries<'a> {
    pub(crate) fn new(
        shape: (usize, usize),
        pattern: Option<(&[i64], &[i64])>,
        layout: Layout,
        fill: Arc<EntriesFn<'a>>,
    ) -> Result<Self> {
        check_shape(shape.0, shape.1)?;
        let copy = |(start, index)| Ok(Arc::new([memory::copy(start)?, memory::copy(index)?]));
        let entries = Self { shape, pattern: pattern.map(copy).transpose()?, layout, fill };
        match pattern {
            Some((_, index)) => entries.assemble(&memory::collect(index.iter().map(|_| 1.0))?)?,
            // An empty matrix has the layout checked.
            None => Matrix::dense(0, 0, &[], layout)?,
        };
        Ok(entries)
    }

    pub(crate) fn count(&self) -> usize {
        self.pattern.as_deref().map_or(self.shape.0 * self.shape.1, |[_, index]| index.len())
    }

    /// The values at x. Those that the callback leaves alone are 0.
    pub(super) fn values(&self, x: &[f64], run: &mut Run) -> Result<Vec<f64>> {
        let mut values = run.zeros(self.count())?;
        run.space.call_back(|| (self.fill)(x, &mut values))?;
        Ok(values)
    }

    pub(super) fn assemble(&self, values: &[f64]) -> Result<Matrix> {
        let (rows, columns) = self.shape;
        match self.pattern.as_deref() {
            Some([start, index]) => Matrix::csr(rows, columns, start, index, values, self.layout),
            None => Matrix::dense(rows, columns, values, self.layout),
        }
    }
}
