//! `auto` over data: it keeps the counts, and runs the stage that `auto.rs` names.

use super::auto::{self, Counts, Shape, Size, Stage};
use super::methods::common_directions::CommonDirections;
use super::methods::dual::{Dual, check_dual};
use super::methods::interior::Interior;
use super::methods::newton::DataNewton;
use super::minimizer::Minimizer;
use super::precondition::formed::Formed;
use super::precondition::metric::Metric;
use super::state::State;
use crate::error::{Result, Status};
use crate::problem::Data;
use crate::run::{Method, Run, Settings};
use crate::sys::pool;

fn size(Data { matrix, .. }: &Data, settings: &Settings) -> Size {
    Size {
        rows: matrix.rows(),
        columns: matrix.columns(),
        pass_cost: matrix.pass_cost(),
        threads: pool::threads(),
        may_halve: matrix.is_sparse() && 12 * matrix.pass_cost() as u64 <= settings.max_memory,
    }
}

pub(super) fn dual<'a>(
    data: &'a Data,
    settings: &Settings,
    at: &mut State,
    run: &mut Run,
) -> Result<Dual<'a>> {
    Dual::new(data, auto::pairs_sweeps(size(data, settings)), at, run)
}

/// What each stage is built from.
struct Parts<'a> {
    data: &'a Data,
    settings: &'a Settings,
    /// The preconditioner where the Hessian is not formed.
    metric: Metric<'a>,
    hessian: Option<Formed>,
}

impl<'a> Parts<'a> {
    fn build(
        &self,
        stage: Stage,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Box<dyn Minimizer + 'a>> {
        let formed = |hessian: Option<Formed>| hessian.map_or(self.metric.fresh(), Metric::Formed);

        let whole = self.hessian.as_ref().map(Formed::whole);
        Ok(match stage {
            Stage::Dual => Box::new(dual(self.data, self.settings, at, run)?),
            Stage::Diagonal => Box::new(CommonDirections::new(self.metric.fresh(), at, run)?),
            Stage::Formed => Box::new(CommonDirections::new(
                formed(self.hessian.as_ref().map(Formed::fresh)),
                at,
                run,
            )?),
            Stage::Newton => Box::new(DataNewton::new(formed(whole), self.settings, at, run)?),
            Stage::Interior => Box::new(Interior::new(formed(whole), at.rows(), run)?),
        })
    }
}

pub(super) struct Stages<'a> {
    parts: Parts<'a>,
    shape: Shape,
    stage: Stage,
    running: Box<dyn Minimizer + 'a>,
    /// The stages that have run before, and may have another turn.
    parked: Vec<(Stage, Box<dyn Minimizer + 'a>)>,
    /// The work so far, less that of the running stage.
    earlier_work: f64,
    /// The work and the residual at the start of the present stretch.
    mark: (f64, f64),
    /// As in [`Counts`].
    rival_rate: Option<f64>,
}

impl<'a> Stages<'a> {
    /// With `keeps_metric`, no stage runs that would not use `metric`.
    pub(super) fn new(
        data: &'a Data,
        settings: &'a Settings,
        metric: Metric<'a>,
        keeps_metric: bool,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let hessian = Formed::plan(data, settings.max_memory, run)?.filter(|_| !keeps_metric);
        let has_dual = check_dual(&data.criterion, run.space.is_split()).is_ok();
        let shuns_dual = keeps_metric || data.matrix.is_by_column();
        let size = size(data, settings);
        let shape = Shape {
            has_dual: has_dual && !(shuns_dual && data.criterion.loss.is_smooth()),
            // Ranks may store their rows differently.
            is_dense: !run.space.is_split() && data.matrix.is_dense(),
            has_ridge: data.criterion.l2 > 0.0,
            smoothness: data.criterion.loss.properties().smoothness,
            build_cost: hessian.as_ref().map_or(f64::INFINITY, Formed::cost),
            sweep_cost: auto::sweep_cost(size),
            is_tall: auto::is_tall(size),
        };
        let (parts, stage) = (Parts { data, settings, metric, hessian }, auto::first_stage(shape));
        let running = parts.build(stage, at, run)?;
        Ok(Self {
            parts,
            shape,
            stage,
            running,
            parked: Vec::new(),
            earlier_work: 0.0,
            mark: (0.0, f64::INFINITY),
            rival_rate: None,
        })
    }

    fn work_so_far(&self) -> f64 {
        self.earlier_work + self.own_work()
    }

    fn own_work(&self) -> f64 {
        self.running.work() * if self.stage == Stage::Dual { self.shape.sweep_cost } else { 1.0 }
    }

    fn move_to(&mut self, stage: Stage, at: &mut State, run: &mut Run) -> Result<()> {
        let work = self.work_so_far();
        let next = match self.parked.iter().position(|(parked, _)| *parked == stage) {
            Some(place) => self.parked.swap_remove(place).1,
            None => self.parts.build(stage, at, run)?,
        };
        let last = std::mem::replace(&mut self.running, next);
        if matches!(stage, Stage::Dual | Stage::Diagonal) || self.shape.build_cost.is_infinite() {
            self.parked.push((self.stage, last));
        } else {
            self.parked.clear();
        }
        self.running.restart();
        // The dual's gradients are larger than a primal method's at the same f, so it starts afresh.
        let residual = if stage == Stage::Dual { f64::INFINITY } else { at.residual().0 };
        (self.stage, self.mark) = (stage, (work, residual));
        self.earlier_work = work - self.own_work();
        Ok(())
    }
}

impl Minimizer for Stages<'_> {
    fn method(&self) -> Method {
        self.running.method()
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let (work, residual) = (self.work_so_far(), at.residual().0);
        let (stretch, digits) = (work - self.mark.0, libm::log10(self.mark.1 / residual));
        let next = auto::next_stage(
            self.stage,
            self.shape,
            Counts { work, stretch, digits, rival_rate: self.rival_rate },
        );
        if next != self.stage {
            if self.stage == Stage::Dual || next == Stage::Dual {
                self.rival_rate = Some(digits / stretch);
            }
            self.move_to(next, at, run)?;
        } else if auto::is_stretch_over(self.stage, self.shape, stretch) {
            self.mark = (work, residual);
        }
        loop {
            match (self.running.iterate(at, run), auto::after_stall(self.stage, self.shape)) {
                (Err(stop), Some(next)) if stop.status() == Status::Stalled => {
                    self.move_to(next, at, run)?
                }
                (outcome, _) => return outcome,
            }
        }
    }

    fn restart(&mut self) {
        self.running.restart();
    }
}
