//! `auto` without a Hessian: L-BFGS, and once that stalls or is slow, TRON by differences.

use super::methods::lbfgs::Lbfgs;
use super::methods::newton::Tron;
use super::minimizer::Minimizer;
use super::state::State;
use crate::error::{Result, Status};
use crate::run::{Method, Run};

pub(super) struct Relay<'a> {
    /// Until it has handed over.
    pub(super) lbfgs: Option<Box<Lbfgs<'a>>>,
    pub(super) tron: Tron<'a>,
    /// The iterations that L-BFGS may take.
    pub(super) patience: u64,
}

impl Minimizer for Relay<'_> {
    fn method(&self) -> Method {
        if self.lbfgs.is_some() { Method::Lbfgs } else { Method::Tron }
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let is_slow = run.monitor.report.iterations >= self.patience;
        match self.lbfgs.as_mut().filter(|_| !is_slow).map(|lbfgs| lbfgs.iterate(at, run)) {
            Some(Err(stop)) if stop.status() == Status::Stalled => {}
            Some(outcome) => return outcome,
            None => {}
        }
        self.lbfgs = None;
        self.tron.iterate(at, run)
    }

    fn refutes_start(&mut self, at: &mut State, run: &mut Run) -> Result<bool> {
        self.lbfgs.as_mut().map_or(Ok(false), |lbfgs| lbfgs.refutes_start(at, run))
    }

    fn restart(&mut self) {
        self.lbfgs.iter_mut().for_each(|lbfgs| lbfgs.restart());
        self.tron.restart();
    }

    fn follow(&mut self) {
        self.lbfgs.iter_mut().for_each(|lbfgs| lbfgs.follow());
        self.tron.follow();
    }

    fn takes_exact_steps(&self) -> bool {
        self.tron.takes_exact_steps()
    }
}
