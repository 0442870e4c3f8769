//! ADMM in graph form: the least loss(z) + l2/2·‖w‖² + r(w) with z = X·w + b.
//!
//! Parikh and Boyd, "Block splitting for distributed optimization" (2014). A sweep takes the prox of
//! each term and projects onto the graph, by one factor of I + σXᵀX or I + σXXᵀ that no change of ρ
//! affects. It costs two to four passes. σ stands for a scaling of X to rows or columns of length 1.

use crate::error::{Error, Result};
use crate::linalg::vector;
use crate::minimize::minimizer::Minimizer;
use crate::minimize::precondition::Formed;
use crate::minimize::state::State;
use crate::problem::{Data, Gram, Loss, Product};
use crate::run::{Method, Run, Settings};
use crate::sys::memory;

/// The sweeps in an iteration, after which w is offered and ρ is reviewed.
const SWEEPS: usize = 10;
/// ρ changes if one relative residual is this many times the other.
const IMBALANCE: f64 = 5.0;

/// The variables of one term: after its prox, on the graph, and the scaled multiplier.
#[derive(Default)]
struct Half {
    prox: Vec<f64>,
    graph: Vec<f64>,
    dual: Vec<f64>,
    work: Vec<f64>,
}

pub(crate) struct Admm {
    w: Half,
    z: Half,
    factor: Formed,
    sigma: f64,
    /// σ for a row that has any cost, and otherwise 0.
    weight: Vec<f64>,
    rho: f64,
    is_started: bool,
}

impl Minimizer for Admm {
    fn method(&self) -> Method {
        Method::Admm
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        if !std::mem::replace(&mut self.is_started, true) {
            self.start(at, run)?;
        }
        for _ in 0..SWEEPS {
            run.check_clock()?;
            self.take_proxes(at, run)?;
            self.project(at, run)?;
            self.w.update_dual();
            self.z.update_dual();
        }
        self.balance(run)?;
        at.offer(&self.w.prox, run).map(drop)
    }

    fn restart(&mut self) {
        self.is_started = false;
    }
}

impl Half {
    /// Afterwards `work` holds the last move on the graph.
    fn update_dual(&mut self) {
        vector::combine(&mut self.dual, 1.0, &[(1.0, &self.prox), (-1.0, &self.graph)]);
        vector::combine(&mut self.work, -1.0, &[(1.0, &self.graph)]);
    }

    /// The squares of the primal and the dual residual, each followed by what it is relative to.
    fn squares(&self, weight: impl Fn(usize) -> f64) -> [f64; 4] {
        let terms =
            |i: usize| [self.prox[i] - self.graph[i], self.graph[i], self.work[i], self.dual[i]];
        std::array::from_fn(|k| (0..self.prox.len()).map(|i| weight(i) * terms(i)[k].powi(2)).sum())
    }
}

impl Admm {
    pub(crate) fn new(
        data: &Data,
        settings: &Settings,
        at: &mut State,
        run: &mut Run,
    ) -> Result<Self> {
        let mut ridge = data.clone();
        (ridge.criterion.loss, ridge.criterion.l2, ridge.bounds) = (Loss::Squared, 1.0, None);
        let plan = Formed::plan(&ridge, settings.max_memory, run)?;
        let mut factor = plan.map(|plan| plan.whole()).ok_or_else(|| {
            Error::invalid(
                "method admm needs a dense factor, so at most 4096 columns or unsplit rows, within \
                 max_memory; these need none: auto, coordinate, newton, pg, apg",
            )
        })?;
        let (rows, n, mut w, mut z) =
            (at.rows(), data.matrix.columns(), Half::default(), Half::default());
        run.resize(rows.design.columns(), [&mut w.prox, &mut w.graph, &mut w.dual, &mut w.work])?;
        run.resize(rows.cost.len(), [&mut z.prox, &mut z.graph, &mut z.dual, &mut z.work])?;
        let mut weight =
            run.space.agree(memory::collect(rows.cost.iter().map(|&it| f64::from(it > 0.0))))?;
        let gram = Gram { design: &rows.design, weight: &weight, shift: 0.0 };
        gram.diagonal(1.0, &mut w.work, run)?;
        let mut sums = [vector::sum(&weight), vector::sum(rows.hessian().weight)];
        run.space.sum_rows(&mut sums)?;
        let or_one = |value: f64| if value.is_normal() { value } else { 1.0 };
        let sigma = or_one(sums[0].min(n as f64) / vector::sum(&w.work[..n]));
        vector::scale(&mut weight, sigma);
        factor.build(Gram { design: &rows.design, weight: &weight, shift: 1.0 }, run)?;
        let rho = or_one(sums[1] / sums[0] / sigma);
        Ok(Self { w, z, factor, sigma, weight, rho, is_started: false })
    }

    /// Starts from the point, with the multipliers that its slopes imply.
    fn start(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        self.w.graph.copy_from_slice(at.iterate.x());
        let rows = &*at.rows();
        self.z.graph.copy_from_slice(rows.predictions(false));
        self.z.prox.copy_from_slice(&self.z.graph);
        vector::assign(&mut self.z.dual, -1.0 / (self.rho * self.sigma), rows.row_slopes());
        let unshifted = Gram { shift: 0.0, ..rows.hessian() };
        unshifted.gradient(&[], rows.row_slopes(), &mut self.w.dual, run)?;
        vector::scale(&mut self.w.dual, 1.0 / self.rho);
        Ok(())
    }

    fn take_proxes(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let (Self { w, z, rho, sigma, .. }, penalty, rows) = (self, at.penalty, at.rows());
        let stiffness = *rho + rows.data.criterion.l2;
        let ratio = *rho / stiffness;
        vector::combine(&mut w.prox, 0.0, &[(ratio, &w.graph), (-ratio, &w.dual)]);
        penalty.prox(1.0 / stiffness, &mut w.prox, run)?;
        vector::combine(&mut z.work, 0.0, &[(1.0, &z.graph), (-1.0, &z.dual)]);
        rows.data.criterion.prox(*rho * *sigma, &z.work, &rows.data.y, &rows.cost, &mut z.prox);
        Ok(())
    }

    /// The nearest point of the graph to each prox plus its multiplier. The intercept has no prox.
    fn project(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let (Self { w, z, factor, weight, .. }, design) = (self, &at.rows().design);
        let mut right = run.zeros(w.prox.len())?;
        vector::combine(&mut w.work, 0.0, &[(1.0, &w.prox), (1.0, &w.dual)]);
        (0..weight.len()).for_each(|i| z.work[i] = weight[i] * (z.prox[i] + z.dual[i]));
        Gram { design, weight, shift: 1.0 }.gradient(&w.work, &z.work, &mut right, run)?;
        std::mem::swap(&mut w.graph, &mut w.work);
        std::mem::swap(&mut z.graph, &mut z.work);
        factor.apply(&right, &mut w.graph, run)?;
        design.intercepts().for_each(|b| (w.prox[b], w.dual[b]) = (w.graph[b], 0.0));
        run.passes(1, |scratch| design.multiply(&w.graph, &mut z.graph, scratch))
    }

    /// Rescales ρ if the relative residuals are far apart: Wohlberg, "ADMM penalty parameter
    /// selection by residual balancing" (2017).
    fn balance(&mut self, run: &mut Run) -> Result<()> {
        let mut squares = self.z.squares(|i| self.weight[i]);
        run.space.sum_rows(&mut squares)?;
        vector::add_kernel(&mut squares, 1.0, &self.w.squares(|_| 1.0));
        let ratio = ((squares[0] / squares[1]) / (squares[2] / squares[3])).sqrt();
        if ratio.max(1.0 / ratio) > IMBALANCE {
            let factor = ratio.sqrt().clamp(0.1, 10.0);
            self.rho *= factor;
            vector::scale(&mut self.w.dual, 1.0 / factor);
            vector::scale(&mut self.z.dual, 1.0 / factor);
        }
        Ok(())
    }
}
