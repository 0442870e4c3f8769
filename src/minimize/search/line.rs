//! f along one direction from the accepted point, guarded against rounding.

use std::slice;

use crate::error::Result;
use crate::minimize::state::State;
use crate::problem::{Direction, Domain, Local, Order};
use crate::run::Run;

/// The change in f and its slope at a length t. Outside the domain the change is infinite.
#[derive(Clone, Copy)]
pub(crate) struct LinePoint {
    pub(crate) t: f64,
    pub(crate) change: f64,
    pub(crate) slope: f64,
}

pub(crate) struct Line<'a, 'p> {
    pub(crate) at: &'a mut State<'p>,
    pub(crate) d: &'a mut Direction,
    /// The slope at t = 0.
    pub(crate) slope: f64,
}

impl<'a, 'p> Line<'a, 'p> {
    pub(crate) fn new(at: &'a mut State<'p>, d: &'a mut Direction, run: &mut Run) -> Result<Self> {
        let slope = run.space.dot(d.v(), at.iterate.gradient())?;
        Ok(Self { at, d, slope })
    }

    fn probe(&mut self, t: f64, order: Order, run: &mut Run) -> Result<LinePoint> {
        let mut local = Local::default();
        Ok(match self.at.probe(slice::from_mut(self.d), &[t], order, &mut local, run)? {
            Domain::Inside => LinePoint { t, change: local.change, slope: local.slope[0] },
            Domain::Outside => LinePoint { t, change: f64::INFINITY, slope: f64::NAN },
        })
    }

    pub(crate) fn sample(&mut self, t: f64, run: &mut Run) -> Result<LinePoint> {
        // A gradient by differences is not worth its cost where f has clearly risen.
        if self.at.iterate.is_differenced() {
            let sample = self.probe(t, Order::Value, run)?;
            if sample.change > self.at.noise() {
                return Ok(LinePoint { slope: f64::NAN, ..sample });
            }
        }
        let sample = self.probe(t, Order::Slope, run)?;
        Ok(LinePoint {
            change: self.at.denoise(sample.change, t * self.slope, t * sample.slope),
            ..sample
        })
    }

    /// The change alone, which needs no gradient unless rounding swamps it.
    pub(crate) fn change(&mut self, t: f64, run: &mut Run) -> Result<f64> {
        let noise = self.at.noise();
        if (t * self.slope).abs() > 2.0 * noise {
            let change = self.probe(t, Order::Value, run)?.change;
            if change.abs() > noise {
                return Ok(change);
            }
        }
        Ok(self.sample(t, run)?.change)
    }
}
