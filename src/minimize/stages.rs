//! `auto` over data: it keeps the counts, and runs the stage that `auto.rs` names.

use super::auto::{self, Counts, Shape, Stage};
use super::methods::common_directions::CommonDirections;
use super::methods::dual::{Dual, check_dual};
use super::minimizer::Minimizer;
use super::precondition::metric::Metric;
use super::precondition::sampled_hessian::SampledHessian;
use super::state::State;
use crate::error::Result;
use crate::problem::Data;
use crate::run::{Method, Run, Settings};
use crate::step::Diagonal;
use crate::sys::pool;

/// The fewest entries for which another thread speeds up the primal method.
const GRAIN: usize = 100_000;

pub(super) struct Stages<'a> {
    data: &'a Data,
    shape: Shape,
    stage: Stage,
    running: Box<dyn Minimizer + 'a>,
    /// The Hessian, until it is in use.
    hessian: Option<SampledHessian>,
    /// The work of the stages that have ended.
    earlier_work: f64,
    /// The work and ‖∇f‖ at the start of the present stretch.
    mark: (f64, f64),
}

impl<'a> Stages<'a> {
    pub(super) fn new(
        data: &'a Data,
        settings: &Settings,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let mut hessian = SampledHessian::plan(data, settings.max_memory, run)?;
        let shape = Shape {
            has_dual: check_dual(&data.criterion, run.space.is_split()).is_ok(),
            smoothness: data.criterion.loss.properties().smoothness,
            build_cost: hessian.as_ref().map_or(f64::INFINITY, SampledHessian::cost),
            threads: pool::parts(data.matrix.pass_cost(), GRAIN),
        };
        let stage = auto::first_stage(shape);
        let running = begin(stage, data, &mut hessian, at, run)?;
        Ok(Self {
            data,
            shape,
            stage,
            running,
            hessian,
            earlier_work: 0.0,
            mark: (0.0, f64::INFINITY),
        })
    }
}

fn begin<'a>(
    stage: Stage,
    data: &'a Data,
    hessian: &mut Option<SampledHessian>,
    at: &mut State,
    run: &mut Run,
) -> Result<Box<dyn Minimizer + 'a>> {
    let metric = match stage {
        Stage::Dual => return Ok(Box::new(Dual::new(data, at, run)?)),
        Stage::Diagonal => Metric::Diagonal(Diagonal::default()),
        Stage::Formed => Metric::Formed(hessian.take().expect("its cost is finite, so it fits")),
    };
    Ok(Box::new(CommonDirections::new(metric, at, run)?))
}

impl Minimizer for Stages<'_> {
    fn method(&self) -> Method {
        self.running.method()
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let work = self.earlier_work + self.running.work();
        let (stretch, digits) = (work - self.mark.0, (self.mark.1 / at.gradient_norm).log10());
        let next = auto::next_stage(self.stage, self.shape, Counts { work, stretch, digits });
        if auto::is_stretch_over(self.shape, stretch) {
            self.mark = (work, at.gradient_norm);
        }
        if next != self.stage {
            self.running = begin(next, self.data, &mut self.hessian, at, run)?;
            (self.stage, self.earlier_work) = (next, work);
        }
        self.running.iterate(at, run)
    }

    fn restart(&mut self) {
        self.running.restart();
    }
}
