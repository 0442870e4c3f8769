//! The properties of every loss, and what a loss of one output defines.

/// A number of the criterion that a loss uses.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Parameter {
    Epsilon,
    Power,
    Scale,
}

/// How many derivatives a loss has at every point of its domain.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Smoothness {
    /// It is max(0, t), where t is 1 − yz for a classifier and otherwise |z − y| − ε.
    Kinked,
    /// It is max(0, t)², or Huber's, whose second derivative jumps where a row enters or leaves the square.
    Once,
    Twice,
}

/// What y is.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    /// A class, ±1.
    Sign,
    /// A class from 0 to K − 1, each of which has a z of its own.
    Class,
    /// A number, of which the loss sees only z − y.
    Number,
    /// A number from 0, whose logarithm z predicts.
    Count,
}

/// What a loss can do. There are no defaults, so a new loss must answer each question.
#[derive(Clone, Copy)]
pub(crate) struct Properties {
    pub(crate) target: Target,
    pub(crate) smoothness: Smoothness,
    /// Whether it is finite and at least 0 for every z.
    pub(crate) is_bounded_below: bool,
    /// Whether it only approaches its infimum as |z| → ∞, so that f may have no minimum.
    pub(crate) has_flat_tail: bool,
    /// Whether the dual method has a coordinate step for it.
    pub(crate) has_dual_step: bool,
    pub(crate) parameter: Option<Parameter>,
}

/// The loss of one row, as a function of its prediction z and its target y.
pub(super) trait RowLoss: Copy {
    const PROPERTIES: Properties;

    /// The loss and its first two derivatives in z. Keep it free of branches and calls, so that a
    /// loop over rows is vectorised.
    fn derivatives(self, z: f64, y: f64) -> [f64; 3];

    /// The least and greatest slope that the loss has: the domain of its conjugate.
    fn slopes(self, y: f64) -> [f64; 2];

    /// The greatest u·z − loss(z) over z, for a u among those slopes.
    fn conjugate(self, u: f64, y: f64) -> f64;

    /// The change in the loss over a `step` in z. `from` is the row's cost times `derivatives`
    /// before it, and `new` the cost times the loss after. It too is vectorised.
    #[inline(always)]
    fn change(self, from: [f64; 3], _step: f64, new: f64) -> f64 {
        new - from[0]
    }

    /// loss(z) − min loss, where that minimum is finite and not 0.
    fn excess(self, _z: f64, _y: f64) -> Option<f64> {
        None
    }
}

pub(super) const ANY_SLOPE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The slopes of a loss that decreases with the margin yz, at a rate of up to `steepest`.
#[inline(always)]
pub(super) fn slopes_of_margin(y: f64, steepest: f64) -> [f64; 2] {
    if y > 0.0 { [-steepest, 0.0] } else { [0.0, steepest] }
}

/// max(0, x), which unlike `f64::max` is one instruction.
#[inline(always)]
pub(super) fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { 0.0 }
}

/// The derivative of [`positive`].
#[inline(always)]
pub(super) fn heaviside(x: f64) -> f64 {
    if x > 0.0 { 1.0 } else { 0.0 }
}
