//! Newton's method over data, as `auto` runs it. Within bounds, the step is that of `projected.rs`.
//!
//! An iteration costs a build of the preconditioner, a solve by CG and a nearly exact line search,
//! whose trials cost O(rows).

use super::projected::Projected;
use crate::error::Result;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::model::{Krylov, Model};
use crate::minimize::precondition::Metric;
use crate::minimize::search::search_path;
use crate::minimize::state::State;
use crate::problem::Direction;
use crate::run::{Measured, Method, Run, Settings};

/// The radius over √|f|. No useful step is so long; it only ends CG on a singular Hessian.
const REACH: f64 = 1e12;

pub(crate) struct DataNewton<'a> {
    model: Model<'a>,
    projected: Projected,
    /// ξ. With the Hessian itself as preconditioner, a tight solve takes a product or two.
    forcing: f64,
    s: Direction,
    work: f64,
}

impl<'a> DataNewton<'a> {
    /// c₂ for the search. Where rows enter and leave the loss, the next model is right only if the
    /// search has found which do.
    pub(crate) const C2: f64 = 0.01;

    pub(crate) fn new(
        metric: Metric<'a>,
        settings: &Settings,
        at: &State,
        run: &mut Run,
    ) -> Result<Self> {
        let forcing = if matches!(metric, Metric::Formed(_)) { 1e-4 } else { 0.1 };
        let model = Model::Krylov(Krylov::new(Method::Steihaug, metric, settings));
        let s = at.iterate.new_direction(run)?;
        Ok(Self { model, projected: Projected::default(), forcing, s, work: 0.0 })
    }
}

impl Minimizer for DataNewton<'_> {
    fn method(&self) -> Method {
        Method::Newton
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let products = run.monitor.report.products;
        at.activate(true, run)?;
        self.model.unload(true);
        let radius = REACH * at.value().abs().sqrt().max(self.model.load(at, run)?);
        match &mut self.model {
            Model::Krylov(model) if at.bounds.is_none() => {
                model.solve_above_rounding((radius, self.forcing), at, self.s.edit(), run)?.0
            }
            model => self.projected.step(model, (radius, self.forcing), at, &mut self.s, run)?,
        };
        self.work += (2 + run.monitor.report.products - products) as f64;
        search_path(&mut self.s, Self::C2, at, run)
    }

    fn work(&self) -> f64 {
        self.work
    }
}
