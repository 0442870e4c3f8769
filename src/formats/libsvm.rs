//! Parsing one chunk of a LIBSVM file, whose lines are `label index:value index:value ...`.
//!
//! A fast loop takes the entries that are spelled in the usual way. Any other entry goes to the
//! general code, which also diagnoses every error.

use super::errors::malformed;
use super::text::line_end;
use super::words::{first_word, is_line_end, number, quoted, skip_blanks, whole};
use crate::error::Result;
use crate::limits::MAX_DIMENSION;
use crate::matrix::{Block, RowBuffer};
use crate::sys::memory;

/// Which rows and features of a file to keep.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    /// `None` to infer it: features count from zero if the file has an index 0.
    pub(super) zero_based: Option<bool>,
    /// Features past this many are dropped.
    pub(super) columns: Option<usize>,
    /// Of every `parts` rows, the one at `part` is kept.
    pub(super) part: usize,
    pub(super) parts: usize,
}

/// What a chunk holds. The indices are those of the file.
#[derive(Default)]
pub(super) struct Parsed {
    pub(super) labels: Vec<f64>,
    pub(super) blocks: Vec<Block>,
    /// The lines read to their end.
    pub(super) lines: usize,
    /// The bytes of blank lines and comments.
    pub(super) filler: usize,
    pub(super) has_index_zero: bool,
    /// One more than the largest index.
    pub(super) width: usize,
}

/// Work space that passes from chunk to chunk.
#[derive(Default)]
pub(super) struct Parser {
    pub(super) text: Vec<u8>,
    buffer: RowBuffer,
    sorted: Vec<u32>,
}

impl Parser {
    /// Parses `self.text`. After an error, `parsed.lines` counts the lines before the fault, and
    /// the parser must not be used again.
    pub(super) fn parse(&mut self, selection: &Selection, parsed: &mut Parsed) -> Result<()> {
        let (mut at, mut seen) = (0, 0);
        while at < self.text.len() {
            let start = at;
            at = skip_blanks(&self.text, at);
            let is_row = !ends_row(&self.text, at);
            if is_row && (selection.parts == 1 || seen % selection.parts == selection.part) {
                at = self.parse_row(at, selection, parsed)?;
            }
            at = line_end(&self.text, at).1;
            seen += usize::from(is_row);
            parsed.filler += if is_row { 0 } else { at - start };
            parsed.lines += 1;
        }
        self.buffer.flush(&mut parsed.blocks)
    }

    /// Reads the row at `at`, and returns the offset of the line end or comment that follows it.
    fn parse_row(
        &mut self,
        at: usize,
        selection: &Selection,
        parsed: &mut Parsed,
    ) -> Result<usize> {
        let (text, buffer) = (&self.text[..], &mut self.buffer);
        let label = first_word(&text[at..], b'#');
        if label.contains(&b':') {
            return Err(malformed(format_args!("a label must come before {}", quoted(label))));
        }
        memory::push(&mut parsed.labels, number(label, "label")?)?;

        // An entry and its blank take at least four bytes, so no push below can allocate.
        buffer.reserve((text.len() - at) / 4)?;
        let first = buffer.index.len();
        let mut at = at + label.len();
        loop {
            while let Some((index, value, end)) = usual_entry(text, at) {
                buffer.index.push(index);
                buffer.value.push(value);
                at = end;
            }
            at = skip_blanks(text, at);
            if ends_row(text, at) {
                break;
            }
            at = any_entry(text, at, buffer)?;
        }
        self.check_row(first, selection, parsed)?;
        self.buffer.finish_row(&mut parsed.blocks)?;
        Ok(at)
    }

    /// Checks the indices of the row that begins at `first`, and drops the unwanted features.
    fn check_row(
        &mut self,
        first: usize,
        selection: &Selection,
        parsed: &mut Parsed,
    ) -> Result<()> {
        let mut row = &self.buffer.index[first..];
        if row.is_empty() {
            return Ok(());
        }
        if row.iter().zip(&row[1..]).fold(false, |unsorted, (a, b)| unsorted | (a >= b)) {
            memory::resize(&mut self.sorted, row.len())?;
            self.sorted.copy_from_slice(row);
            self.sorted.sort_unstable();
            row = &self.sorted;
            if let Some(pair) = row.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(malformed(format_args!("the index {} is repeated", pair[0])));
            }
        }
        if row[0] == 0 && selection.zero_based == Some(false) {
            return Err(malformed(if selection.columns.is_some() {
                "there is an index 0, but the model was trained on features counted from 1"
            } else {
                "there is an index 0, but features were said to count from 1"
            }));
        }
        let width = row[row.len() - 1] as usize + 1;
        parsed.has_index_zero |= row[0] == 0;
        parsed.width = parsed.width.max(width);
        let base = usize::from(selection.zero_based == Some(false));
        if let Some(columns) = selection.columns.filter(|columns| columns + base < width) {
            drop_features(&mut self.buffer, first, columns + base);
        }
        Ok(())
    }
}

#[inline(always)]
fn ends_row(text: &[u8], at: usize) -> bool {
    text.get(at).is_none_or(|&byte| is_line_end(byte) || byte == b'#')
}

/// Keeps, of the entries from `first` on, those whose index is below `width`.
fn drop_features(buffer: &mut RowBuffer, first: usize, width: usize) {
    let mut kept = first;
    for at in first..buffer.index.len() {
        (buffer.index[kept], buffer.value[kept]) = (buffer.index[at], buffer.value[at]);
        kept += usize::from((buffer.index[at] as usize) < width);
    }
    buffer.index.truncate(kept);
    buffer.value.truncate(kept);
}

/// The index, value and end of the entry after the one blank at `at`, if it has the usual form.
#[inline(always)]
fn usual_entry(text: &[u8], at: usize) -> Option<(u32, f64, usize)> {
    let is_separator = |byte: u8| matches!(byte, b' ' | b'\n' | b'\t' | b'\r');
    let window: &[u8; 18] = text.get(at..)?.first_chunk()?;
    let (index, digits) = leading_digits(*window[1..].first_chunk()?)?;
    if !matches!(window[0], b' ' | b'\t') || window[digits + 1] != b':' {
        return None;
    }
    let (start, spelled) = (at + digits + 2, window[digits + 2..].first_chunk::<8>()?);
    if spelled[0].is_ascii_digit() && is_separator(spelled[1]) {
        return Some((index, f64::from(spelled[0] - b'0'), start + 1));
    }
    let (value, length) = fast_float2::parse_partial::<f64, _>(&text[start..]).ok()?;
    let end = start + length;
    (value.is_finite() && is_separator(*text.get(end)?)).then_some((index, value, end))
}

/// The value and the count of the leading digits, if there are any. All eight bytes are handled at
/// once, since the end of a loop would be mispredicted whenever the length varies.
#[inline(always)]
fn leading_digits(bytes: [u8; 8]) -> Option<(u32, usize)> {
    const EACH: u64 = u64::MAX / 255;
    let values = u64::from_le_bytes(bytes) ^ (EACH * u64::from(b'0'));
    // A byte's top bit is set where it is above 9. A carry affects only later bytes.
    let others = (values.wrapping_add(EACH * (0x80 - 10)) | values) & (EACH * 0x80);
    let count = others.trailing_zeros() as usize / 8;
    let digits = values.checked_shl(64 - 8 * count as u32)?;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as u32, count))
}

/// Reads the entry at `at` in any spelling, and returns its end.
#[cold]
fn any_entry(text: &[u8], at: usize, buffer: &mut RowBuffer) -> Result<usize> {
    let index = first_word(&text[at..], b':');
    let colon = skip_blanks(text, at + index.len());
    if text.get(colon) != Some(&b':') || index.is_empty() {
        let word = quoted(first_word(&text[at..], b'#'));
        let hint = if colon == text.len() { "; is the line cut off?" } else { "" };
        return Err(malformed(format_args!("expected index:value, but found {word}{hint}")));
    }
    let start = skip_blanks(text, colon + 1);
    let value = first_word(&text[start..], b'#');
    if index == b"qid" {
        number(value, "qid")?;
    } else {
        let index = whole(index, "index", MAX_DIMENSION)?;
        buffer.value.push(number(value, "value")?);
        buffer.index.push(index as u32);
    }
    Ok(start + value.len())
}
