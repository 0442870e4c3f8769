//! Errors that name their place in a file.

use std::fmt::Display;

use crate::error::{Error, Status};

/// A fault in a file, whose place [`located`] adds.
pub(super) fn malformed(cause: impl Display) -> Error {
    Error::new(Status::FileError, cause.to_string())
}

/// The error with its place, such as a file's name, before its cause.
pub(super) fn located(place: impl Display, error: Error) -> Error {
    Error::new(error.status(), format!("{place}: {error}"))
}

pub(super) fn at_line(name: &str, line: usize, error: Error) -> Error {
    located(format_args!("{name}, line {line}"), error)
}
