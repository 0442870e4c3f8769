//! Text in chunks of whole lines, or line by line. A line ends with LF, CRLF or CR.

use std::io::Read;
use std::ops::Range;

use super::archive::Bytes;
use super::errors::{at_line, malformed};
use super::words::{Words, skip_blanks};
use crate::error::{Error, Result};
use crate::limits::{MAX_FILLER, MAX_LINE};
use crate::sys::memory;

/// The bytes read at a time: several blocks of a matrix, yet still in cache when they are parsed.
const CHUNK: usize = 1 << 20;

/// Where the line that holds `text[at]` ends, and where the next one begins.
#[inline(always)]
pub(super) fn line_end(text: &[u8], at: usize) -> (usize, usize) {
    let end = match text.get(at) {
        Some(b'\n') => return (at, at + 1),
        _ => memchr::memchr2(b'\n', b'\r', &text[at..]).map(|length| at + length),
    };
    let next = |end: usize| end + 1 + usize::from(text[end..].starts_with(b"\r\n"));
    end.map_or((text.len(), text.len()), |end| (end, next(end)))
}

/// The number of line ends.
pub(super) fn count_lines(text: &[u8]) -> usize {
    memchr::memchr2_iter(b'\n', b'\r', text).filter(|&at| !text[at..].starts_with(b"\r\n")).count()
}

pub(super) fn line_too_long() -> Error {
    malformed(format_args!("the line is longer than the limit of {} MiB", MAX_LINE >> 20))
}

/// Fails once a file has shown too many bytes of blank lines and comments.
pub(super) fn check_filler(bytes: usize) -> Result<()> {
    if bytes <= MAX_FILLER {
        return Ok(());
    }
    let limit = MAX_FILLER >> 20;
    Err(malformed(format_args!("blank lines and comments are past the limit of {limit} MiB")))
}

pub(super) struct Text<'a> {
    pub(super) name: String,
    bytes: Bytes<'a>,
    /// The partial line that was read past the end of the last chunk.
    rest: Vec<u8>,
    finished: bool,
}

impl<'a> Text<'a> {
    pub(super) fn new(name: String, bytes: Bytes<'a>) -> Self {
        Self { name, bytes, rest: Vec::new(), finished: false }
    }

    pub(super) fn is_finished(&self) -> bool {
        self.finished
    }

    /// Reads the next lines. Where they are cut depends on the text alone, not on how it arrives.
    /// After an error, `chunk` holds the text before the fault.
    pub(super) fn read_chunk(&mut self, chunk: &mut Vec<u8>) -> Result<()> {
        chunk.clear();
        self.finished = true;
        loop {
            let searched = chunk.len().saturating_sub(1);
            if searched >= MAX_LINE {
                return Err(line_too_long());
            }
            memory::reserve(chunk, self.rest.len() + CHUNK + 1)?;
            chunk.append(&mut self.rest);
            if (&mut self.bytes).take(CHUNK as u64).read_to_end(chunk).map_err(malformed)? < CHUNK {
                return Ok(());
            }
            // A CR in the last place may be half of a CRLF.
            let known = chunk.len() - usize::from(chunk.ends_with(b"\r"));
            if let Some(last) = memchr::memrchr2(b'\n', b'\r', &chunk[searched..known]) {
                memory::reserve(&mut self.rest, chunk.len() - searched - last)?;
                self.rest.extend(chunk.drain(searched + last + 1..));
                self.finished = false;
                return Ok(());
            }
        }
    }
}

/// The lines of a text, for the formats that are read on one thread.
pub(super) struct Lines<'a> {
    text: Text<'a>,
    chunk: Vec<u8>,
    line: Range<usize>,
    next: usize,
    number: usize,
    filler: usize,
}

impl<'a> Lines<'a> {
    /// Runs `read` on the text's lines. An error is given the number of the line that it had
    /// reached.
    pub(super) fn read<T>(text: Text<'a>, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut lines = Self { text, chunk: Vec::new(), line: 0..0, next: 0, number: 0, filler: 0 };
        read(&mut lines).map_err(|error| at_line(&lines.text.name, lines.number.max(1), error))
    }

    /// Moves to the next line that is neither blank nor begins with one of the `comments` marks,
    /// and says whether there is one.
    pub(super) fn advance(&mut self, comments: &[u8]) -> Result<bool> {
        loop {
            while self.next == self.chunk.len() {
                if self.text.is_finished() {
                    self.line = 0..0;
                    return Ok(false);
                }
                let outcome = self.text.read_chunk(&mut self.chunk);
                outcome.inspect_err(|_| self.number += count_lines(&self.chunk) + 1)?;
                self.next = 0;
            }
            let start = skip_blanks(&self.chunk, self.next);
            let (end, next) = line_end(&self.chunk, start);
            let length = next - self.next;
            (self.line, self.next) = (start..end, next);
            self.number += 1;
            if start < end && !comments.contains(&self.chunk[start]) {
                return Ok(true);
            }
            self.filler += length;
            check_filler(self.filler)?;
        }
    }

    pub(super) fn line(&self) -> &[u8] {
        &self.chunk[self.line.clone()]
    }

    pub(super) fn words(&self) -> Words<'_> {
        Words::new(self.line())
    }

    /// Whether the line's last word runs up to the end of the file, and so may have been cut.
    pub(super) fn ends_abruptly(&self) -> bool {
        self.line.end == self.chunk.len() && self.chunk.last().is_some_and(u8::is_ascii_graphic)
    }
}
