//! Statuses, and the error that carries one together with its cause.

use std::borrow::Cow;

/// How a call ended. The numbers are those of the C interface.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(i32)]
#[non_exhaustive]
pub enum Status {
    /// The tolerance is met at the point returned.
    #[default]
    Ok = 0,
    /// A limit on iterations, products, evaluations or seconds ended the solve.
    LimitReached = 1,
    /// The progress callback ended the solve.
    Interrupted = 2,
    /// Rounding prevents further progress.
    Stalled = 3,
    /// The problem has no minimum.
    Unbounded = 4,
    /// Constraints or equations are not met at the point returned, where their violation is locally least.
    Infeasible = 5,
    /// An argument or setting is not valid.
    InvalidArgument = -1,
    /// A NaN or an infinity was given or arose.
    NotFinite = -2,
    /// H is not symmetric.
    NotSymmetric = -3,
    /// A callback reported a failure.
    CallbackFailed = -4,
    /// An allocation failed.
    OutOfMemory = -5,
    /// A file could not be read or written, or is malformed.
    FileError = -6,
    /// A fault in the library.
    InternalError = -7,
}

impl Status {
    /// Every status, by rising number.
    pub(crate) const ALL: [Self; 13] = [
        Self::InternalError,
        Self::FileError,
        Self::OutOfMemory,
        Self::CallbackFailed,
        Self::NotSymmetric,
        Self::NotFinite,
        Self::InvalidArgument,
        Self::Ok,
        Self::LimitReached,
        Self::Interrupted,
        Self::Stalled,
        Self::Unbounded,
        Self::Infeasible,
    ];

    /// Whether a solve stopped short of its tolerance, with a usable point.
    pub(crate) fn is_early_stop(self) -> bool {
        self as i32 > 0
    }
}

/// Why a call failed.
//
// Inside a solve an early stop travels as an `Error` too, so that a method needs only `?`.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{cause}")]
pub struct Error {
    status: Status,
    cause: Cow<'static, str>,
    subject: Option<Subject>,
}

/// The variable or the constraint of which the cause of an early stop speaks.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Subject {
    Variable(usize),
    Constraint(usize),
}

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(status: Status, cause: impl Into<Cow<'static, str>>) -> Self {
        Self { status, cause: cause.into(), subject: None }
    }

    pub(crate) fn about(self, subject: Option<Subject>) -> Self {
        Self { subject, ..self }
    }

    pub(crate) fn subject(&self) -> Option<Subject> {
        self.subject
    }

    /// The error with which a callback ends a solve.
    pub fn callback(cause: impl Into<String>) -> Self {
        Self::new(Status::CallbackFailed, cause.into())
    }

    /// The kind of failure.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The cause of an early stop, which is always a fixed text.
    pub(crate) fn reason(&self) -> &'static str {
        match self.cause {
            Cow::Borrowed(cause) => cause,
            Cow::Owned(_) => "the solve stopped early",
        }
    }

    pub(crate) fn invalid(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::new(Status::InvalidArgument, cause)
    }

    pub(crate) fn not_finite(cause: impl Into<Cow<'static, str>>) -> Self {
        Self::new(Status::NotFinite, cause)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(Status::Interrupted, "the progress callback asked to stop")
    }

    pub(crate) fn no_root() -> Self {
        Self::new(
            Status::Infeasible,
            "x is where the residuals are locally least, but it is not a root; the equations may have none, or none within the bounds, so check them or start elsewhere, or if these residuals are small enough, set absolute_tolerance",
        )
    }

    pub(crate) fn unbalanced() -> Self {
        Self::stalled(
            "the residuals fall no further, but one is not small beside its own terms: it has a jump or no root here, or far larger equations hide it; scale them alike, or if it is noisy, set noise to the error in f",
        )
    }

    pub(crate) fn runaway(variable: usize) -> Self {
        Self::stalled(
            "f levels off while a variable runs off towards infinity, so this valley may have no minimum; start elsewhere, bound that variable, or fix it",
        )
        .about(Some(Subject::Variable(variable)))
    }

    pub(crate) fn stalled(cause: &'static str) -> Self {
        Self::new(Status::Stalled, cause)
    }
}

/// Fails unless the array called `name` has `expected` entries.
pub(crate) fn check_length(name: &str, length: usize, expected: usize) -> Result<()> {
    if length == expected {
        return Ok(());
    }
    Err(Error::invalid(format!("{name} has length {length}, but must have length {expected}")))
}

/// Fails on the first NaN or infinity in the array called `name`.
pub(crate) fn check_finite(name: &str, values: &[f64]) -> Result<()> {
    // The fold has no early exit, so it is vectorised; the search runs only after a failure.
    if values.iter().fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    let at = values.iter().take_while(|value| value.is_finite()).count();
    Err(Error::not_finite(format!("{name}[{at}] is {}, but must be finite", values[at])))
}

/// Fails unless `holds`, saying that `name` must be as `rule` describes.
pub(crate) fn check_range(name: &str, value: f64, holds: bool, rule: &str) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::invalid(format!("{name} is {value}, but must be {rule}")))
}
