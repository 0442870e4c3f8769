//! What can be read back after a minimisation.

use super::check::MinimizeRequest;
use crate::error::{Error, Result};
use crate::inference::{self, Covariance};
use crate::problem::{Callbacks, Evaluation, Jacobian};
use crate::run::Run;
use crate::sys::memory;

/// The results of the last call. Each is empty if it left none. Their memory is reused.
#[derive(Default)]
pub(crate) struct Readback {
    pub(crate) gradient: Vec<f64>,
    pub(crate) residuals: Vec<f64>,
    pub(crate) constraints: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) bound_multipliers: Vec<f64>,
    /// 1 for each variable that the problem does not determine, and otherwise 0.
    pub(crate) undetermined: Vec<f64>,
    pub(crate) standard_errors: Vec<f64>,
    jacobian: Jacobian,
    has_jacobian: bool,
    covariance: Option<Covariance>,
    marks: Vec<bool>,
}

impl Readback {
    pub(crate) fn clear(&mut self) {
        let Self { gradient, residuals, undetermined, standard_errors, .. } = self;
        [gradient, residuals, undetermined, standard_errors].into_iter().for_each(Vec::clear);
        let Self { constraints, multipliers, bound_multipliers, .. } = self;
        [constraints, multipliers, bound_multipliers].into_iter().for_each(Vec::clear);
        (self.has_jacobian, self.covariance) = (false, None);
    }

    pub(crate) fn jacobian(&self) -> Result<&Jacobian> {
        self.has_jacobian.then_some(&self.jacobian).ok_or_else(|| {
            Error::invalid("the solver's last call left no Jacobian; it needs residuals whose Jacobian is a matrix, or comes from differences")
        })
    }

    pub(crate) fn covariance(&mut self) -> Result<&mut Covariance> {
        self.covariance.as_mut().ok_or_else(no_covariance)
    }

    /// Takes the vectors of callbacks from their last point.
    pub(crate) fn take_point(&mut self, f: &Callbacks, point: &mut Evaluation) -> Result<()> {
        memory::assign(&mut self.gradient, &point.gradient)?;
        memory::assign(&mut self.residuals, point.own_residuals())?;
        self.has_jacobian = point.has_gradient && f.residuals().is_some_and(|it| it.has_matrix());
        if self.has_jacobian {
            std::mem::swap(&mut self.jacobian, &mut point.jacobian);
            if !point.weights.is_empty() {
                self.jacobian.scale_rows(|i| point.weights[i].recip());
            }
        }
        Ok(())
    }

    /// Marks the variables on which f was `level`, and if J `may_be_singular` those in its null space.
    pub(super) fn mark(
        &mut self,
        request: &MinimizeRequest,
        (level, may_be_singular): (&[usize], bool),
        run: &mut Run,
    ) -> Result<()> {
        memory::resize(&mut self.marks, self.gradient.len())?;
        self.marks.fill(false);
        level.iter().for_each(|&j| self.marks[j] = true);
        if self.has_jacobian && may_be_singular {
            inference::mark_undetermined(&self.jacobian, request.f.bounds(), &mut self.marks)?;
        }
        self.publish_marks(run)
    }

    fn publish_marks(&mut self, run: &mut Run) -> Result<()> {
        // Ranks have counted together already, and have marks of their own variables alone.
        if !run.space.is_split() {
            run.monitor.report.undetermined = self.marks.iter().filter(|&&it| it).count() as u64;
        }
        memory::resize(&mut self.undetermined, self.marks.len())?;
        self.undetermined.iter_mut().zip(&self.marks).for_each(|(out, &it)| *out = it.into());
        Ok(())
    }

    /// Finds the covariance at x. This may call f, so it is not for a solve that a limit has ended.
    pub(super) fn infer(
        &mut self,
        request: &MinimizeRequest,
        x: &[f64],
        run: &mut Run,
    ) -> Result<()> {
        let MinimizeRequest { f, settings, .. } = *request;
        let mut covariance = match f.callbacks().filter(|it| it.residuals().is_some()) {
            Some(callbacks) => {
                if !self.has_jacobian {
                    self.jacobian = callbacks.form_jacobian(x, settings, run)?;
                }
                let at = (&self.residuals[..], &self.jacobian);
                inference::of_residuals(callbacks, at, &self.marks, settings.max_memory)?
            }
            None => {
                let mut at = f.start(x, None, settings, run)?;
                at.callbacks().map_or(Ok(()), |it| it.prepare_to_measure(run))?;
                inference::of_hessian(f, &mut at, &self.marks, settings.max_memory, run)?
            }
        };
        self.standard_errors = covariance.standard_errors()?;
        self.marks.copy_from_slice(&covariance.is_undetermined);
        self.covariance = Some(covariance);
        self.publish_marks(run)
    }
}

pub(crate) fn no_covariance() -> Error {
    Error::invalid(
        "the solver's last call left no covariance; set covariance to 1 before a minimisation, and let that end without a limit",
    )
}
