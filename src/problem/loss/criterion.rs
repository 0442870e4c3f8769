//! The losses, and the criterion that weighs one against the penalty.

use super::block_loss::BlockLoss;
use super::row_loss::{Properties, Smoothness, Target};
use super::{
    absolute, hinge, huber, log_barrier, logistic, multinomial, poisson, power, squared,
    squared_hinge, squared_insensitive, tweedie,
};
use crate::error::{Error, Result, check_range};
use crate::linalg::root::decreasing_root;
use crate::matrix::RowHessian;
use crate::named::named_enum;
use crate::sys::simd::vectorized;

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
        /// (z − y)² within δ = loss_scale of y, and 2δ·|z − y| − δ² beyond.
        Huber = "huber",
        /// exp((2 − p)·z)/(2 − p) + y·exp((1 − p)·z)/(p − 1), for amounts y ≥ 0 and a power p from 1 to 2.
        /// At 1 it is `Poisson`, and at 2 the gamma's z + y·exp(−z), for y > 0.
        Tweedie = "tweedie",
    }
}

/// Evaluates `$body` with `$loss` bound to the criterion's [`BlockLoss`], compiled once for each.
macro_rules! with_loss {
    ($criterion:expr, $loss:ident => $body:expr) => {{
        let Criterion { loss, epsilon, power: p, loss_scale, .. } = $criterion;
        with_loss!(@match loss, $loss => $body;
            Logistic => logistic::Logistic,
            SquaredHinge => squared_hinge::SquaredHinge,
            Squared => squared::Squared,
            SquaredInsensitive => squared_insensitive::SquaredInsensitive { epsilon },
            LogBarrier => log_barrier::LogBarrier,
            Power => power::Power { p },
            Hinge => hinge::Hinge,
            Absolute => absolute::Absolute { epsilon },
            Poisson => poisson::Poisson,
            Multinomial => multinomial::Multinomial,
            Huber => huber::Huber { delta: loss_scale },
            Tweedie => tweedie::Tweedie::new(p),
        )
    }};
    (@match $which:ident, $loss:ident => $body:expr; $($name:ident => $value:expr,)+) => {
        match $which {
            $(Loss::$name => {
                let $loss = $value;
                $body
            })+
        }
    };
}

impl Loss {
    #[inline]
    pub(crate) fn properties(self) -> Properties {
        fn of<L: BlockLoss>(_: L) -> Properties {
            L::PROPERTIES
        }
        with_loss!(Criterion::new(self), loss => of(loss))
    }

    /// Whether y is a class, rather than a number to fit.
    pub fn classifies(self) -> bool {
        matches!(self.properties().target, Target::Sign | Target::Class)
    }

    /// Whether z predicts the logarithm of y.
    pub(crate) fn is_logarithmic(self) -> bool {
        self.properties().target == Target::Count
    }

    /// Whether it is finite for every z, but for overflow.
    pub(crate) fn is_finite(self) -> bool {
        self.properties().is_bounded_below || self.is_logarithmic()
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
    /// The exponent of [`Loss::Power`], 2 by default; or the power of [`Loss::Tweedie`], 1.5 by default.
    pub power: f64,
    /// The error from which [`Loss::Huber`] is linear; 1 by default.
    pub loss_scale: f64,
}

impl Criterion {
    /// The defaults for a loss.
    pub fn new(loss: Loss) -> Self {
        let power = if loss == Loss::Tweedie { 1.5 } else { 2.0 };
        Self { loss, c: 1.0, l2: 1.0, intercept: false, epsilon: 0.1, power, loss_scale: 1.0 }
    }

    pub(crate) fn check(&self) -> Result<()> {
        for (name, value) in [("c", self.c), ("loss_scale", self.loss_scale)] {
            check_range(name, value, value.is_finite() && value > 0.0, "finite and positive")?;
        }
        for (name, value) in [("l2", self.l2), ("epsilon", self.epsilon)] {
            check_range(name, value, value.is_finite() && value >= 0.0, "finite and at least 0")?;
        }
        if self.loss == Loss::Tweedie {
            let need = "from 1 to 2, where the loss is convex";
            return check_range("power", self.power, (1.0..=2.0).contains(&self.power), need);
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
            Target::Count if self.variance_power() == 2.0 => {
                (|y| y > 0.0, "a positive amount at the power 2")
            }
            Target::Count => (|y| y >= 0.0, "a count or a rate, of at least 0"),
        };
        y.iter().position(|&y| !holds(y)).map_or(Ok(()), |at| {
            Err(Error::invalid(format!(
                "y[{at}] is {}, but the loss {} needs {need}",
                y[at], self.loss
            )))
        })
    }

    /// For a count or an amount, the p for which its variance is proportional to meanᵖ.
    pub(crate) fn variance_power(&self) -> f64 {
        if self.loss == Loss::Tweedie { self.power } else { 1.0 }
    }

    /// The greatest |loss′| of a piecewise linear or quadratic loss; infinite for any other.
    #[inline(always)]
    pub(crate) fn steepest_slope(&self) -> f64 {
        match self.loss {
            Loss::Hinge | Loss::Absolute => 1.0,
            Loss::Huber => 2.0 * self.loss_scale,
            _ => f64::INFINITY,
        }
    }

    /// How many z each row has.
    pub(crate) fn outputs(&self, y: &[f64]) -> usize {
        with_loss!(*self, loss => loss.outputs(y))
    }

    /// What the weights from [`Self::evaluate`] stand for.
    pub(crate) fn row_hessian(&self) -> &'static dyn RowHessian {
        fn of<L: BlockLoss>(_: L) -> &'static dyn RowHessian {
            L::HESSIAN
        }
        with_loss!(*self, loss => of(loss))
    }

    /// A row's loss less its infimum, without cancellation. None if that infimum is 0.
    pub(crate) fn excess(&self, z: &[f64], y: f64) -> Option<f64> {
        with_loss!(*self, loss => loss.excess(z, y))
    }

    /// See [`BlockLoss::clip_slopes`].
    pub(crate) fn clip_slopes(&self, a: &mut [f64], y: &[f64], cost: &[f64]) {
        with_loss!(*self, loss => loss.clip_slopes(a, y, cost));
    }

    /// Σ cost·loss*(scale·a / cost), where loss* is the conjugate.
    pub(crate) fn conjugate(&self, scale: f64, a: &[f64], y: &[f64], cost: &[f64]) -> f64 {
        vectorized!(with_loss!(*self, loss => BlockLoss::conjugate(loss, scale, a, y, cost)))
    }

    /// Moves each z to argmin cost·loss(z) + stiffness/2·(z − centre)², for rows of one output.
    pub(crate) fn prox(
        &self,
        stiffness: f64,
        centre: &[f64],
        y: &[f64],
        cost: &[f64],
        z: &mut [f64],
    ) {
        with_loss!(*self, loss => for (i, z) in z.iter_mut().enumerate() {
            let residual = |z: f64| {
                let [value, slope, curve] = &mut [[0.0]; 3];
                loss.evaluate(&[z], &[y[i]], &[cost[i] / stiffness], [value, slope, curve]);
                let [value, slope, curve] = [value[0], slope[0], curve[0]];
                // Left of its domain, the barrier is treated as infinitely steep.
                if value.is_nan() { [f64::INFINITY, 0.0] } else { [centre[i] - z - slope, 1.0 + curve] }
            };
            let far = *z + residual(*z)[0];
            let root = decreasing_root([z.min(far), z.max(far)], *z, |z| Ok(residual(z)));
            *z = root.ok().filter(|_| cost[i] > 0.0).unwrap_or(centre[i]);
        });
    }

    /// Fills `out` with each row's cost times its loss, its slopes and its Hessian's weights.
    #[inline(always)]
    pub(crate) fn evaluate(&self, z: &[f64], y: &[f64], cost: &[f64], out: [&mut [f64]; 3]) {
        with_loss!(*self, loss => loss.evaluate(z, y, cost, out));
    }

    /// See [`BlockLoss::changes`].
    #[inline(always)]
    pub(crate) fn changes(&self, from: [&[f64]; 4], to: [&[f64]; 2], out: &mut [f64]) {
        with_loss!(*self, loss => loss.changes(from, to, out));
    }
}
