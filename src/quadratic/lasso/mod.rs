//! The lasso and the elastic net, by coordinate descent on XᵀX among the columns that have entered.
//!
//! Friedman, Hastie and Tibshirani, "Regularization paths for generalized linear models via coordinate
//! descent" (2010), section 2.2. With k columns entered, a step costs O(k). Where sweeps converge slowly,
//! Newton's step on the support takes over. An iteration adds columns, descends, and finds the slopes of
//! the rest: from the formed XᵀX, or by one pass.

mod descent;
mod entered;
mod gap;
mod support;

use descent::descend;
use entered::Entered;
use gap::{Outside, measure};
use support::Support;

use super::subset::Subset;
use super::verdict::{Terms, Verdict};
use crate::error::{Error, Result};
use crate::run::{Method, Rule, Run, Settings};
use crate::sys::memory;

/// The columns that may always enter at once. Beyond that the support at most doubles.
const LEAST_GROWTH: usize = 32;
/// A column enters early if its slope falls short of l1 by less than this times the largest excess over l1.
const NEAR: f64 = 0.5;
/// While columns wait to enter, a descent ends once the gap is this ratio of what it was.
const ROUGH: f64 = 0.01;

/// One target on one fold. It keeps its products from one point of a path to the next.
#[derive(Default)]
pub(crate) struct Lasso {
    entered: Entered,
    support: Support,
    /// The loss's slope in each column that has not entered, and 0 in the others.
    slopes: Vec<f64>,
}

impl Lasso {
    /// Minimises from `variables`, which keep the best point. It stalls where the products cannot prove the answer.
    pub(crate) fn solve(
        &mut self,
        (subset, target): (&Subset, usize),
        terms: Terms,
        settings: &Settings,
        variables: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        let (rule, first) = (Rule::new(settings, true), Verdict::begin(subset, target, terms));
        self.start((subset, target), terms, settings, variables, run)?;
        let mut is_spent = false;
        loop {
            self.entered.write(variables);
            subset.fit_intercept(target, variables);
            let outside = Outside::of(&self.slopes, terms);
            let verdict = first.at(terms, measure(&self.entered, outside, terms));
            verdict.write(Method::Coordinate, &rule, &mut run.monitor.report);
            run.announce(None)?;
            if verdict.is_ok(&rule) {
                return Ok(());
            }
            run.allow_iteration(settings.iteration_limit())?;
            let (new, has_waiting) = self.candidates(outside, terms)?;
            if new.is_empty() && is_spent {
                return Err(unproved());
            }
            self.entered.admit(&new, (subset, target), settings.max_memory)?;
            let enough = if has_waiting { ROUGH * verdict.gap } else { 0.0 };
            let is_done = |entered: &Entered| {
                let verdict = first.at(terms, measure(entered, Outside::default(), terms));
                verdict.gap < enough || verdict.is_ok(&rule)
            };
            let outcome = descend((&mut self.entered, &mut self.support), terms, is_done, run);
            self.entered.write(variables);
            subset.fit_intercept(target, variables);
            is_spent = !outcome?;
            self.entered.find_slopes((subset, target), &mut self.slopes, run)?;
            run.monitor.report.iterations += 1;
        }
    }

    /// Rebuilds the working set from the variables, unless they are where the last solve left them.
    fn start(
        &mut self,
        (subset, target): (&Subset, usize),
        terms: Terms,
        settings: &Settings,
        variables: &mut [f64],
        run: &mut Run,
    ) -> Result<()> {
        let w = &mut variables[..subset.table.x.columns()];
        w.iter_mut().filter(|w| terms.is_nonnegative && **w < 0.0).for_each(|w| *w = 0.0);
        if !self.slopes.is_empty() && self.entered.holds(w) {
            return Ok(());
        }
        self.slopes.clear();
        (self.entered, self.support) = (Entered::new(subset, target)?, Support::default());
        let support =
            memory::try_collect((0..w.len() as u32).filter(|&j| w[j as usize] != 0.0).map(Ok))?;
        self.entered.admit(&support, (subset, target), settings.max_memory)?;
        self.entered.read(w);
        self.entered.find_slopes((subset, target), &mut self.slopes, run)
    }

    /// The columns that are to enter, and whether others that violate |slope| ≤ l1 must wait.
    fn candidates(&self, outside: Outside, terms: Terms) -> Result<(Vec<u32>, bool)> {
        let excess = |j: u32| terms.descent(self.slopes[j as usize]) - terms.l1;
        let largest = outside.steepest - terms.l1;
        let is_near = |&j: &u32| {
            largest > 0.0 && self.slopes[j as usize] != 0.0 && excess(j) > -NEAR * largest
        };
        let mut new = memory::try_collect((0..self.slopes.len() as u32).filter(is_near).map(Ok))?;
        let (most, mut has_waiting) = (self.entered.support().count().max(LEAST_GROWTH), false);
        if new.len() > most {
            new.select_nth_unstable_by(most, |&a, &b| {
                excess(b).total_cmp(&excess(a)).then(a.cmp(&b))
            });
            has_waiting = excess(new[most]) > 0.0;
            new.truncate(most);
        }
        new.sort_unstable();
        Ok((new, has_waiting))
    }
}

fn unproved() -> Error {
    Error::stalled("the formed products cannot prove the minimum")
}
