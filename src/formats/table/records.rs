//! Splitting text into rows of cells.
//!
//! The parser is csv-core's, since the csv crate's buffers abort when memory runs out. csv-core
//! accepts any quoting, so a stray quote would swallow rows; [`check_quotes`] makes that an error.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::cells::trimmed;
use crate::error::Result;
use crate::formats::errors::malformed;
use crate::formats::words::{BYTE_ORDER_MARK, is_line_end, quoted};
use crate::limits::MAX_CELL;
use crate::sys::memory;

pub(super) struct Records<'a> {
    text: &'a [u8],
    pub(super) delimiter: u8,
    parser: Reader,
    /// Where the last row begins in the text, and where the next is looked for.
    pub(super) start: usize,
    pub(super) next: usize,
    /// The last row's cells without their quotes, and their edges.
    cells: Vec<u8>,
    edges: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    /// Its offset in the text.
    pub(super) start: usize,
    cells: &'a str,
    edges: &'a [usize],
}

impl<'a> Row<'a> {
    /// A cell without its padding.
    pub(super) fn cell(self, place: usize) -> &'a str {
        trimmed(&self.cells[self.edges[place]..self.edges[place + 1]])
    }

    pub(super) fn cells(self) -> impl ExactSizeIterator<Item = &'a str> + DoubleEndedIterator {
        (0..self.edges.len() - 1).map(move |place| self.cell(place))
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn width(self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a [u8], delimiter: u8) -> Self {
        let parser = ReaderBuilder::new().delimiter(delimiter).build();
        Self { text, delimiter, parser, start: 0, next: 0, cells: Vec::new(), edges: Vec::new() }
    }

    /// Reads the first row at or after `offset`, unless the text ends first.
    pub(super) fn read_at(&mut self, offset: usize) -> Result<Option<Row<'_>>> {
        self.next = offset;
        if self.text[offset..].starts_with(BYTE_ORDER_MARK) {
            self.next += BYTE_ORDER_MARK.len();
        }
        self.skip(|byte| byte == b' ' || is_line_end(byte));
        self.start = self.next;
        if self.next == self.text.len() {
            return Ok(None);
        }
        self.parser.reset();
        self.edges.clear();
        self.edges.push(0);
        while !self.read_cell()? {}
        let cells = &self.cells[..self.edges[self.edges.len() - 1]];
        let cells = str::from_utf8(cells).map_err(malformed)?;
        Ok(Some(Row { start: self.start, cells, edges: &self.edges }))
    }

    fn skip(&mut self, is_skipped: impl Fn(u8) -> bool) {
        self.next += self.text[self.next..].iter().take_while(|&&byte| is_skipped(byte)).count();
    }

    /// Reads a cell, and says whether it is the row's last.
    fn read_cell(&mut self) -> Result<bool> {
        // After padding, the parser would take an opening quote for a part of the cell.
        self.skip(|byte| byte == b' ');
        let (from, first) = (self.next, self.edges[self.edges.len() - 1]);
        let mut end = first;
        let is_last = loop {
            if end == self.cells.len() {
                memory::reserve(&mut self.cells, end + 1)?;
                self.cells.resize(2 * end + 1, 0);
            }
            let (outcome, read, written) =
                self.parser.read_field(&self.text[self.next..], &mut self.cells[end..]);
            (self.next, end) = (self.next + read, end + written);
            if end - first > MAX_CELL {
                return Err(malformed(format_args!(
                    "a cell is longer than the limit of {} MiB; is a quote left open?",
                    MAX_CELL >> 20
                )));
            }
            match outcome {
                ReadFieldResult::Field { record_end } => break record_end,
                ReadFieldResult::End => break true,
                ReadFieldResult::InputEmpty | ReadFieldResult::OutputFull => {}
            }
        };
        let spelled = &self.text[from..self.next - usize::from(!is_last)];
        check_quotes(spelled, &self.cells[first..end])?;
        memory::push(&mut self.edges, end).map(|()| is_last)
    }
}

/// Fails if the cell, as `spelled` in the file, opens with a quote but does not close with one, or
/// holds a quote that is not doubled.
fn check_quotes(spelled: &[u8], cell: &[u8]) -> Result<()> {
    let quotes = |text| memchr::memchr_iter(b'"', text).count();
    let is_closed = || str::from_utf8(spelled).is_ok_and(|text| trimmed(text).ends_with('"'));
    if !spelled.starts_with(b"\"") || (quotes(spelled) == 2 + 2 * quotes(cell) && is_closed()) {
        return Ok(());
    }
    Err(malformed(format_args!(
        "the quote that opens {} is not closed at the end of its cell; a quote inside a cell is \
         written twice",
        quoted(spelled[1..].trim_ascii())
    )))
}
