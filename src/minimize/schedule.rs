//! How often the dual method visits each row.
//!
//! After Glasmachers and Dogan, "Accelerated coordinate descent with adaptive coordinate
//! frequencies" (2013). A row whose visit gains more than the mean is visited more often. So rows
//! that are at rest cost next to nothing, and the few that pull against each other, which hold a
//! uniform sweep back for hundreds of passes, get the visits that they need.

use crate::error::Result;
use crate::linalg::memory;
use crate::linalg::random::Random;

/// The range of a row's visits in a sweep.
const LEAST_RATE: f32 = 0.03;
const MOST_RATE: f32 = 20.0;
/// How strongly one visit's gain changes the rate.
const RESPONSE: f32 = 0.2;

pub(super) struct Schedule {
    /// The rows to visit in this sweep, in order.
    pub(super) visits: Vec<u32>,
    pub(super) rates: Rates,
    /// The fraction of a visit that each row is owed.
    credit: Vec<f32>,
    random: Random,
}

pub(super) struct Rates {
    rate: Vec<f32>,
    /// The mean gain of a visit in the last sweep, and the total so far in this one.
    usual_gain: f64,
    gain: f64,
}

impl Schedule {
    pub(super) fn new(rows: usize) -> Result<Self> {
        let mut random = Random::new(1);
        // Unequal credits keep rows of equal rate from falling due together.
        let credit = memory::collect((0..rows).map(|_| 0.99 * random.uniform() as f32))?;
        let rates = Rates {
            rate: memory::collect(std::iter::repeat_n(1.0, rows))?,
            usual_gain: 0.0,
            gain: 0.0,
        };
        Ok(Self { visits: memory::with_capacity(2 * rows + 1)?, rates, credit, random })
    }

    /// Lists each row about as often as its rate says, but no more visits in all than there are rows.
    pub(super) fn plan(&mut self) {
        let Self { visits, rates, credit, .. } = self;
        rates.usual_gain = std::mem::take(&mut rates.gain) / visits.len().max(1) as f64;
        let rows = credit.len();
        let total: f64 =
            rates.rate.chunks(256).map(|rates| f64::from(rates.iter().sum::<f32>())).sum();
        let scale = (rows as f64 / total).min(1.0) as f32;
        visits.resize(2 * rows + 1, 0);
        let mut count = 0;
        for (row, (credit, rate)) in credit.iter_mut().zip(&rates.rate).enumerate() {
            *credit += scale * rate;
            let due = (*credit as i32 as usize).min(2 * rows - count);
            *credit -= due as f32;
            // Most rows are due once or not at all, which this settles without a branch.
            visits[count] = row as u32;
            if due > 1 {
                visits[count..count + due].fill(row as u32);
            }
            count += due;
        }
        visits.truncate(count);
        self.random.shuffle(visits);
    }

    /// Has a resting row visited next, if a visit would gain more than is usual.
    pub(super) fn wake(&mut self, row: usize, gain: impl FnOnce() -> f64) {
        if self.rates.rate[row] < 1.0 && gain() > self.rates.usual_gain {
            (self.rates.rate[row], self.credit[row]) = (1.0, 0.99);
        }
    }
}

impl Rates {
    #[inline(always)]
    pub(super) fn learn(&mut self, row: usize, gain: f64) {
        self.gain += gain;
        if self.usual_gain > 0.0 {
            let factor = if gain == 0.0 {
                0.5
            } else {
                1.0 + RESPONSE * ((gain / self.usual_gain) as f32 - 1.0)
            };
            self.rate[row] = (self.rate[row] * factor.min(2.0)).clamp(LEAST_RATE, MOST_RATE);
        }
    }
}
