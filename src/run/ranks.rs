//! Sums across processes, and how a stop on one reaches the rest.
//!
//! A rank that must stop cannot simply leave: the others would wait in their next sum. It notes
//! the stop, calls no more callbacks, and carries on to that sum, whose extra entry tells everyone.

use std::hash::{BuildHasher, RandomState};

use crate::error::{Error, Result, Status};
use crate::sys::memory;

/// An all-reduce in place. Its rounding may differ between ranks.
pub(crate) type SumFn<'a> = dyn Fn(&mut [f64]) -> Result<()> + Send + Sync + 'a;

/// The fewest values that a message has room for.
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
    /// Whether `unify` takes its values from this rank; `None` until that is first needed.
    is_root: Option<bool>,
}

impl<'a> Ranks<'a> {
    pub(super) fn new(sum: &'a SumFn<'a>) -> Self {
        Self {
            sum,
            message: Vec::new(),
            pending: None,
            unsettled: false,
            broken: None,
            count: 1,
            is_root: None,
        }
    }

    /// Makes room to send `length` values, which is the same on every rank, in one message.
    pub(super) fn make_room(&mut self, length: usize) -> Result<()> {
        memory::resize(&mut self.message, length.max(MIN_MESSAGE) + 1)
    }

    fn reduce(&mut self, values: &mut [f64]) -> Result<()> {
        if self.broken.is_none() {
            self.broken = (self.sum)(values).err();
        }
        self.broken.clone().map_or(Ok(()), Err)
    }

    /// Adds `values` over all ranks, to the same bits on each, or fails on all if any has a stop pending.
    pub(super) fn sum(&mut self, values: &mut [f64]) -> Result<()> {
        self.add(values)?;
        // Addition is commutative, so two ranks always get the same bits.
        if self.count > 2 && !values.is_empty() { self.unify(values) } else { Ok(()) }
    }

    /// Makes every rank's `values` those of one rank. If they are so already, that costs one short sum.
    pub(super) fn unify(&mut self, values: &mut [f64]) -> Result<()> {
        // Whole numbers p add up exactly, and are all equal if count·Σp² = (Σp)².
        let print = fingerprint(values);
        let mut sums =
            [0, 16, 32, 48].map(|shift| f64::from((print >> shift) as u16)).map(|p| [p, p * p]);
        self.add(sums.as_flattened_mut())?;
        if sums
            .iter()
            .all(|&[sum, squares]| self.count as u128 * squares as u128 == (sum as u128).pow(2))
        {
            return Ok(());
        }
        if !self.is_root()? {
            values.fill(0.0);
        }
        self.add(values)
    }

    /// A rank does not know its number, so the ranks draw lots.
    fn is_root(&mut self) -> Result<bool> {
        if self.is_root.is_none() {
            let lot = f64::from_bits(RandomState::new().hash_one(std::process::id()) >> 2);
            self.is_root = Some(self.least(lot)? == lot);
        }
        Ok(self.is_root == Some(true))
    }

    /// The least of the ranks' values, of which none is negative. Only sums cross ranks, so they
    /// vote on its bytes in turn.
    pub(super) fn least(&mut self, mine: f64) -> Result<f64> {
        let (mine, mut least) = (mine.abs().to_be_bytes(), [0; 8]);
        for place in 0..8 {
            let mut votes = [0.0; 256];
            votes[usize::from(mine[place])] = f64::from(mine[..place] == least[..place]);
            self.add(&mut votes)?;
            least[place] = votes.iter().position(|&votes| votes > 0.0).unwrap_or(0) as u8;
        }
        Ok(f64::from_be_bytes(least))
    }

    fn add(&mut self, values: &mut [f64]) -> Result<()> {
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

/// A hash of the bits, in which a change of any one value shows.
fn fingerprint(values: &[f64]) -> u64 {
    let mix = |hash: u64, value: &f64| {
        (hash ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    };
    values.iter().fold(0, mix)
}
