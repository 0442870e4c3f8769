//! The objective over data.

use std::sync::Arc;

use crate::error::{Error, Result, check_finite, check_length};

use crate::matrix::{Design, Matrix};
use crate::problem::bounds::{Bounds, UNBOUNDED};
use crate::problem::loss::Criterion;

use crate::problem::packing::Packing;
use crate::sys::memory;

/// A criterion with its rows. Clones share them.
#[derive(Clone)]
pub(crate) struct Data {
    pub(crate) matrix: Matrix,
    pub(crate) y: Arc<Vec<f64>>,
    weight: Option<Arc<Vec<f64>>>,
    pub(crate) criterion: Criterion,
    /// The z of each row: one, or one for each class.
    pub(crate) outputs: usize,
    /// What has been taken from each column, if they are centred.
    pub(crate) means: Option<Arc<Vec<f64>>>,
    pub(crate) bounds: Option<Bounds>,
}

impl Data {
    pub(crate) fn new(
        matrix: &Matrix,
        y: &[f64],
        weight: Option<&[f64]>,
        criterion: Criterion,
    ) -> Result<Self> {
        criterion.check()?;
        check_length("y", y.len(), matrix.rows())?;
        check_finite("y", y)?;
        criterion.check_targets(y)?;
        weight.map(|weight| Self::check_weights(weight, matrix.rows())).transpose()?;
        let weight = weight.map(memory::copy).transpose()?.map(Arc::new);
        Ok(Self {
            matrix: matrix.clone(),
            y: Arc::new(memory::copy(y)?),
            weight,
            criterion,
            outputs: criterion.outputs(y),
            means: None,
            bounds: None,
        })
    }

    pub(crate) fn check_weights(weight: &[f64], rows: usize) -> Result<()> {
        check_length("weight", weight.len(), rows)?;
        check_finite("weight", weight)?;
        weight.iter().position(|&weight| weight < 0.0).map_or(Ok(()), |at| {
            Err(Error::invalid(format!("weight[{at}] is {}, but must be at least 0", weight[at])))
        })
    }

    /// The same problem in packed columns.
    pub(crate) fn packed(&self, packing: &Packing) -> Result<Self> {
        let pack = |means: &Arc<Vec<f64>>| {
            let mut packed = memory::zeros(packing.z.columns())?;
            self.matrix.pack(means, &mut packed);
            Ok(Arc::new(packed))
        };
        let means = self.means.as_ref().map(pack).transpose()?;
        Ok(Self { matrix: packing.z.clone(), means, ..self.clone() })
    }

    pub(crate) fn design(&self) -> Design {
        let (outputs, row_hessian) = (self.outputs, self.criterion.row_hessian());
        Design { outputs, row_hessian, ..Design::new(&self.matrix, self.criterion.intercept) }
    }

    /// The least and greatest b, where there is one. Of several, it is one that has bounds.
    pub(crate) fn intercept_interval(&self) -> [f64; 2] {
        let mut all =
            self.bounds.iter().flat_map(|it| self.design().intercepts().map(|b| it.intervals()[b]));
        all.find(|&interval| interval != UNBOUNDED).unwrap_or(UNBOUNDED)
    }

    /// c times each row's weight.
    pub(crate) fn costs(&self) -> Result<Vec<f64>> {
        let weight = |i: usize| self.weight.as_ref().map_or(1.0, |weight| weight[i]);
        memory::collect((0..self.y.len()).map(|i| self.criterion.c * weight(i)))
    }
}
