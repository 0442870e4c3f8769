//! The blocks that an iteration may move: those that are not zero, and the likeliest to join them.
//!
//! A block is screened out if it is further from moving than any other is past it, which is the strong
//! rule of Tibshirani and others, "Strong rules for discarding predictors in lasso-type problems" (2012).
//! The set at most triples the support. Every iteration looks at all blocks again, so no mistake lasts.

use std::ops::Range;

use crate::error::Result;
use crate::matrix::Columns;
use crate::minimize::state::State;
use crate::problem::Separable;
use crate::run::Run;
use crate::sys::memory;

#[derive(Default)]
pub(super) struct WorkingSet {
    /// Each block, and where its members are in `variables`.
    pub(super) blocks: Vec<(usize, Range<usize>)>,
    pub(super) variables: Vec<u32>,

    excess: Vec<f64>,
}

impl WorkingSet {
    /// Chooses the set at the point, and returns the length of the subgradient outside it.
    pub(super) fn choose(
        &mut self,
        penalty: &dyn Separable,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        let k = crate::minimize::knob;
        let n = at.rows().data.matrix.columns();
        memory::fit(&mut self.excess, penalty.blocks())?;
        penalty.excess(at.iterate.x(), at.iterate.gradient(), &mut self.excess);
        // An intercept is the last block.
        let excess = &self.excess[..penalty.blocks() + n - at.iterate.x().len()];
        let support = excess.iter().filter(|&&it| it == f64::INFINITY).count();
        let largest = excess
            .iter()
            .filter(|&&it| it > 0.0 && it < f64::INFINITY)
            .fold(0.0, |most, it| it.max(most));
        let (size, mut ranked) = (
            support + (k("GROW", 2.0) as usize * support).max(k("FIRST", 100.0) as usize),
            memory::with_capacity(excess.len())?,
        );
        let cut = -k("STRONG", 1.0) * largest;
        ranked.extend((0..excess.len()).filter(|&block| excess[block] >= cut));

        let mut best = |count: usize| {
            if count < ranked.len() {
                ranked.select_nth_unstable_by(count, |&a, &b| {
                    excess[b].total_cmp(&excess[a]).then(a.cmp(&b))
                });
            }
            memory::copy(&ranked[..count.min(ranked.len())])
        };
        let (near, mut chosen) = (best((k("NEAR", 2.0) * size as f64) as usize)?, best(size)?);
        let left_out: f64 =
            ranked.iter().skip(size).map(|&block| excess[block].max(0.0).powi(2)).sum();
        chosen.sort_unstable();

        let rows = at.rows();
        let columns = match &mut rows.columns {
            Some(columns) => columns,
            place => {
                run.monitor.report.passes += 1;
                place.insert(Columns::of(&rows.data.matrix)?)
            }
        };
        // A pass is made only for a block that would move, and then copies those near the set too.
        let is_held = |columns: &Columns, block: usize| columns.holds(penalty.members(block)[0]);
        if chosen.iter().any(|&block| excess[block] > 0.0 && !is_held(columns, block)) {
            let new = near.iter().filter(|&&block| !is_held(columns, block));
            let mut new =
                memory::try_collect(new.flat_map(|&block| penalty.members(block)).map(|&j| Ok(j)))?;
            run.monitor.report.passes += columns.add(&mut new)?;
        }
        self.blocks.clear();
        self.variables.clear();
        for block in chosen.into_iter().filter(|&block| is_held(columns, block)) {
            let (first, members) = (self.variables.len(), penalty.members(block));
            memory::reserve(&mut self.variables, members.len())?;
            self.variables.extend(members);
            memory::push(&mut self.blocks, (block, first..self.variables.len()))?;
        }
        Ok(left_out.sqrt())
    }
}
