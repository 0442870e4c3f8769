//! The stages of a solve, for every kind of problem. Newton's method, in variables that no choice of
//! units affects, is the last of them all.

mod build;
pub(super) mod data;
mod plan;
mod step;

pub(super) use plan::Plan;
pub(super) use step::Step;

use build::{Parts, Running, is_badly_scaled};
use data::{Counts, Profile, Size};

use super::check::MinimizeRequest;
use super::descent::Pause;
use super::methods::{Interior, check_dual};
use super::minimizer::Minimizer;
use super::precondition::Formed;
use super::recast::origin;
use super::search::no_descent;
use super::state::State;
use crate::error::{Result, Status};
use crate::problem::{Data, DataIterate, Loss, Smoothness};
use crate::run::{Measured, Method, Preconditioner, Run};

/// The calls after which TRON first asks if its variables are badly scaled. It asks again at twice as many.
const FIRST_REVIEW: u64 = 100;
/// Within bounds, the Hessian of data is formed once TRON's passes number this many times its cost.
const BOUNDED_BUILDS: f64 = 10.0;
/// A named method keeps its start, unless f is this many times higher there than at the origin.
const SATURATED: f64 = 1e3;
/// ξ for the Newton steps that follow a measurement, under a penalty with kinks.
const PENALIZED_FORCING: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stage {
    /// The method that the user named, or the only one that `auto` has for the problem.
    Named,
    /// L-BFGS, with which `auto` opens for callbacks.
    Lbfgs,
    /// TRON on a Krylov model: for callbacks, and for data within bounds.
    Tron,
    /// Coordinate ascent on the dual. It and the next four are for data.
    Dual,
    /// Common directions under the diagonal, or for several outputs a Kronecker product.
    Diagonal,
    /// Common directions under the formed Hessian.
    Formed,
    /// Newton's and the interior-point method, which form the Hessian at every point if it fits.
    Newton,
    Interior,
    /// Newton's method, in the form that suits the problem. No stage follows it.
    Finish,
}

/// The calls that a solve over callbacks has made.
pub(super) fn calls(run: &Run) -> u64 {
    run.monitor.report.evaluations.max(run.monitor.report.products)
}

pub(super) struct Schedule<'a> {
    parts: Parts<'a>,
    stage: Stage,
    running: Running<'a>,
    /// The stages that have run before, and may have another turn.
    parked: Vec<(Stage, Running<'a>)>,
    /// Present while `auto` chooses among the stages over data.
    profile: Option<Profile>,
    /// The work so far, less that of the running stage.
    earlier_work: f64,
    /// The work and the residual at the start of the present stretch.
    mark: (f64, f64),
    /// As in [`Counts`].
    rival_rate: Option<f64>,
    /// The products of the last iteration, and the calls at which the scales are next looked at.
    last_products: u64,
    next_review: u64,
    /// For a lasso that has a central path, the plan to form its Hessian, until that path has been followed.
    lasso_path: Option<Formed>,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(
        request: &MinimizeRequest<'a>,
        plan: Plan,
        at: &mut State<'a>,
        run: &mut Run,
    ) -> Result<Self> {
        let MinimizeRequest { method, settings, f, preconditioner } = *request;
        let keeps_metric =
            preconditioner.is_some() || settings.preconditioner != Preconditioner::Auto;
        let may_form = f.data().filter(|_| !keeps_metric && at.penalty.kinks().is_none());
        let hessian =
            may_form.map_or(Ok(None), |data| Formed::plan(data, settings.max_memory, run))?;
        let parts = Parts { request: *request, plan, penalty: at.penalty, hessian };
        let profile = f.data().filter(|_| parts.plan.method == Method::Auto);
        let profile = profile.map(|_| profile_of(at.rows(), &parts, keeps_metric, run));
        let stage = profile.map_or_else(|| first_stage(&parts), data::first_stage);
        let lasso_path = lasso_path(request, parts.plan.method, run)?;
        leave_far_start(if method == Method::Auto { 1.0 } else { SATURATED }, at, run)?;
        Ok(Self {
            running: parts.build(stage, at, run)?,
            parts,
            stage,
            parked: Vec::new(),
            profile,
            earlier_work: 0.0,
            mark: (0.0, f64::INFINITY),
            rival_rate: None,
            last_products: 0,
            next_review: FIRST_REVIEW,
            lasso_path,
        })
    }

    /// Changes to the last stage after a point has failed the rule, and says whether it did. Over
    /// data, a method that is still moving goes on instead, with Newton's steps in between.
    pub(super) fn hand_over(&mut self, why: Pause, at: &mut State, run: &mut Run) -> Result<bool> {
        let is_moving = why == Pause::Due || (why == Pause::Idle && self.profile.is_some());
        let is_kept = self.parts.request.f.data().is_some() && (is_moving || at.is_kinked);
        if is_kept || self.stage == Stage::Finish {
            return Ok(false);
        }
        self.profile = None;
        self.move_to(Stage::Finish, at, run).map(|()| true)
    }

    /// Takes the step that a measurement has left, or stalls.
    pub(super) fn take(&mut self, step: &mut Step, at: &mut State, run: &mut Run) -> Result<()> {
        if !leave_far_start(1.0, at, run)? {
            match at.penalty.kinks() {
                _ if at.is_kinked => return Err(no_descent()),
                Some(_) if !step.is_verified => {
                    self.parts.proximal_newton(at, run)?.settle(PENALIZED_FORCING, at, run)?;
                }
                _ => step.take(at, run)?,
            }
        }
        self.follow();
        Ok(())
    }

    fn own_work(&self) -> f64 {
        let sweep_cost = self.profile.filter(|_| self.stage == Stage::Dual).map(|it| it.sweep_cost);
        self.running.work() * sweep_cost.unwrap_or(1.0)
    }

    fn move_to(&mut self, stage: Stage, at: &mut State, run: &mut Run) -> Result<()> {
        let work = self.earlier_work + self.own_work();
        let may_return = self.profile.is_some_and(|profile| {
            matches!(stage, Stage::Dual | Stage::Diagonal) || profile.build_cost.is_infinite()
        });
        let next = match self.parked.iter().position(|(parked, _)| *parked == stage) {
            Some(place) => self.parked.swap_remove(place).1,
            None => self.parts.build(stage, at, run)?,
        };
        self.parked.push((self.stage, std::mem::replace(&mut self.running, next)));
        self.parked.retain(|_| may_return);
        self.running.restart();
        // The dual has larger gradients than a primal method at the same f, so it starts afresh.
        let residual = if stage == Stage::Dual { f64::INFINITY } else { at.residual().0 };
        (self.stage, self.mark) = (stage, (work, residual));
        self.earlier_work = work - self.own_work();
        Ok(())
    }

    /// The stage for the next iteration.
    fn review(&mut self, at: &mut State, run: &mut Run) -> Result<Stage> {
        if let Some(profile) = self.profile {
            return Ok(self.review_over_data(profile, at));
        }
        let (n, plan) = (run.space.total_length(at.iterate.x().len()) as u64, &self.parts.plan);
        let is_over = match self.stage {
            Stage::Lbfgs if run.monitor.report.iterations < plan.opening => false,
            Stage::Lbfgs if at.iterate.has_hessian() && !plan.keeps_hessian => {
                return Ok(Stage::Tron);
            }
            Stage::Lbfgs => true,
            Stage::Tron if self.parts.hessian.is_some() => {
                let passes = run.monitor.report.passes as f64;
                self.parts.hessian.iter().all(|it| passes >= BOUNDED_BUILDS * it.whole().cost())
            }
            Stage::Tron if !plan.is_automatic => false,
            // Forming H then costs little more than a step.
            Stage::Tron if plan.fits_dense && 4 * self.last_products >= 3 * n => true,
            Stage::Tron if !plan.uses_cholesky && calls(run) >= self.next_review => {
                self.next_review = 2 * calls(run);
                is_badly_scaled(at, run)?
            }
            _ => false,
        };
        Ok(if is_over { Stage::Finish } else { self.stage })
    }

    fn review_over_data(&mut self, profile: Profile, at: &State) -> Stage {
        let (work, residual) = (self.earlier_work + self.own_work(), at.residual().0);
        let (stretch, digits) = (work - self.mark.0, libm::log10(self.mark.1 / residual));
        let counts = Counts { work, stretch, digits, rival_rate: self.rival_rate };
        let next = data::next_stage(self.stage, profile, counts);
        if next != self.stage && [self.stage, next].contains(&Stage::Dual) {
            self.rival_rate = Some(digits / stretch);
        } else if data::is_stretch_over(self.stage, profile, stretch) {
            self.mark = (work, residual);
        }
        next
    }
}

/// The first stage of a solve whose stages `data.rs` does not choose.
fn first_stage(Parts { request, plan, hessian, .. }: &Parts) -> Stage {
    let MinimizeRequest { method, settings, f, .. } = *request;
    let names_step = settings.step != Method::Auto || settings.initial_radius.is_some();
    match hessian {
        Some(hessian) if method == Method::Auto && plan.is_automatic => {
            let is_cheap = hessian.whole().cost() <= data::CHEAP_DENSE_BUILD;
            if is_cheap { Stage::Finish } else { Stage::Tron }
        }
        _ if f.data().is_some() || plan.method != Method::Tron || names_step => Stage::Named,
        _ if plan.opening > 0 => Stage::Lbfgs,
        _ if plan.is_automatic && plan.is_few => Stage::Finish,
        _ => Stage::Tron,
    }
}

fn profile_of(at: &DataIterate, parts: &Parts, keeps_metric: bool, run: &Run) -> Profile {
    let data = &at.data;
    let (criterion, size) = (data.criterion, Size::of(data));
    // With several outputs, the primal method multiplies many dense rows at once.
    let is_slow_by_row =
        data.matrix.is_by_column() || (data.outputs > 1 && !data.matrix.is_sparse());
    let shuns_dual = (keeps_metric || is_slow_by_row) && criterion.loss.is_smooth();
    Profile {
        has_dual: check_dual(data, run.space.is_split()).is_ok() && !shuns_dual,
        is_easy: !run.space.is_split() && data::is_easy(at),
        is_coupled: data.outputs > 1,
        // Ranks may store their rows differently.
        is_dense: !run.space.is_split() && data.matrix.is_dense(),
        has_path: data.least_l2() > 0.0 || criterion.loss == Loss::Huber,
        smoothness: criterion.loss.properties().smoothness,
        build_cost: parts.hessian.as_ref().map_or(f64::INFINITY, Formed::cost),
        sweep_cost: data::sweep_cost(size),
        is_tall: data::is_tall(size),
    }
}

/// The plan for the interior-point method under l1. A piecewise quadratic loss is then nearly a
/// linear program, on which `coordinate` is slow.
fn lasso_path(request: &MinimizeRequest, method: Method, run: &mut Run) -> Result<Option<Formed>> {
    let MinimizeRequest { f, settings, .. } = *request;
    let is_lasso =
        f.sparsity.l1 > 0.0 && f.sparsity.true_groups().is_none() && f.bounds().is_none();
    let is_hinged = |it: &&Data| it.criterion.loss.properties().smoothness == Smoothness::Once;
    let Some(data) =
        f.data().filter(is_hinged).filter(|_| is_lasso && method == Method::Coordinate)
    else {
        return Ok(None);
    };
    // Dropping the ridge forces a plan by columns. Packed columns cannot use it.
    let mut bare = data.clone();
    bare.criterion.l2 = 0.0;
    let plan = Formed::plan(&bare, settings.max_memory, run)?;
    Ok(plan.filter(|_| data.matrix.packed().is_none()).map(|it| it.whole()))
}

/// Moves a fit to the origin if f is lower there by this factor, and says whether it did. Far out, a loss has
/// saturated, and its curvature is no guide.
fn leave_far_start(factor: f64, at: &mut State, run: &mut Run) -> Result<bool> {
    let (value, is_bounded) = (at.value(), at.bounds.is_some());
    let at_zero = at.iterate.data().and_then(|rows| rows.value_at_zero);
    if at_zero.is_none_or(|at_zero| value <= at_zero + (factor - 1.0) * at_zero.abs() + at.noise())
    {
        return Ok(false);
    }
    let origin = origin(at.iterate.x().len(), at.penalty, run)?;
    Ok(!(is_bounded && origin == at.iterate.x()) && at.offer(&origin, run)?)
}

impl Minimizer for Schedule<'_> {
    /// A named method keeps its name to the end.
    fn method(&self) -> Method {
        match self.parts.request.method {
            Method::Auto => self.running.method(),
            named => named,
        }
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let passes = run.monitor.report.passes;
        if let Some(hessian) = self.lasso_path.take_if(|it| data::has_paid_for_path(it, passes)) {
            Interior::approach_lasso(hessian, at, run)?;
            self.running.restart();
        }
        let (mut next, products) = (self.review(at, run)?, run.monitor.report.products);
        loop {
            if next != self.stage {
                self.move_to(next, at, run)?;
            }
            let outcome = self.running.iterate(at, run);
            self.last_products = run.monitor.report.products - products;
            match (outcome, self.profile.and_then(|it| data::after_stall(self.stage, it))) {
                (Err(stop), Some(other)) if stop.status() == Status::Stalled => next = other,
                (outcome, _) => return outcome,
            }
        }
    }

    fn restart(&mut self) {
        self.running.restart();
    }

    fn follow(&mut self) {
        self.running.follow();
    }

    fn is_final(&self) -> bool {
        self.stage == Stage::Finish && self.parts.request.f.data().is_none()
    }
}
