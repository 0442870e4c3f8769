//! How often the dual method visits each row.
//!
//! After Glasmachers and Dogan, "Accelerated coordinate descent with adaptive coordinate
//! frequencies" (2013). A row whose visit gains more than the mean is visited more often. So rows
//! at rest cost almost nothing, and the few strongly coupled ones, which limit a uniform sweep, get
//! the visits that they need. Planning a sweep costs O(rows).

use crate::error::Result;
use crate::linalg::vector;
use crate::sys::memory;
use crate::sys::random::Random;
use crate::sys::simd::vectorized;

/// The range of a row's visits in a sweep.
const LEAST_RATE: f32 = 0.03;
const MOST_RATE: f32 = 20.0;
/// How strongly one visit's gain changes the rate.
const RESPONSE: f32 = 0.2;
/// Rows that are planned at a time.
const TILE: usize = 256;
/// Visits that are listed for a row whether or not they are due, which saves a branch.
const BLIND: usize = 8;

pub(crate) struct VisitOrder {
    /// The first `count` are the rows to visit in this sweep, in order.
    visits: Vec<u32>,
    count: usize,
    rates: Rates,
    /// The fraction of a visit that each row is owed.
    credit: Vec<f32>,
    random: Random,
}

pub(crate) struct Rates {
    rate: Vec<f32>,
    /// The mean gain of a visit in the last sweep, and the total so far in this one.
    mean_gain: f64,
    gain: f64,
}

impl VisitOrder {
    pub(crate) fn new(rows: usize) -> Result<Self> {
        let mut random = Random::new(1);
        // Unequal credits keep rows of equal rate from falling due together.
        let credit = memory::collect((0..rows).map(|_| 0.99 * random.uniform() as f32))?;
        let rates = Rates {
            rate: memory::collect(std::iter::repeat_n(1.0, rows))?,
            mean_gain: 0.0,
            gain: 0.0,
        };
        // A sweep pays out old credits, each below one, and new ones, on average at most one.
        Ok(Self { visits: memory::zeros(3 * rows + BLIND)?, count: 0, rates, credit, random })
    }

    /// Lists each row about as often as its rate says, but no more visits in all than there are rows.
    pub(crate) fn plan(&mut self) -> (&[u32], &mut Rates) {
        let Self { visits, rates, credit, .. } = self;
        rates.mean_gain = std::mem::take(&mut rates.gain) / self.count.max(1) as f64;
        let scale = (credit.len() as f64 / vector::sum(&rates.rate)).min(1.0) as f32;
        let (mut count, mut due) = (0, [0; TILE]);
        let tiles = credit.chunks_mut(TILE).zip(rates.rate.chunks(TILE));
        vectorized!(for (first, (credit, rate)) in (0..).step_by(TILE).zip(tiles) {
            pay_out(credit, scale, rate, &mut due);
            for (row, &due) in (first..).zip(&due[..credit.len()]) {
                visits[count..count + BLIND].fill(row);
                if due as usize > BLIND {
                    visits[count..count + due as usize].fill(row);
                }
                count += due as usize;
            }
        });
        self.count = count;
        self.random.shuffle(&mut visits[..count]);
        (&visits[..count], rates)
    }

    /// Has a resting row visited in the next sweep, if that would gain more than the mean.
    pub(crate) fn wake(&mut self, row: usize, gain: impl FnOnce() -> f64) {
        if self.rates.rate[row] < 1.0 && gain() > self.rates.mean_gain {
            (self.rates.rate[row], self.credit[row]) = (1.0, 0.99);
        }
    }
}

/// Adds the scaled rates to the credits, and moves the whole visits among them to `due`.
#[inline(always)]
fn pay_out(credit: &mut [f32], scale: f32, rate: &[f32], due: &mut [u32]) {
    // Adding 2²³ puts a small whole number in the low bits. A cast would not be vectorised.
    const SHIFT: f32 = (1 << 23) as f32;
    for ((credit, rate), due) in credit.iter_mut().zip(rate).zip(due) {
        let owed = *credit + scale * rate;
        *due = (owed.floor() + SHIFT).to_bits() & 0xff;
        *credit = owed - owed.floor();
    }
}

impl Rates {
    #[inline(always)]
    pub(crate) fn learn(&mut self, row: usize, gain: f64) {
        self.gain += gain;
        if self.mean_gain > 0.0 {
            let factor = if gain == 0.0 {
                0.5
            } else {
                1.0 + RESPONSE * ((gain / self.mean_gain) as f32 - 1.0)
            };
            self.rate[row] = (self.rate[row] * factor.min(2.0)).clamp(LEAST_RATE, MOST_RATE);
        }
    }
}
