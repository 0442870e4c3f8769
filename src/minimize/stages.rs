//! `auto` over data: a chain of methods, each taking over when the counts say that it is time.
//!
//! 1. The dual method, unless the Hessian is cheap to form. It is far ahead on wide data.
//! 2. Common directions with the diagonal, once the dual gains digits too slowly.
//! 3. Common directions with the formed Hessian, once several builds' worth of work has been done
//!    without it.

use super::driver::Minimizer;
use super::methods::common_directions::CommonDirections;
use super::methods::dual::{Dual, check_dual};
use super::precondition::metric::Metric;
use super::precondition::sampled_hessian::Formed;
use super::state::State;
use crate::error::Result;
use crate::problem::{Data, Loss};
use crate::run::{Run, Settings};
use crate::step::Diagonal;
use crate::sys::pool;

/// A Hessian that costs at most this many iterations is formed from the start.
const CHEAP_BUILD: f64 = 5.0;
/// About how many builds a solve with the formed Hessian takes.
const BUILDS: f64 = 6.0;

enum Stage<'a> {
    /// With the sweeps and the residual at the start of the stretch by which it will be judged.
    Dual(Box<Dual<'a>>, (f64, f64)),
    Primal(Box<CommonDirections<'a>>),
}

pub(super) struct Training<'a> {
    stage: Stage<'a>,
    /// The sweeps in which the dual method must gain a digit.
    patience: f64,
    /// The Hessian, while it is not yet in use.
    formed: Option<Formed>,
}

impl<'a> Training<'a> {
    pub(super) fn new(
        data: &'a Data,
        settings: &Settings,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let mut formed = Formed::plan(data, settings.max_memory, run)?;
        let stage = match formed.take_if(|formed| formed.cost() <= CHEAP_BUILD) {
            Some(formed) => primal(Metric::Formed(formed), at, run)?,
            None if check_dual(&data.criterion, run.space.is_split()).is_ok() => {
                Stage::Dual(Box::new(Dual::new(data, at, run)?), (0.0, f64::INFINITY))
            }
            None => primal(Metric::Diagonal(Diagonal::default()), at, run)?,
        };
        // The primal method is slow where rows enter and leave the loss, but it alone can use threads.
        let usual = if matches!(data.criterion.loss, Loss::Logistic | Loss::Squared) {
            25.0
        } else {
            200.0
        };
        let threads = pool::parts(data.matrix.pass_cost(), 100_000) as f64;
        Ok(Self { stage, patience: usual / threads.sqrt(), formed })
    }
}

fn primal<'a>(metric: Metric<'a>, at: &State, run: &mut Run) -> Result<Stage<'a>> {
    Ok(Stage::Primal(Box::new(CommonDirections::new(metric, at, run)?)))
}

impl Minimizer for Training<'_> {
    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        // Passes are counted alike on every rank.
        let work = 0.5 * run.monitor.report.passes as f64;
        if let Some(formed) = self.formed.take_if(|formed| work >= BUILDS * formed.cost()) {
            self.stage = primal(Metric::Formed(formed), at, run)?;
        }
        if let Stage::Dual(dual, (sweeps, residual)) = &mut self.stage
            && dual.sweeps >= *sweeps + 0.5 * self.patience
        {
            let digits = (*residual / at.gradient_norm).log10();
            if digits * self.patience >= dual.sweeps - *sweeps {
                (*sweeps, *residual) = (dual.sweeps, at.gradient_norm);
            } else {
                self.stage = primal(Metric::Diagonal(Diagonal::default()), at, run)?;
            }
        }
        match &mut self.stage {
            Stage::Dual(dual, _) => dual.iterate(at, run),
            Stage::Primal(primal) => primal.iterate(at, run),
        }
    }

    fn restart(&mut self) {
        if let Stage::Primal(primal) = &mut self.stage {
            primal.restart();
        }
    }
}
