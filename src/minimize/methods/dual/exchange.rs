//! How two threads add up their halves of each xᵀw.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::sys::memory;

/// A slot that is not yet written: a NaN that no arithmetic on finite numbers makes.
const EMPTY: u64 = u64::MAX;
/// The polls between two looks at the clock.
const POLLS: usize = 200;

/// For each thread, a slot for each turn of a sweep. It is written once, and holds the whole message.
#[derive(Default)]
pub(super) struct Exchange([Vec<AtomicU64>; 2]);

impl Exchange {
    pub(super) fn clear(&mut self, turns: usize) -> Result<()> {
        for slots in &mut self.0 {
            slots.clear();
            memory::hold(slots, turns)?;
            slots.resize_with(turns, || AtomicU64::new(EMPTY));
        }
        Ok(())
    }

    /// One side's end, which waits for the other for at most `patience`.
    pub(super) fn link(&self, side: usize, patience: Duration) -> Link<'_> {
        Link { own: &self.0[side], other: &self.0[1 - side], patience }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Link<'a> {
    own: &'a [AtomicU64],
    other: &'a [AtomicU64],
    patience: Duration,
}

impl Link<'_> {
    /// This side's half, if it gave up waiting at this turn.
    pub(super) fn posted(self, turn: usize) -> Option<f64> {
        let bits = self.own.get(turn)?.load(Relaxed);
        (bits != EMPTY).then_some(f64::from_bits(bits))
    }

    /// Posts this side's half, and adds the other's if it comes in time. Both get the same bits.
    #[inline(always)]
    pub(super) fn total(self, turn: usize, half: f64) -> Option<f64> {
        self.own[turn].store(half.to_bits(), Relaxed);
        let (mut polls, mut began) = (0, None);
        loop {
            let other = self.other[turn].load(Relaxed);
            if other != EMPTY {
                return Some(half + f64::from_bits(other));
            }
            polls += 1;
            let mut waited = || began.get_or_insert_with(Instant::now).elapsed();
            if self.patience.is_zero() || (polls % POLLS == 0 && waited() > self.patience) {
                return None;
            }
            std::hint::spin_loop();
        }
    }
}
