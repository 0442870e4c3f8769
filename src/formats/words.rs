//! Words and numbers, as people and programs spell them. No locale is consulted.

use super::errors::malformed;
use crate::error::{Error, Result};

#[inline(always)]
pub(super) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

pub(super) const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();
const MINUS_SIGN: &str = "\u{2212}";
/// The longest word that a message quotes in full.
const QUOTED: usize = 40;
/// Respelling a number copies it, so its length is limited.
pub(super) const MAX_RESPELLED: usize = 1000;

/// The length of the blank that begins `text`, or zero. Concatenated files hold byte order marks,
/// and old programs end a file with Ctrl-Z.
#[inline(always)]
fn blank(text: &[u8]) -> usize {
    match text.first() {
        Some(b' ' | b'\t' | 0x0b | 0x0c | 0x1a) => 1,
        Some(0xc2) if text.starts_with(NO_BREAK_SPACE) => NO_BREAK_SPACE.len(),
        Some(0xef) if text.starts_with(BYTE_ORDER_MARK) => BYTE_ORDER_MARK.len(),
        _ => 0,
    }
}

#[inline(always)]
pub(super) fn skip_blanks(text: &[u8], mut at: usize) -> usize {
    while let length @ 1.. = blank(&text[at..]) {
        at += length;
    }
    at
}

/// The word that begins `text`, up to a blank, a line end or the byte `stop`.
#[inline]
pub(super) fn first_word(text: &[u8], stop: u8) -> &[u8] {
    let ends = |&at: &usize| is_line_end(text[at]) || text[at] == stop || blank(&text[at..]) > 0;
    &text[..(0..text.len()).find(ends).unwrap_or(text.len())]
}

pub(super) fn quoted(word: impl AsRef<[u8]>) -> String {
    let word = word.as_ref();
    let shown = String::from_utf8_lossy(&word[..word.len().min(QUOTED)]);
    format!("\"{}{}\"", shown.escape_debug(), if word.len() > QUOTED { "..." } else { "" })
}

/// A finite number, which errors call `what`.
#[inline]
pub(super) fn number(word: &[u8], what: &str) -> Result<f64> {
    match any_number(word) {
        Some(number) if number.is_finite() => Ok(number),
        Some(_) => Err(malformed(format_args!("the {what} {} is not finite", quoted(word)))),
        None => Err(not_a(word, what, "number")),
    }
}

/// The number that a word spells, be it finite or not.
#[inline]
pub(super) fn any_number(word: &[u8]) -> Option<f64> {
    fast_float2::parse(word).ok().or_else(|| respelled(word))
}

/// Reads Fortran's exponent `D` and the typographer's minus.
#[cold]
fn respelled(word: &[u8]) -> Option<f64> {
    let word = str::from_utf8(word).ok().filter(|word| word.len() < MAX_RESPELLED)?;
    fast_float2::parse(word.replace(['d', 'D'], "e").replace(MINUS_SIGN, "-")).ok()
}

/// A whole number from 0 to `limit`, which errors call `what`. It may be spelled `3.0` or `3e0`.
pub(super) fn whole(word: &[u8], what: &str, limit: usize) -> Result<usize> {
    match fast_float2::parse::<f64, _>(word) {
        Ok(number) if number > limit as f64 => {
            Err(malformed(format_args!("the {what} {} is past the limit of {limit}", quoted(word))))
        }
        Ok(number) if number < 0.0 => {
            Err(malformed(format_args!("the {what} {} is negative", quoted(word))))
        }
        Ok(number) if number as usize as f64 == number => Ok(number as usize),
        _ => Err(not_a(word, what, "whole number")),
    }
}

#[cold]
fn not_a(word: &[u8], what: &str, kind: &str) -> Error {
    if word.is_empty() {
        return malformed(format_args!("the {what} is missing; is the line cut off?"));
    }
    let hint = if word.contains(&0) {
        "; the file seems to be binary"
    } else if word.contains(&b',') || word.contains(&b';') {
        "; decimals take a point, and spaces separate the fields"
    } else {
        ""
    };
    malformed(format_args!("the {what} {} is not a {kind}{hint}", quoted(word)))
}

/// The words of one line.
pub(super) struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    pub(super) fn new(line: &'a [u8]) -> Self {
        Self(line)
    }

    /// The next word, which is empty at the end of the line.
    pub(super) fn word(&mut self) -> &'a [u8] {
        let rest = &self.0[skip_blanks(self.0, 0)..];
        let word = first_word(rest, b'\n');
        self.0 = &rest[word.len()..];
        word
    }

    pub(super) fn number(&mut self, what: &str) -> Result<f64> {
        number(self.word(), what)
    }

    pub(super) fn whole(&mut self, what: &str, limit: usize) -> Result<usize> {
        whole(self.word(), what, limit)
    }

    /// Fails unless the line has ended.
    pub(super) fn finish(mut self) -> Result<()> {
        match self.word() {
            [] => Ok(()),
            word => Err(malformed(format_args!("the line should end before {}", quoted(word)))),
        }
    }
}
