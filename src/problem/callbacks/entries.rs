//! The forms in which a Hessian or a Jacobian is given.

use std::sync::Arc;

use crate::error::{Error, Result, check_finite};
use crate::matrix::{Layout, Matrix, check_shape};
use crate::run::Run;
use crate::sys::memory;

pub(crate) type EntriesFn<'a> = dyn Fn(&[f64], &mut [f64]) -> Result<()> + Send + Sync + 'a;
pub(crate) type BuildFn<'a> = dyn Fn(&[f64]) -> Result<Matrix> + Send + Sync + 'a;

#[derive(Clone)]
pub(crate) enum Derivative<'a, Product> {
    Differences,
    Product(Product),
    Matrix(Entries<'a>),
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
        check_shape(shape.0, shape.1)?;
        let copy = |(start, index)| Ok(Arc::new([memory::copy(start)?, memory::copy(index)?]));
        let pattern = pattern.map(copy).transpose()?;
        // A trial has the pattern and the layout checked.
        match pattern.as_deref() {
            Some(it) => {
                assemble(shape, Some(it), &memory::collect(it[1].iter().map(|_| 1.0))?, layout)?
            }
            None => Matrix::dense(0, 0, &[], layout)?,
        };
        Ok(Self { shape, source: Source::Filled(pattern, layout, fill) })
    }

    pub(crate) fn built(shape: (usize, usize), build: Arc<BuildFn<'a>>) -> Self {
        Self { shape, source: Source::Built(build) }
    }

    /// The matrix called `name` at x. If it `drops_infinities`, those that are filled in count as 0.
    pub(super) fn at(
        &self,
        name: &str,
        x: &[f64],
        drops_infinities: bool,
        run: &mut Run,
    ) -> Result<Matrix> {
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
                check_finite(&format!("the {name} callback's value"), &values)?;
                assemble(self.shape, pattern.as_deref(), &values, *layout)
            }
            Source::Built(build) => match build(x)? {
                matrix if (matrix.rows(), matrix.columns()) == self.shape => Ok(matrix),
                matrix => Err(Error::invalid(format!(
                    "the {name} is {} by {}, but must be {rows} by {columns}",
                    matrix.rows(),
                    matrix.columns()
                ))),
            },
        }
    }
}
