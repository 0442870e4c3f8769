//! A table's whole text, and the lines at which its errors are placed.

use std::fmt::Display;

use crate::error::{Error, Result};
use crate::formats::decode::HAS_ZEROS;
use crate::formats::errors::{at_line, located, malformed};
use crate::formats::source::Source;
use crate::formats::text::{Text, check_filler, count_lines};
use crate::limits::MAX_TITLE_LINES;
use crate::sys::memory;

pub(super) struct Contents<'a> {
    source: Text<'a>,
    /// Whole lines of UTF-8.
    pub(super) bytes: Vec<u8>,
    filler: usize,
}

impl<'a> Contents<'a> {
    /// Reads as far as the header may be, so that a wrong name is refused without the rest.
    pub(super) fn open(source: Source<'a>) -> Result<Self> {
        let mut contents = Self { source: source.open()?, bytes: Vec::new(), filler: 0 };
        contents.read_lines(MAX_TITLE_LINES + 1)?;
        Ok(contents)
    }

    pub(super) fn read_rest(&mut self) -> Result<()> {
        self.read_lines(usize::MAX)
    }

    fn read_lines(&mut self, wanted: usize) -> Result<()> {
        let (mut chunk, mut lines) = (Vec::new(), 0);
        while lines < wanted && !self.source.is_finished() {
            let outcome = self.source.read_chunk(&mut chunk).and_then(|()| self.append(&chunk));
            outcome.map_err(|error| {
                let line = self.line_at(self.bytes.len()) + count_lines(valid_prefix(&chunk));
                at_line(&self.source.name, line, error)
            })?;
            lines += count_lines(&chunk);
        }
        Ok(())
    }

    fn append(&mut self, chunk: &[u8]) -> Result<()> {
        match chunk.get(valid_prefix(chunk).len()) {
            Some(0) => return Err(malformed(HAS_ZEROS)),
            Some(_) => return Err(malformed("the text is not UTF-8; save the file as CSV UTF-8")),
            None => {}
        }
        if chunk.iter().all(|byte| byte.is_ascii_whitespace() || b",;|".contains(byte)) {
            self.filler += chunk.len();
            check_filler(self.filler)?;
        }
        memory::reserve(&mut self.bytes, chunk.len()).map(|()| self.bytes.extend(chunk))
    }

    /// Counting takes a pass over the text, so it is done only for a message.
    pub(super) fn line_at(&self, offset: usize) -> usize {
        count_lines(&self.bytes[..offset]) + 1
    }

    pub(super) fn error_at(&self, offset: usize, error: Error) -> Error {
        at_line(&self.source.name, self.line_at(offset), error)
    }

    pub(super) fn fault_at(&self, offset: usize, cause: impl Display) -> Error {
        self.error_at(offset, malformed(cause))
    }

    pub(super) fn warning_at(&self, offset: usize, cause: impl Display) -> String {
        self.fault_at(offset, cause).to_string()
    }

    /// An error that concerns the whole file.
    pub(super) fn fault(&self, cause: impl Display) -> Error {
        located(&self.source.name, malformed(cause))
    }
}

/// The text up to the first byte that is zero or is not UTF-8.
fn valid_prefix(chunk: &[u8]) -> &[u8] {
    let valid = str::from_utf8(chunk).map_or_else(|error| error.valid_up_to(), str::len);
    &chunk[..memchr::memchr(0, &chunk[..valid]).unwrap_or(valid)]
}
