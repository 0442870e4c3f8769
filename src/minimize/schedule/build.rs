//! The method that each stage runs.

use super::Stage;
use super::data;
use super::plan::{Plan, pairs};
use crate::error::Result;
use crate::minimize::check::MinimizeRequest;
use crate::minimize::methods::{
    Admm, Cgso, CommonDirections, Coordinate, DataNewton, Dual, Interior, Lbfgs, Newton,
    NonlinearCg, ProximalGradient, ProximalNewton, Secant, Tron,
};
use crate::minimize::minimizer::Minimizer;
use crate::minimize::model::{Dense, Forcing, Krylov, Model};
use crate::minimize::precondition::{Formed, Metric, Scales};
use crate::minimize::state::State;
use crate::problem::{Curvature, Penalty};
use crate::run::{Method, Run, Settings};

pub(super) type Running<'a> = Box<dyn Minimizer + 'a>;

/// What every stage's method is built from.
pub(super) struct Parts<'a> {
    pub(super) request: MinimizeRequest<'a>,
    pub(super) plan: Plan,
    pub(super) penalty: &'a dyn Penalty,
    /// Over data, the plan to form the Hessian, if that fits and the user allows it.
    pub(super) hessian: Option<Formed>,
}

impl<'a> Parts<'a> {
    pub(super) fn build(&self, stage: Stage, at: &mut State, run: &mut Run) -> Result<Running<'a>> {
        let (settings, metric) = (self.request.settings, self.plan.metric(&self.request));
        let formed =
            |plan: fn(&Formed) -> Formed| self.hessian.as_ref().map(plan).map(Metric::Formed);
        Ok(match stage {
            Stage::Named => self.named(self.plan.method, at, run)?,
            Stage::Lbfgs => self.named(Method::Lbfgs, at, run)?,
            Stage::Tron => self.named(Method::Tron, at, run)?,
            Stage::Dual => self.named(Method::Dual, at, run)?,
            Stage::Diagonal => {
                let is_free = self.request.preconditioner.is_none();
                let kronecker = data::kronecker(&at.rows().data, settings, run).filter(|_| is_free);
                let metric = kronecker.map_or(metric, Metric::Kronecker);
                Box::new(CommonDirections::new(metric, at, run)?)
            }
            Stage::Formed => {
                Box::new(CommonDirections::new(formed(Formed::fresh).unwrap_or(metric), at, run)?)
            }
            Stage::Interior => {
                Box::new(Interior::new(formed(Formed::whole).unwrap_or(metric), at.rows(), run)?)
            }
            Stage::Finish if at.penalty.kinks().is_some() => {
                Box::new(self.proximal_newton(at, run)?)
            }
            Stage::Finish if self.request.f.data().is_none() => {
                let model = self.scaled_model(at, run)?;
                let tron = Tron::new(settings, model, Forcing::Superlinear, None, at, run)?;
                match self.plan.keeps_hessian {
                    true => Box::new(Secant::new(tron, at.iterate.x().len(), run)?),
                    false => Box::new(tron),
                }
            }
            Stage::Newton | Stage::Finish => {
                let metric = formed(Formed::whole).unwrap_or(metric);
                Box::new(DataNewton::new(metric, settings, at, run)?)
            }
        })
    }

    fn named(&self, method: Method, at: &mut State, run: &mut Run) -> Result<Running<'a>> {
        let MinimizeRequest { settings, f, .. } = self.request;
        let metric = self.plan.metric(&self.request);
        Ok(match (method, f.data()) {
            (Method::Lbfgs, _) => {
                let pairs = pairs(run.space.total_length(f.variables()), settings);
                Box::new(Lbfgs::new(pairs, metric, at, run)?)
            }
            (Method::Tron, _) => Box::new(self.tron(metric, at, run)?),
            (Method::Pg, _) => Box::new(ProximalGradient::new(None, at, run)?),
            (Method::Apg, _) => {
                let ahead = Settings { always_gradient: true, ..*settings };
                let mut second = f.start(at.iterate.x(), None, &ahead, run)?;
                second.callbacks().map_or(Ok(()), |iterate| iterate.complete(run))?;
                Box::new(ProximalGradient::new(Some(second), at, run)?)
            }
            (Method::Coordinate, _) => Box::new(Coordinate::new(settings, self.penalty, at, run)?),
            (Method::Admm, Some(data)) => Box::new(Admm::new(data, settings, at, run)?),
            (Method::Newton, _) if at.penalty.kinks().is_some() => {
                Box::new(self.proximal_newton(at, run)?)
            }
            (Method::Newton, _) => Box::new(Newton::new(settings, metric, at, run)?),
            // The paper keeps one move. Over data a second costs no pass, and saves some.
            (Method::Cgso, data) => {
                Box::new(Cgso::new(settings.rho, 1 + usize::from(data.is_some()), at, run)?)
            }
            (Method::Ncg, _) => Box::new(NonlinearCg::new(settings, metric, at, run)?),
            (Method::CommonDirections, _) => Box::new(CommonDirections::new(metric, at, run)?),
            (Method::Dual, Some(data)) => Box::new(Dual::new(data, at, run)?),
            (other, _) => unreachable!("{other} was refused by the check"),
        })
    }

    /// TRON on a Krylov model, with the user's step if one is named.
    fn tron(&self, metric: Metric<'a>, at: &mut State, run: &mut Run) -> Result<Tron<'a>> {
        let MinimizeRequest { settings, f, .. } = self.request;
        let (is_auto, is_over_data) = (settings.step == Method::Auto, f.data().is_some());
        // Over data, the paper's own steps. Products by differences are too far from symmetric for Lanczos.
        let is_steihaug = is_auto && (is_over_data || !at.iterate.has_hessian());
        let step = if is_steihaug { Method::Steihaug } else { settings.step };
        let mut model = Krylov::new(step, metric, settings);
        // Unless the user names a step, TRON needs only descent, and the global minimum takes twice
        // the products.
        model.is_global = !is_auto && !settings.convex && !is_over_data;
        let forcing =
            if is_auto && !is_over_data { Forcing::Superlinear } else { Forcing::Constant };
        Tron::new(settings, Model::Krylov(model), forcing, settings.initial_radius, at, run)
    }

    /// The model of callbacks in scaled variables, which no choice of units affects.
    fn scaled_model(&self, at: &mut State, run: &mut Run) -> Result<Model<'a>> {
        if self.plan.fits_dense {
            return Ok(Model::Dense(Dense::new(Scales::of_region())));
        }
        // The step method may factor a Hessian matrix, but only if there is no preconditioner.
        let may_factor =
            self.request.f.curvature() == Curvature::Matrix && !is_badly_scaled(at, run)?;
        let own = if may_factor { Metric::Euclidean } else { Metric::Scales(Scales::of_region()) };
        let step = if at.iterate.has_hessian() { Method::Auto } else { Method::Steihaug };
        let metric = self.plan.given_metric(&self.request).unwrap_or(own);
        Ok(Model::Krylov(Krylov::new(step, metric, self.request.settings)))
    }

    pub(super) fn proximal_newton(
        &self,
        at: &mut State,
        run: &mut Run,
    ) -> Result<ProximalNewton<'a>> {
        ProximalNewton::new(self.plan.is_few, self.request.settings, at, run)
    }
}

pub(super) fn is_badly_scaled(at: &mut State, run: &mut Run) -> Result<bool> {
    let mut scales = Scales::default();
    at.activate(true, run)?;
    scales.update(at, run)?;
    scales.are_uneven(run)
}
