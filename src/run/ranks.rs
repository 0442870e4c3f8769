//! Sums across processes, and how a stop on one reaches the rest.
//!
//! A rank that must stop cannot simply leave: the others would wait in their next sum. It notes
//! the stop, calls no more callbacks, and carries on to that sum, whose extra entry tells everyone.

use crate::error::{Error, Result, Status};
use crate::sys::memory;

/// An all-reduce in place, which gives every rank the same bits.
pub(crate) type SumFn<'a> = dyn Fn(&mut [f64]) -> Result<()> + Send + Sync + 'a;

/// The values that one message always has room for.
const MIN_MESSAGE: usize = 1 << 14;

pub(super) struct Ranks<'a> {
    sum: &'a SumFn<'a>,
    message: Vec<f64>,
    /// A stop of this rank that the others have not heard of.
    pub(super) pending: Option<Error>,
    /// A callback has run since the last sum, so another rank may have a stop pending.
    pub(super) unsettled: bool,
    /// The sum itself failed, and must not be called again.
    broken: Option<Error>,
    pub(super) count: usize,
}

impl<'a> Ranks<'a> {
    pub(super) fn new(sum: &'a SumFn<'a>) -> Self {
        Self { sum, message: Vec::new(), pending: None, unsettled: false, broken: None, count: 1 }
    }

    /// Makes room to send `length` values, which is the same on every rank, in one message.
    pub(super) fn make_room(&mut self, length: usize) -> Result<()> {
        memory::fit(&mut self.message, length.max(MIN_MESSAGE) + 1)
    }

    fn reduce(&mut self, values: &mut [f64]) -> Result<()> {
        if self.broken.is_none() {
            self.broken = (self.sum)(values).err();
        }
        self.broken.clone().map_or(Ok(()), Err)
    }

    /// Adds `values` over all ranks, or fails on all if any has a stop pending.
    pub(super) fn sum(&mut self, values: &mut [f64]) -> Result<()> {
        if values.is_empty() {
            return self.exchange(values, &mut [0.0]);
        }
        let mut message = std::mem::take(&mut self.message);
        let mut pieces = values.chunks_mut(message.len() - 1);
        let outcome =
            pieces.try_for_each(|piece| self.exchange(piece, &mut message[..=piece.len()]));
        self.message = message;
        outcome
    }

    fn exchange(&mut self, values: &mut [f64], message: &mut [f64]) -> Result<()> {
        let flag = values.len();
        message[..flag].copy_from_slice(values);
        message[flag] = f64::from(self.pending.is_some());
        self.reduce(message)?;
        self.unsettled = false;
        if message[flag] != 0.0 {
            return Err(self.common_stop());
        }
        values.copy_from_slice(&message[..flag]);
        Ok(())
    }

    /// Agrees on one of the pending stops: an error before an early stop.
    fn common_stop(&mut self) -> Error {
        let mine = self.pending.take();
        let mut votes = Status::ALL
            .map(|status| f64::from(mine.as_ref().is_some_and(|mine| mine.status() == status)));
        if let Err(error) = self.reduce(&mut votes) {
            return error;
        }
        let Some(winner) = votes.iter().position(|&votes| votes != 0.0) else {
            return Error::callback("the sum callback does not add its values over the ranks");
        };
        let status = Status::ALL[winner];
        mine.filter(|mine| mine.status() == status).unwrap_or_else(|| {
            Error::new(
                status,
                if status.is_early_stop() { "another rank stopped" } else { "another rank failed" },
            )
        })
    }
}
