//! Where a finite difference takes its values.

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Stencil {
    /// One evaluation a variable, for half the digits.
    #[default]
    Forward,
    /// Two, for two thirds of them.
    Central,
    /// Two, far enough apart for a function in single precision.
    Wide,
}

impl Stencil {
    /// The step, relative to the size of the variable.
    pub(super) fn step(self) -> f64 {
        match self {
            Self::Forward => 1.5e-8,
            Self::Central => 6e-6,
            Self::Wide => 2e-3,
        }
    }
}
