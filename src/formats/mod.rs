//! Files: LIBSVM data, Matrix Market matrices and LIBLINEAR models.
//!
//! A [`Source`] is unpacked and decoded into text, which the readers take in chunks or in lines.

mod archive;
mod dataset;
mod decode;
mod libsvm;
mod market;
mod model_read;
mod model_write;
mod source;
mod text;
mod vector;
mod whole;
mod wide;
mod words;

pub use dataset::Dataset;
pub use source::Source;
pub use vector::read_vector;
pub use whole::write_whole;

use std::fmt::Display;

use crate::error::{Error, Status};

type Bytes<'a> = Box<dyn std::io::Read + Send + 'a>;

/// A fault in a file, whose place [`located`] adds.
fn malformed(cause: impl Display) -> Error {
    Error::new(Status::FileError, cause.to_string())
}

/// The error with its place, such as a file's name, before its cause.
fn located(place: impl Display, error: Error) -> Error {
    Error::new(error.status(), format!("{place}: {error}"))
}

fn at_line(name: &str, line: usize, error: Error) -> Error {
    located(format_args!("{name}, line {line}"), error)
}
