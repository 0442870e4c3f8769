//! The prox of groups that overlap, by block coordinate ascent on its dual.
//!
//! A group that lies within its own dual ball is zero in the answer, which may bring its neighbours
//! within theirs: Yuan, Liu and Ye, "Efficient methods for overlapping group lasso" (2011). The
//! rest are updated in rounds, each only after a neighbour has moved, so slow convergence in one
//! place costs only the groups there.

use super::groups::Groups;
use super::members::{clear, norm_in};
use crate::error::Result;
use crate::linalg::vector;
use crate::sys::memory;

/// The ascent reads at most the members of this many sweeps over all groups, and so many more.
const MAX_SWEEPS: usize = 100;
const EXTRA_WORK: usize = 1_000_000;
/// A move below this ratio to the longest dual vector queues no neighbour.
const SETTLED: f64 = 1e-14;

pub(super) struct Overlaps {
    groups: Groups,
    /// Variable j is in the groups `holders[start[j]..start[j + 1]]`.
    start: Vec<usize>,
    holders: Vec<u32>,
}

/// The groups that are due an update.
struct Queue<'a> {
    overlaps: &'a Overlaps,
    /// Whether each group takes part, and has not been screened out.
    is_live: Vec<bool>,
    /// The variables that have moved in this round.
    moved: Vec<u32>,
    /// Whether each variable is in `moved`, and whether each group is in the next round.
    has_moved: Vec<bool>,
    is_due: Vec<bool>,
}

impl Queue<'_> {
    fn all(&self) -> Result<Vec<u32>> {
        let mut all = memory::collect(0..self.is_live.len() as u32)?;
        all.retain(|&g| self.is_live[g as usize]);
        Ok(all)
    }

    fn note(&mut self, j: u32) {
        if !std::mem::replace(&mut self.has_moved[j as usize], true) {
            self.moved.push(j);
        }
    }

    /// Lists the groups of the variables that have moved.
    fn next(&mut self, due: &mut Vec<u32>) {
        let Overlaps { start, holders, .. } = self.overlaps;
        due.clear();
        for j in self.moved.drain(..).map(|j| j as usize) {
            self.has_moved[j] = false;
            for &g in &holders[start[j]..start[j + 1]] {
                if self.is_live[g as usize]
                    && !std::mem::replace(&mut self.is_due[g as usize], true)
                {
                    due.push(g);
                }
            }
        }
        due.iter().for_each(|&g| self.is_due[g as usize] = false);
    }
}

impl Overlaps {
    pub(super) fn of(groups: &Groups, n: usize) -> Result<Self> {
        // A counting sort, which fills each variable's list from its end.
        let (mut start, mut holders) =
            (memory::zeros::<usize>(n + 1)?, memory::zeros(groups.members().len())?);
        groups.members().iter().for_each(|&j| start[j as usize] += 1);
        (0..n).for_each(|j| start[j + 1] += start[j]);
        for g in (0..groups.count()).rev() {
            for &j in groups.get(g).0 {
                start[j as usize] -= 1;
                holders[start[j as usize]] = g as u32;
            }
        }
        Ok(Self { groups: groups.clone(), start, holders })
    }

    /// Subtracts from v its projection onto the sum of the dual balls of the groups that
    /// `take_part`, whose radii are `scale` times their weights. The remainder is found to that
    /// relative `accuracy`, or to rounding. Says of each group whether it is 0 but for rounding.
    pub(super) fn subtract_projection(
        &self,
        [scale, accuracy]: [f64; 2],
        take_part: impl Fn(&[u32]) -> bool,
        v: &mut [f64],
    ) -> Result<Vec<bool>> {
        let count = self.groups.count();
        let mut queue = Queue {
            overlaps: self,
            is_live: memory::collect((0..count).map(|g| take_part(self.groups.get(g).0)))?,
            moved: memory::with_capacity(v.len())?,
            has_moved: memory::zeros(v.len())?,
            is_due: memory::zeros(count)?,
        };
        self.screen(scale, &mut queue, v)?;
        self.ascend([scale, accuracy], &mut queue, v)
    }

    /// Sets to 0 each group that lies within its own ball, until there is none left.
    fn screen(&self, scale: f64, queue: &mut Queue, v: &mut [f64]) -> Result<()> {
        let mut due = queue.all()?;
        while !due.is_empty() {
            for &g in &due {
                let (members, weight) = self.groups.get(g as usize);
                if norm_in(v, members) <= scale * weight {
                    queue.is_live[g as usize] = false;
                    members.iter().filter(|&&j| v[j as usize] != 0.0).for_each(|&j| queue.note(j));
                    clear(v, members);
                }
            }
            queue.next(&mut due);
        }
        Ok(())
    }

    fn ascend(
        &self,
        [scale, accuracy]: [f64; 2],
        queue: &mut Queue,
        v: &mut [f64],
    ) -> Result<Vec<bool>> {
        let mut dual = memory::zeros::<f64>(self.holders.len())?;
        let (mut due, mut is_emptied) = (queue.all()?, memory::zeros(self.groups.count())?);
        let (mut work, mut longest, mut rounds, mut tolerance) = (0, 0.0_f64, 0_u32, 0.0_f64);
        while !due.is_empty() && work < MAX_SWEEPS * dual.len() + EXTRA_WORK {
            for g in due.iter().map(|&g| g as usize) {
                let ((members, weight), own) =
                    (self.groups.get(g), &mut dual[self.groups.places(g)]);
                members.iter().zip(&*own).for_each(|(&j, own)| v[j as usize] += own);
                let (norm, radius) = (norm_in(v, members), scale * weight);
                let ratio = if norm > radius { radius / norm } else { 1.0 };
                longest = longest.max(ratio * norm);
                for (&j, own) in members.iter().zip(own) {
                    let whole = v[j as usize];
                    if (std::mem::replace(own, ratio * whole) - *own).abs()
                        > tolerance.max(SETTLED * longest)
                    {
                        queue.note(j);
                    }
                    v[j as usize] = whole * (1.0 - ratio) + 0.0;
                }
                is_emptied[g] = norm <= (1.0 + 1e3 * SETTLED) * radius;
                work += members.len();
            }
            queue.next(&mut due);
            rounds += 1;
            if rounds.is_power_of_two() {
                tolerance = accuracy * vector::largest_magnitude(v);
            }
        }
        Ok(is_emptied)
    }
}
