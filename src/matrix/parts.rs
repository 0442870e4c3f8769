//! Sharing a pass over a matrix among threads.
//!
//! The rows are cut into one part for each thread. A product with Xᵀ gives each part its own sum,
//! and adds the sums in order, so the bits depend on the thread count but not on the threads'
//! timing.

use std::ops::Range;
use std::sync::Mutex;

use super::handle::Matrix;
use super::storage::block::Block;
use crate::error::Result;
use crate::linalg::vector;
use crate::sys::{memory, pool};

/// The fewest entries that are worth a thread.
pub(super) const GRAIN: usize = 25_000;

/// Unused entries around a part's sum, against false sharing between threads.
const PADDING: usize = 256;
/// The shortest result for which false sharing at its two ends is negligible.
const MIN_UNBUFFERED: usize = 8 * PADDING;

/// (shift, v), for a pass that adds its result to shift·v. The intercept's entry is not shifted.
pub(super) type Base<'a> = (f64, &'a [f64]);
pub(super) const NO_BASE: Base = (0.0, &[]);

impl Matrix {
    /// The blocks of each of `parts` parts of about equal cost.
    pub(super) fn cut(&self, parts: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Send {
        let (edges, total) = (&self.store.edges, self.pass_cost());
        // The edge nearest to the fraction part/parts of the cost.
        let edge = move |part: usize| {
            let wanted = total * part / parts;
            let after = edges.partition_point(|edge| edge.cost < wanted);
            let overshoots =
                after > 0 && edges[after].cost - wanted > wanted - edges[after - 1].cost;
            after - usize::from(overshoots)
        };
        (0..parts).map(move |part| edge(part)..edge(part + 1))
    }

    fn rows_of(&self, blocks: Range<usize>) -> Range<usize> {
        let edges = &self.store.edges;
        edges[blocks.start].rows..edges[blocks.end].rows
    }

    /// These blocks, each with its rows.
    pub(super) fn blocks(
        &self,
        blocks: Range<usize>,
    ) -> impl Iterator<Item = (&Block, Range<usize>)> + Clone {
        blocks.map(|k| (&self.store.blocks[k], self.rows_of(k..k + 1)))
    }

    pub(super) fn all_blocks(&self) -> impl Iterator<Item = (&Block, Range<usize>)> {
        self.blocks(0..self.store.blocks.len())
    }

    /// The blocks of each part, with its slice of `out`, which has `width` entries for each row.
    pub(super) fn cut_rows<'o>(
        &self,
        width: usize,
        mut out: &'o mut [f64],
    ) -> impl ExactSizeIterator<Item = (Range<usize>, &'o mut [f64])> + Send {
        assert_eq!(out.len(), width * self.rows());
        self.cut(pool::parts(self.pass_cost() * width.div_ceil(2), GRAIN)).map(move |blocks| {
            let rows = self.rows_of(blocks.clone()).len();
            (blocks, out.split_off_mut(..width * rows).unwrap_or_default())
        })
    }

    /// Calls `fill` on each block and its slice of `out`, which has one entry for each row.
    pub(super) fn fill_rows(&self, out: &mut [f64], fill: impl Fn(&Block, &mut [f64]) + Sync) {
        pool::each(self.cut_rows(1, out), |(blocks, mut out)| {
            for block in &self.store.blocks[blocks] {
                fill(block, out.split_off_mut(..block.rows).unwrap_or_default());
            }
        });
    }

    /// As [`Self::sum_parts`] with no base, for an `add` that may fail.
    pub(super) fn try_sum_parts(
        &self,
        parts: usize,
        out: &mut [f64],
        sums: &mut Vec<Vec<f64>>,
        add: impl Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<()> {
        let failure = Mutex::new(Ok(()));
        self.sum_parts(parts, NO_BASE, out, sums, |blocks, sum| {
            if let Err(error) = add(blocks, sum) {
                *pool::lock(&failure) = Err(error);
            }
        })?;
        pool::lock(&failure).clone()
    }

    /// out ← base + the sum over the parts, where `add` accumulates one part's blocks into a
    /// vector. `sums` is work space.
    pub(super) fn sum_parts(
        &self,
        parts: usize,
        base: Base,
        out: &mut [f64],
        sums: &mut Vec<Vec<f64>>,
        add: impl Fn(Range<usize>, &mut [f64]) + Sync,
    ) -> Result<()> {
        // The first part sums directly into `out`, unless `out` is so short that it may share cache
        // lines with what the other threads read.
        let (n, is_buffered) = (out.len(), parts > 1 && out.len() < MIN_UNBUFFERED);
        let count = parts - usize::from(!is_buffered);
        memory::hold(sums, count)?;
        sums.resize_with(sums.len().max(count), Vec::new);
        sums[..count].iter_mut().try_for_each(|sum| memory::resize(sum, n + 2 * PADDING))?;
        let own = sums[..count].iter_mut().map(|sum| &mut sum[PADDING..PADDING + n]);
        let targets = (!is_buffered).then_some(&mut *out).into_iter().chain(own);
        pool::each(self.cut(parts).zip(targets).enumerate(), |(part, (blocks, sum))| {
            start_from(if part == 0 { base } else { NO_BASE }, sum);
            add(blocks, sum);
        });
        if count > 0 {
            vector::combine_with(out, if is_buffered { 0.0 } else { 1.0 }, count, |k| {
                (1.0, &sums[k][PADDING..])
            });
        }
        Ok(())
    }
}

/// out ← shift·v, and zero past the end of v.
fn start_from((shift, v): Base, out: &mut [f64]) {
    let (head, rest) = out.split_at_mut(v.len());
    vector::assign(head, shift, v);
    rest.fill(0.0);
}
