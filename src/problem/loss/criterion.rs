//! The losses, and the criterion that weighs one against the penalty.

use super::row_loss::{Properties, RowLoss, Smoothness, Target};
use super::{
    absolute, hinge, log_barrier, logistic, multinomial, poisson, power, squared, squared_hinge,
    squared_insensitive,
};
use crate::error::{Error, Result, check_range};
use crate::linalg::root::falling_root;
use crate::named::named_enum;

named_enum! {
    /// The loss of one row, with z = xᵀw + b.
    Loss, "loss" {
        /// log(1 + exp(−yz)), for y = ±1.
        Logistic = "logistic",
        /// max(0, 1 − yz)², for y = ±1.
        SquaredHinge = "squared_hinge",
        /// (z − y)².
        Squared = "squared",
        /// max(0, |z − y| − epsilon)².
        SquaredInsensitive = "squared_insensitive",
        /// −log(z − y).
        LogBarrier = "log_barrier",
        /// (z − y) to an even power.
        Power = "power",
        /// max(0, 1 − yz), for y = ±1. It is not smooth, so only `auto` and `dual` take it.
        Hinge = "hinge",
        /// max(0, |z − y| − epsilon). It is not smooth, so only `auto` and `dual` take it.
        Absolute = "absolute",
        /// exp(z) − yz, for counts y ≥ 0.
        Poisson = "poisson",
        /// log Σₖ exp(zₖ) − z_y, for y from 0 to K − 1. Each class has weights and an intercept.
        Multinomial = "multinomial",
    }
}

/// Evaluates `$body` with `$loss` bound to the criterion's [`RowLoss`], compiled once for each.
macro_rules! with_loss {
    ($criterion:expr, $loss:ident => $body:expr) => {{
        let Criterion { loss, epsilon, power: p, .. } = $criterion;
        match loss {
            Loss::Logistic => {
                let $loss = logistic::Logistic;
                $body
            }
            Loss::SquaredHinge => {
                let $loss = squared_hinge::SquaredHinge;
                $body
            }
            Loss::Squared => {
                let $loss = squared::Squared;
                $body
            }
            Loss::SquaredInsensitive => {
                let $loss = squared_insensitive::SquaredInsensitive { epsilon };
                $body
            }
            Loss::LogBarrier => {
                let $loss = log_barrier::LogBarrier;
                $body
            }
            Loss::Power => {
                let $loss = power::Power { p };
                $body
            }
            Loss::Hinge => {
                let $loss = hinge::Hinge;
                $body
            }
            Loss::Absolute => {
                let $loss = absolute::Absolute { epsilon };
                $body
            }
            Loss::Poisson => {
                let $loss = poisson::Poisson;
                $body
            }
            Loss::Multinomial => unreachable!("its rows have several z"),
        }
    }};
}

impl Loss {
    #[inline]
    pub(crate) fn properties(self) -> Properties {
        fn of<L: RowLoss>(_: L) -> Properties {
            L::PROPERTIES
        }
        if self == Self::Multinomial {
            return multinomial::PROPERTIES;
        }
        with_loss!(Criterion::new(self), loss => of(loss))
    }

    /// Whether y is a class, rather than a number to fit.
    pub fn classifies(self) -> bool {
        matches!(self.properties().target, Target::Sign | Target::Class)
    }

    /// Whether it is finite for every z, but for overflow.
    pub(crate) fn is_finite(self) -> bool {
        self.properties().is_bounded_below || self.properties().target == Target::Count
    }

    #[inline]
    pub(crate) fn is_smooth(self) -> bool {
        self.properties().smoothness != Smoothness::Kinked
    }
}

/// The function l2/2·‖w‖² + c·Σ weightᵢ·loss(xᵢᵀw + b, yᵢ), apart from the data.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Criterion {
    /// The loss of one row.
    pub loss: Loss,
    /// The weight of the losses; 1 by default.
    pub c: f64,
    /// The weight of the penalty; 1 by default.
    pub l2: f64,
    /// Whether there is an unpenalised b, as one more variable, the last.
    pub intercept: bool,
    /// The half-width of the insensitive losses; 0.1 by default.
    pub epsilon: f64,
    /// The exponent of [`Loss::Power`]; 2 by default.
    pub power: f64,
}

impl Criterion {
    /// The defaults for a loss.
    pub fn new(loss: Loss) -> Self {
        Self { loss, c: 1.0, l2: 1.0, intercept: false, epsilon: 0.1, power: 2.0 }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_range("c", self.c, self.c.is_finite() && self.c > 0.0, "finite and positive")?;
        for (name, value) in [("l2", self.l2), ("epsilon", self.epsilon)] {
            check_range(name, value, value.is_finite() && value >= 0.0, "finite and at least 0")?;
        }
        let is_even = (2.0..=1000.0).contains(&self.power) && self.power % 2.0 == 0.0;
        check_range("power", self.power, is_even, "an even number from 2 to 1000")
    }

    /// Fails on a loss that is not smooth, with what follows from that.
    pub(crate) fn require_smooth(&self, consequence: &str) -> Result<()> {
        if self.loss.is_smooth() {
            return Ok(());
        }
        Err(Error::invalid(format!("the loss {} is not smooth, so it {consequence}", self.loss)))
    }

    pub(crate) fn check_targets(&self, y: &[f64]) -> Result<()> {
        let (holds, need): (fn(f64) -> bool, _) = match self.loss.properties().target {
            Target::Number => return Ok(()),
            Target::Sign => (|y| y.abs() == 1.0, "1 or -1"),
            Target::Class => (|y| y == f64::from(y as u16), "a whole number from 0 to 65535"),
            Target::Count => (|y| y >= 0.0, "a count or a rate, of at least 0"),
        };
        y.iter().position(|&y| !holds(y)).map_or(Ok(()), |at| {
            Err(Error::invalid(format!(
                "y[{at}] is {}, but the loss {} needs {need}",
                y[at], self.loss
            )))
        })
    }

    /// How many z each row has.
    pub(crate) fn outputs(&self, y: &[f64]) -> usize {
        if self.loss == Loss::Multinomial {
            1 + y.iter().fold(1.0, |last, y| y.max(last)) as usize
        } else {
            1
        }
    }

    /// The least that a row's loss can be, where that is not 0 and has a name.
    pub(crate) fn floor(&self, y: f64) -> f64 {
        if self.loss == Loss::Poisson { -poisson::Poisson.conjugate(0.0, y) } else { 0.0 }
    }

    /// Moves each a to the nearest slope that its row's cost times its loss can have.
    pub(crate) fn clip_slopes(&self, a: &mut [f64], y: &[f64], cost: &[f64]) {
        with_loss!(*self, loss => for ((a, &y), &cost) in a.iter_mut().zip(y).zip(cost) {
            let [least, most] = loss.slopes(y);
            *a = if cost > 0.0 { a.clamp(cost * least, cost * most) } else { 0.0 };
        });
    }

    /// Σ cost·loss*(a / cost) over rows (a, y, cost), where loss* is the conjugate.
    pub(crate) fn conjugate(&self, rows: impl Iterator<Item = [f64; 3]>) -> f64 {
        let rows = rows.filter(|&[_, _, cost]| cost > 0.0);
        with_loss!(*self, loss => rows.map(|[a, y, cost]| cost * loss.conjugate(a / cost, y)).sum())
    }

    /// The same for `share` of the slopes of whole rows.
    pub(crate) fn conjugate_of(&self, share: f64, a: &[f64], y: &[f64], cost: &[f64]) -> f64 {
        if self.loss != Loss::Multinomial {
            return self
                .conjugate(a.iter().zip(y).zip(cost).map(|((a, &y), &cost)| [share * a, y, cost]));
        }
        let rows = a
            .chunks((a.len() / y.len().max(1)).max(1))
            .zip(y)
            .zip(cost)
            .filter(|(_, cost)| **cost > 0.0);
        rows.map(|((a, &y), &cost)| multinomial::conjugate(a.iter().map(|a| share * a), y, cost))
            .sum()
    }

    /// Moves each z to the least of cost·loss(z) + stiffness/2·(z − centre)².
    pub(crate) fn prox(
        &self,
        stiffness: f64,
        centre: &[f64],
        y: &[f64],
        cost: &[f64],
        z: &mut [f64],
    ) {
        with_loss!(*self, loss => for (i, z) in z.iter_mut().enumerate() {
            let falling = |z: f64| {
                let [value, slope, curve] = loss.derivatives(z, y[i]).map(|term| cost[i] / stiffness * term);
                // The barrier, left of its domain, is as if infinitely steep.
                if value.is_nan() { [f64::INFINITY, 0.0] } else { [centre[i] - z - slope, 1.0 + curve] }
            };
            let far = *z + falling(*z)[0];
            let root = falling_root([z.min(far), z.max(far)], *z, |z| Ok(falling(z)));
            *z = root.ok().filter(|_| cost[i] > 0.0).unwrap_or(centre[i]);
        });
    }

    /// Fills `out` with each row's cost times its loss and that loss's two derivatives in z.
    #[inline(always)]
    pub(crate) fn evaluate(&self, z: &[f64], y: &[f64], cost: &[f64], out: [&mut [f64]; 3]) {
        if self.loss == Loss::Multinomial {
            return multinomial::evaluate_rows(z, y, cost, out);
        }
        with_loss!(*self, loss => evaluate_rows(loss, z, y, cost, out));
    }
}

#[inline(always)]
fn evaluate_rows(loss: impl RowLoss, z: &[f64], y: &[f64], cost: &[f64], out: [&mut [f64]; 3]) {
    let [value, slope, curve] = out;
    let outputs = value.iter_mut().zip(slope).zip(curve);
    for (((value, slope), curve), ((&z, &y), &cost)) in outputs.zip(z.iter().zip(y).zip(cost)) {
        let [loss, first, second] = loss.derivatives(z, y);
        // A row of no weight counts for nothing, even outside the loss's domain.
        let weigh = |term: f64| if cost == 0.0 { 0.0 } else { cost * term };
        // 0·z is NaN if z has overflowed, which the loss alone might hide.
        (*value, *slope, *curve) = (weigh(loss + 0.0 * z), weigh(first), weigh(second));
    }
}
