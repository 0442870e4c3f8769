//! The blocks that an iteration may move: those that are not zero, and the likeliest to join them.
//!
//! A block's excess is how far its gradient is past the threshold at which it leaves 0. It is
//! screened out if excess < −(the largest excess off the support), which is the strong rule of
//! Tibshirani and others, "Strong rules for discarding predictors in lasso-type problems" (2012).
//! The set at most triples a support that is not small. Every iteration looks at all blocks again,
//! so no mistake lasts.

use std::ops::Range;

use crate::error::Result;
use crate::matrix::Columns;
use crate::minimize::state::State;
use crate::problem::Separable;
use crate::run::Run;
use crate::sys::memory;

/// The blocks that may always join, for each output.
const LEAST_GROWTH: usize = 60;

#[derive(Default)]
pub(super) struct WorkingSet {
    /// One for each output.
    pub(super) parts: Vec<Part>,
    excess: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Part {
    /// Each block, and where its members are in `columns`.
    pub(super) blocks: Vec<(usize, Range<usize>)>,
    pub(super) columns: Vec<u32>,
}

impl WorkingSet {
    /// Chooses the set at the point, and returns the length of the subgradient outside it.
    pub(super) fn choose(
        &mut self,
        penalty: &dyn Separable,
        at: &mut State,
        run: &mut Run,
    ) -> Result<f64> {
        let design = at.rows().design.clone();
        memory::resize(&mut self.excess, penalty.blocks())?;
        penalty.excess(at.iterate.x(), at.iterate.gradient(), &mut self.excess);
        // An intercept's block is counted from the end, as its variable is. With NaN it is never chosen.
        design
            .intercepts()
            .for_each(|b| self.excess[penalty.blocks() + b - design.columns()] = f64::NAN);
        let (excess, stride) = (&self.excess[..], design.stride() as u32);
        let (mut support, mut largest) = (0, 0.0);
        for &it in excess.iter().filter(|&&it| it > 0.0) {
            if it == f64::INFINITY {
                support += 1;
            } else {
                largest = it.max(largest);
            }
        }
        let size = support + (2 * support).max(LEAST_GROWTH * design.outputs);
        let (mut chosen, left_out) = likeliest(excess, -largest, size)?;
        chosen.sort_unstable();

        let rows = at.rows();
        let columns = match &mut rows.columns {
            Some(columns) => columns,
            place => {
                run.monitor.report.passes += 1;
                place.insert(Columns::of(&rows.data.matrix)?)
            }
        };
        // Columns are copied in a pass, which is made only for a block that would move. It then
        // takes the next likeliest too.
        let is_held =
            |columns: &Columns, block: usize| columns.holds(penalty.members(block)[0] % stride);
        if chosen.iter().any(|&block| excess[block] > 0.0 && !is_held(columns, block)) {
            let (near, _) = likeliest(excess, f64::NEG_INFINITY, 2 * size)?;
            let new = near.iter().filter(|&&block| !is_held(columns, block));
            let mut new = memory::try_collect(
                new.flat_map(|&block| penalty.members(block)).map(|&j| Ok(j % stride)),
            )?;
            new.sort_unstable();
            new.dedup();
            run.monitor.report.passes += columns.add(&mut new)?;
        }
        self.parts = memory::collect((0..design.outputs).map(|_| Part::default()))?;
        for block in chosen.into_iter().filter(|&block| is_held(columns, block)) {
            let members = penalty.members(block);
            let Part { blocks, columns } = &mut self.parts[(members[0] / stride) as usize];
            memory::push(blocks, (block, columns.len()..columns.len() + members.len()))?;
            memory::reserve(columns, members.len())?;
            columns.extend(members.iter().map(|j| j % stride));
        }
        Ok(left_out)
    }
}

/// The `count` blocks of largest excess, down to `cut`, and the length of the others' subgradient.
fn likeliest(excess: &[f64], cut: f64, count: usize) -> Result<(Vec<usize>, f64)> {
    let of = |block: u32| excess[block as usize];
    let mut blocks = memory::with_capacity(excess.len())?;
    blocks.extend((0..excess.len() as u32).filter(|&block| of(block) >= cut));
    if count < blocks.len() {
        blocks.select_nth_unstable_by(count, |&a, &b| of(b).total_cmp(&of(a)).then(a.cmp(&b)));
    }
    let (first, rest) = blocks.split_at(count.min(blocks.len()));
    let left_out: f64 = rest.iter().map(|&block| of(block).max(0.0).powi(2)).sum();
    Ok((memory::collect(first.iter().map(|&block| block as usize))?, left_out.sqrt()))
}
