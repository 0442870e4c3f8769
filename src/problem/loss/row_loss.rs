//! What each loss defines.

/// A number of the criterion that a loss uses.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Parameter {
    Epsilon,
    Power,
}

/// How many derivatives a loss has at every point of its domain.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Smoothness {
    Kinked,
    /// The second derivative jumps where a row enters or leaves the loss.
    Once,
    Twice,
}

/// What a loss can do. There are no defaults, so a new loss must answer each question.
#[derive(Clone, Copy)]
pub(crate) struct Properties {
    /// Whether y is a class, ±1, rather than a number to fit.
    pub(crate) classifies: bool,
    pub(crate) smoothness: Smoothness,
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
