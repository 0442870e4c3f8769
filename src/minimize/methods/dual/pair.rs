//! Sweeps on two threads, each of which owns half the columns of X and of w.
//!
//! Both make every visit, and exchange only their halves of xᵀw. So the iterates are those of one
//! thread but for rounding, and each half of w has a cache to itself. Sharing out the rows instead,
//! as in CoCoA, took 1.2 to 2.6 times the sweeps and gained nothing.
//!
//! If either thread is held up, the calling one does both halves in turn, to the same bits.

use std::time::Duration;

use super::exchange::Exchange;
use super::lane::{Findings, Lane, Sweep};
use crate::error::Result;
use crate::matrix::Halves;
use crate::sys::{memory, pool};

/// Longer than it takes to wake a thread, and shorter than a slice of the scheduler's time.
const PATIENCE: Duration = Duration::from_micros(500);
/// The most sweeps that are made alone before the second thread is tried again.
const LONGEST_REST: u32 = 32;

/// Each delay doubles the sweeps that are then made alone, and each sweep without one halves them.
#[derive(Clone, Copy, Default)]
pub(super) struct Backoff {
    length: u32,
    left: u32,
}

impl Backoff {
    fn record(&mut self, was_late: bool) {
        (self.left, self.length) = match was_late {
            true => (self.length, (2 * self.length).clamp(1, LONGEST_REST)),
            false => (0, self.length / 2),
        };
    }
}

pub(super) struct Pair<'h> {
    halves: &'h Halves,
    lanes: Vec<Lane<'h>>,
    exchange: Exchange,
}

impl<'h> Pair<'h> {
    /// Divides a lane, whose rows are those that have a `cost`.
    pub(super) fn split(whole: &Lane, halves: &'h Halves, cost: &[f64]) -> Result<Self> {
        let lanes = pool::try_map(0..2, true, |side| {
            let rows = halves.row_refs(side).zip(cost).filter(|(_, cost)| **cost > 0.0);
            let mut coordinates = memory::with_capacity(whole.coordinates.len())?;
            coordinates.extend(rows.zip(&whole.coordinates).map(|((row, _), it)| it.on(row)));
            Ok(Lane { coordinates, w: halves.take(side, &whole.w)?, sum: whole.sum })
        })?;
        Ok(Self { halves, lanes, exchange: Exchange::default() })
    }

    pub(super) fn join(self, whole: &mut Lane) {
        self.halves.join([&self.lanes[0].w, &self.lanes[1].w], &mut whole.w);
        for (whole, half) in whole.coordinates.iter_mut().zip(&self.lanes[0].coordinates) {
            *whole = half.on(whole.row);
        }
    }

    /// Makes every visit, and returns Σ a.
    pub(super) fn visit(
        &mut self,
        sweep: Sweep,
        findings: &mut Findings,
        backoff: &mut Backoff,
    ) -> Result<f64> {
        let end = sweep.rows.len();
        self.exchange.clear(end)?;
        let [first, second] = &mut self.lanes[..] else { unreachable!("a pair has two lanes") };
        let mut sides = [(0, first, Some(findings)), (1, second, None)]
            .map(|(number, lane, findings)| Side { number, lane, findings, turn: 0 });
        let advance = |side: &mut Side, patience| {
            let link = Some(self.exchange.link(side.number, patience));
            side.turn = side.lane.visit(sweep, side.turn, link, side.findings.as_deref_mut());
        };
        let is_behind = |side: &Side| side.turn < end;
        if backoff.left == 0 {
            pool::each(sides.iter_mut(), |side| advance(side, PATIENCE));
            backoff.record(sides.iter().any(is_behind));
        } else {
            backoff.left -= 1;
        }
        while sides.iter().any(is_behind) {
            sides.iter_mut().for_each(|side| advance(side, Duration::ZERO));
        }
        Ok(self.lanes[0].sum)
    }
}

/// A lane, and the turn of a sweep that it has reached.
struct Side<'a, 'h, 'f> {
    number: usize,
    lane: &'a mut Lane<'h>,
    findings: Option<&'a mut Findings<'f>>,
    turn: usize,
}
