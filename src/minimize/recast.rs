//! The variables in which a solve runs, which may be centred and packed, and the way back to the
//! caller's. The tolerance stays relative to a gradient in the caller's.

use super::check::MinimizeRequest;
use super::state::State;
use crate::error::{Result, Status};
use crate::linalg::vector;
use crate::problem::{
    AnyIterate, Centring, DataIterate, Iterate, Objective, Packing, Penalty, UNBOUNDED,
};
use crate::run::{Measured, Run, Settings};
use crate::sys::memory;

pub(super) struct Recast<'a> {
    pub(super) x: &'a mut [f64],
    centring: Option<Centring>,
    packing: Option<Packing<'a>>,
    /// The start in the solve's variables, unless those are the caller's.
    start: Option<Vec<f64>>,
}

impl<'a> Recast<'a> {
    pub(super) fn new(x: &'a mut [f64]) -> Self {
        Self { x, centring: None, packing: None, start: None }
    }

    fn point(&self) -> &[f64] {
        self.start.as_deref().unwrap_or(self.x)
    }

    /// The first iterate: at the start, or at the origin if a loss overflows at the start.
    pub(super) fn start<'f>(
        &mut self,
        request: &MinimizeRequest<'f>,
        penalty: &dyn Penalty,
        last: Option<DataIterate>,
        run: &mut Run,
    ) -> Result<AnyIterate<'f>> {
        let MinimizeRequest { f, settings, .. } = *request;
        let is_finite = f.data().is_some_and(|data| data.criterion.loss.is_finite());
        match f.start(self.point(), last, settings, run) {
            Err(error) if error.status() == Status::NotFinite && is_finite => {
                let origin = origin(f.variables(), penalty, run)?;
                f.start(&origin, None, settings, run).inspect(|_| self.write(&origin))
            }
            iterate => iterate,
        }
    }

    /// Sets the norm to which the tolerance is relative. Over data it is that of the gradient at
    /// the origin of the `given` variables, if f is defined there.
    pub(super) fn set_reference_norm(
        &self,
        given: &Objective,
        at: &mut State,
        settings: &Settings,
        run: &mut Run,
    ) -> Result<()> {
        let (penalty, mut work) = (at.penalty, Vec::new());
        let mut norm_at = |x: &[f64], gradient: &[f64], run: &mut Run| {
            let g = penalty.shortest_subgradient(x, gradient, &mut work, run)?;
            run.space.norm(g).map(|norm| Some(norm).filter(|norm| norm.is_finite()))
        };
        if let AnyIterate::Data(rows) = &at.iterate {
            let found = if self.centring.is_some() || at.bounds.is_some() {
                let origin = origin(given.variables(), penalty, run)?;
                match given.start(&origin, None, settings, run) {
                    Err(error) if error.status() == Status::NotFinite => None,
                    iterate => norm_at(&origin, iterate?.gradient(), run)?,
                }
            } else if let Some(g) = &rows.gradient_at_zero {
                norm_at(&run.zeros(g.len())?, g, run)?
            } else {
                None
            };
            at.reference_norm = found.unwrap_or(at.residual().0);
            if self.centring.is_some() {
                at.reference_norm = at.reference_norm.max(f64::MIN_POSITIVE);
            } else if at.reference_norm == 0.0 && at.gradient_norm > settings.absolute_tolerance {
                // The origin is stationary, and no other point can meet a tolerance that is relative to it.
                at.offer(&origin(at.iterate.x().len(), penalty, run)?, run)?;
            }
        }
        if penalty.kinks().is_some() {
            // Where r nearly cancels ∇f, the subgradient that is left may be rounding.
            at.reference_norm =
                at.reference_norm.max(1e-6 * run.space.norm(at.iterate.gradient())?);
        }
        Ok(())
    }

    /// Changes to centred columns and targets, if any need it. A start of zero stays zero in the
    /// new variables, so its b becomes the mean of y.
    pub(super) fn centre<'f>(
        &mut self,
        f: &Objective<'f>,
        run: &mut Run,
    ) -> Result<Option<Objective<'f>>> {
        let Some(data) = f.data().filter(|data| {
            data.criterion.intercept
                && data.criterion.loss.is_finite()
                && data.intercept_interval() == UNBOUNDED
        }) else {
            return Ok(None);
        };
        let Some((centring, data)) = Centring::of(data, run)? else { return Ok(None) };
        let mut start = run.space.agree(memory::copy(self.x))?;
        let is_zero = start.iter().all(|&x| x == 0.0);
        if !is_zero {
            centring.shift(1.0, &mut start);
        }
        self.centring = Some(centring);
        if is_zero {
            self.write(&start);
        }
        self.start = Some(start);
        Ok(Some(f.over(data)))
    }

    /// Changes to packed columns, if that is valid. Packing drops a part of x in the null space of
    /// X, so a start that has such a part is packed only if it `may_move`.
    pub(super) fn pack(
        &mut self,
        f: &'a Objective<'a>,
        penalty: &dyn Penalty,
        has_metric: bool,
        may_move: bool,
        run: &Run,
    ) -> Result<Option<Objective<'a>>> {
        let Some(data) = f.data().filter(|data| data.l2_weights.is_none()) else { return Ok(None) };
        let Some(mut packing) = Packing::of(&data.matrix, penalty, has_metric, &run.space) else {
            return Ok(None);
        };
        packing.outputs = data.outputs;
        let (f, given) = (f.over(data.packed(&packing)?), self.point());
        let (mut start, mut has_moved) = (memory::zeros(f.variables())?, false);
        if given.iter().any(|&x| x != 0.0) {
            let mut outside = memory::zeros(given.len())?;
            packing.split(given, &mut start, &mut outside);
            has_moved = vector::norm(&outside) > 8.0 * f64::EPSILON * vector::norm(given);
        }
        if has_moved && !may_move {
            return Ok(None);
        }
        self.packing = Some(packing);
        if has_moved {
            self.write(&start);
        }
        self.start = Some(start);
        Ok(Some(f))
    }

    /// Sets the gradient in the caller's variables.
    pub(super) fn write_gradient(&self, rows: &DataIterate, gradient: &mut Vec<f64>) -> Result<()> {
        memory::resize(gradient, self.x.len())?;
        match &self.packing {
            Some(packing) => packing.unpack(rows.gradient(), gradient),
            None => gradient.copy_from_slice(rows.gradient()),
        }
        self.centring.iter().for_each(|centring| Centring::uncentre(&centring.means, gradient));
        Ok(())
    }

    /// Sets x from a point in the solve's variables.
    pub(super) fn write(&mut self, point: &[f64]) {
        match &self.packing {
            Some(packing) => packing.unpack(point, self.x),
            None => self.x.copy_from_slice(point),
        }
        if let Some(centring) = &self.centring {
            centring.shift(-1.0, self.x);
        }
    }
}

/// The feasible point nearest to 0.
pub(super) fn origin(n: usize, penalty: &dyn Penalty, run: &mut Run) -> Result<Vec<f64>> {
    let mut origin = run.zeros(n)?;
    penalty.prox(0.0, &mut origin, run).map(|()| origin)
}
