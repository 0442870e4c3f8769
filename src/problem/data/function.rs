//! The objective over data.

use std::sync::Arc;

use crate::error::{Error, Result, check_finite, check_length};
use crate::linalg::vector;
use crate::matrix::{Design, Matrix};
use crate::problem::bounds::{Bounds, UNBOUNDED};
use crate::problem::loss::{Criterion, Loss, Target};
use crate::problem::packing::Packing;
use crate::sys::memory;

/// A criterion with its rows. Clones share them.
#[derive(Clone)]
pub(crate) struct Data {
    pub(crate) matrix: Matrix,
    /// The targets that the loss is given. For a loss of z − y alone, they are the user's less the
    /// offset.
    pub(crate) y: Arc<Vec<f64>>,
    /// The user's targets.
    given_y: Arc<Vec<f64>>,
    /// Under any other loss, what is added to each row's z.
    pub(crate) offset: Option<Arc<Vec<f64>>>,
    /// Each column's factor on l2, unless all are 1, and the least of those.
    pub(crate) l2_weights: Option<Arc<Vec<f64>>>,
    least_l2_weight: f64,
    weight: Option<Arc<Vec<f64>>>,
    pub(crate) criterion: Criterion,
    /// The outputs z of each row: one, or one for each class.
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
        let (outputs, y) = (criterion.outputs(y), Arc::new(memory::copy(y)?));
        Ok(Self {
            matrix: matrix.clone(),
            given_y: Arc::clone(&y),
            y,
            offset: None,
            l2_weights: None,
            least_l2_weight: 1.0,
            weight,
            criterion,
            outputs,
            means: None,
            bounds: None,
        })
    }

    pub(crate) fn check_weights(weight: &[f64], rows: usize) -> Result<()> {
        check_factors("weight", weight, rows)
    }

    pub(crate) fn check_offset(offset: &[f64], rows: usize, loss: Loss) -> Result<()> {
        if loss == Loss::Multinomial {
            return Err(Error::invalid(
                "the loss multinomial takes no offset, since one number added to every class changes nothing",
            ));
        }
        check_length("offset", offset.len(), rows).and_then(|()| check_finite("offset", offset))
    }

    pub(crate) fn set_offset(&mut self, offset: Option<&[f64]>) -> Result<()> {
        let (given, loss) = (&self.given_y, self.criterion.loss);
        offset.map(|offset| Self::check_offset(offset, given.len(), loss)).transpose()?;
        (self.y, self.offset) = match offset {
            Some(offset) if loss.properties().target == Target::Number => {
                let y = memory::collect(given.iter().zip(offset).map(|(y, offset)| y - offset))?;
                check_finite("y − offset", &y).map(|()| (Arc::new(y), None))?
            }
            _ => (Arc::clone(given), offset.map(memory::copy).transpose()?.map(Arc::new)),
        };
        Ok(())
    }

    pub(crate) fn check_l2_weights(weights: &[f64], columns: usize) -> Result<()> {
        check_factors("l2_weights", weights, columns)
    }

    pub(crate) fn set_l2_weights(&mut self, weights: Option<&[f64]>) -> Result<()> {
        weights
            .map(|weights| Self::check_l2_weights(weights, self.matrix.columns()))
            .transpose()?;
        let weights = weights.filter(|all| all.iter().any(|&it| it != 1.0));
        self.l2_weights = weights.map(memory::copy).transpose()?.map(Arc::new);
        self.least_l2_weight =
            weights.map_or(1.0, |all| all.iter().copied().fold(f64::MAX, f64::min));
        Ok(())
    }

    /// The least l2 of any column, which is the modulus of strong convexity of f in w.
    pub(crate) fn least_l2(&self) -> f64 {
        self.criterion.l2 * self.least_l2_weight
    }

    /// z += the offset.
    pub(crate) fn add_offset(&self, z: &mut [f64]) {
        self.offset.iter().for_each(|offset| vector::add(z, 1.0, offset));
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
        Design {
            outputs,
            row_hessian,
            shift_weights: self.l2_weights.clone(),
            ..Design::new(&self.matrix, self.criterion.intercept)
        }
    }

    /// The bounds on the intercept. Of several intercepts, it gives the first that has any.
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

fn check_factors(name: &str, factors: &[f64], count: usize) -> Result<()> {
    check_length(name, factors.len(), count)?;
    check_finite(name, factors)?;
    factors.iter().position(|&it| it < 0.0).map_or(Ok(()), |at| {
        Err(Error::invalid(format!("{name}[{at}] is {}, but must be at least 0", factors[at])))
    })
}
