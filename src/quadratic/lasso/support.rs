//! Newton's step on the weights that are not zero, by a Cholesky factor that is updated along a path.

use super::entered::{Entered, JITTER};
use crate::error::Result;
use crate::linalg::dense::Cholesky;
use crate::linalg::vector;
use crate::quadratic::verdict::Terms;
use crate::sys::memory;

/// A factor is reused while its l2 is at most this many times the true one. Its steps are then too
/// short, but each still makes most of the remaining decrease.
const STALE_RIDGE: f64 = 1.3;

/// The factor of XᵀX + l2·I on some of the entered columns.
#[derive(Default)]
pub(super) struct Support {
    factor: Cholesky,
    l2: f64,
    /// For each row of the factor, its column's position among the entered, unless it has been removed.
    members: Vec<Option<usize>>,
}

impl Support {
    /// What a step costs in entries read, and whether it would update the factor rather than form it anew.
    pub(super) fn cost(&self, at: &Entered, terms: Terms) -> (f64, bool) {
        let size = at.support().count() as f64;
        let held = self.members.iter().flatten();
        let (all, kept) =
            (held.clone().count() as f64, held.filter(|&&a| at.w[a] != 0.0).count() as f64);
        let (afresh, updated) =
            (6.0 + size / 40.0, 4.0 + (size - kept) / 10.0 + (all - kept) / 2.0);
        let keeps = updated < afresh && (terms.l2..=STALE_RIDGE * terms.l2).contains(&self.l2);
        (size * size * if keeps { updated } else { afresh }, keeps)
    }

    /// Makes the factor that of the present support, and says whether there is one.
    fn follow(&mut self, at: &Entered, terms: Terms) -> Result<bool> {
        if !self.cost(at, terms).1 {
            (self.members, self.l2) = (Vec::new(), terms.l2);
        }
        let (n, mut is_held) = (self.members.len(), memory::zeros::<bool>(at.w.len())?);
        let (mut kept, mut members) =
            (memory::with_capacity(n)?, memory::with_capacity(at.w.len())?);
        for (k, a) in self.members.iter().enumerate().filter_map(|(k, a)| Some((k, (*a)?))) {
            if at.w[a] == 0.0 {
                self.factor.remove(k, n);
            } else {
                kept.push(k);
                members.push(a);
                is_held[a] = true;
            }
        }
        members.extend(at.support().filter(|&a| !is_held[a]));
        let is_factored = self.factor.extend((n, &kept), members.len(), |i, j| {
            let (a, b) = (members[i], members[j]);
            at.xx[b][a] + if a == b { self.l2 + JITTER * at.norms[a] * at.norms[a] } else { 0.0 }
        })?;
        members.retain(|_| is_factored);
        self.members = memory::collect(members.into_iter().map(Some))?;
        Ok(is_factored)
    }

    /// Minimises over the support with its signs kept. A weight that reaches zero leaves the factor, and
    /// the step goes on without it.
    pub(super) fn step(&mut self, at: &mut Entered, terms: Terms) -> Result<()> {
        if !self.follow(at, terms)? {
            return Ok(());
        }
        let support = memory::try_collect(self.members.iter().flatten().map(|&a| Ok(a)))?;
        let slope = |&a: &usize| at.slopes[a] + terms.l2 * at.w[a] + terms.l1.copysign(at.w[a]);
        let (mut gradient, size) = (memory::collect(support.iter().map(slope))?, support.len());
        let mut step = memory::zeros(size)?;
        loop {
            vector::assign(&mut step, -1.0, &gradient);
            self.factor.solve(&mut step)?;
            let breakpoints = (0..size).map(|k| (-at.w[support[k]] / step[k], k));
            let first = breakpoints
                .filter(|&(t, _)| t > 0.0 && t <= 1.0)
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let t = first.map_or(1.0, |first| first.0);
            for (&a, step) in support.iter().zip(&step) {
                // Rounding must not carry a second weight across zero.
                let new = at.w[a] + t * step;
                at.w[a] = if new * at.w[a].signum() > 0.0 && at.w[a] != 0.0 { new } else { 0.0 };
            }
            let Some((_, k)) = first else { break };
            vector::scale(&mut gradient, 1.0 - t);
            (at.w[support[k]], gradient[k], self.members[k]) = (0.0, 0.0, None);
            self.factor.remove(k, size);
        }
        at.refresh();
        Ok(())
    }
}
