//! Finding the header: the line and the delimiter that give the most of the wanted column names.

use super::TableOptions;
use super::cells::is_number;
use super::contents::Contents;
use super::records::{Records, Row};
use crate::error::{Error, Result, Status};
use crate::formats::errors::malformed;
use crate::formats::text::line_end;
use crate::formats::words::quoted;
use crate::limits::MAX_TITLE_LINES;
use crate::model::Schema;
use crate::sys::memory;

/// Ties go to the first, so a table of one column is read with tabs, and its commas stay in the
/// cells.
const DELIMITERS: [u8; 4] = *b"\t,;|";
/// The most names that a message lists.
const LISTED: usize = 12;
/// The name that pandas gives its index column once a table has been saved, read and saved again.
/// Each further round adds one with the suffix .1, .2 and so on.
const SAVED_INDEX: &str = "Unnamed: 0";

pub(super) struct Header {
    pub(super) delimiter: u8,
    /// Up to the last that is not empty.
    pub(super) names: Vec<String>,
    /// The indices of `names`, sorted by name.
    sorted: Vec<usize>,
    /// Its offsets in the text.
    start: usize,
    end: usize,
}

/// Where the columns that are read stand in a row.
pub(super) struct Places {
    pub(super) target: Option<usize>,
    pub(super) features: Vec<usize>,
}

/// A line that may be the header, under one delimiter.
#[derive(Clone, Copy, Default)]
struct Candidate {
    start: usize,
    delimiter: u8,
    /// How many of the wanted names it has.
    found: usize,
    width: usize,
}

impl Header {
    /// Finds the first line that has the most of the `wanted` names.
    pub(super) fn find(
        contents: &Contents,
        wanted: &[&str],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let Candidate { start, delimiter, .. } = best_candidate(&contents.bytes, wanted)?;
        let mut records = Records::new(&contents.bytes, delimiter);
        let row = records.read_at(start).map_err(|error| contents.error_at(start, error))?;
        let row = row
            .filter(|row| row.width() > 0)
            .ok_or_else(|| contents.fault("the file holds no header"))?;
        let names = memory::try_collect(row.cells().take(row.width()).map(memory::string))?;
        let mut sorted = memory::collect(0..names.len())?;
        sorted.sort_unstable_by_key(|&place| (&names[place], place));

        let mut above = contents.bytes[..start].split(|byte| b"\r\n".contains(byte));
        let is_title = |line: &[u8]| {
            let line = str::from_utf8(line).unwrap_or_default();
            line.contains(char::is_alphanumeric)
                && !line.trim_start_matches(['\u{feff}', '"']).starts_with("sep=")
        };
        if above.any(is_title) {
            warnings.push(
                contents.warning_at(start, "this is the header; what is above it is skipped"),
            );
        }
        Ok(Self { delimiter, names, sorted, start, end: records.next })
    }

    /// A column's name, for a message.
    pub(super) fn name(&self, place: usize) -> String {
        quoted(&self.names[place])
    }

    fn places_of(&self, name: &str) -> &[usize] {
        let rest = &self.sorted[self.sorted.partition_point(|&place| *self.names[place] < *name)..];
        &rest[..rest.partition_point(|&place| self.names[place] == name)]
    }

    /// The place of the one column with this name.
    fn place_of(&self, contents: &Contents, name: &str) -> Result<usize> {
        match *self.places_of(name) {
            [place] => Ok(place),
            [] => Err(self.lacks(contents, name)),
            [first, second, ..] => Err(contents.fault_at(
                self.start,
                format_args!(
                    "the columns {} and {} are both named {}",
                    first + 1,
                    second + 1,
                    quoted(name)
                ),
            )),
        }
    }

    fn lacks(&self, contents: &Contents, name: &str) -> Error {
        if let Some(near) = self.names.iter().find(|near| near.eq_ignore_ascii_case(name)) {
            let (name, near) = (quoted(name), quoted(near));
            let cause = format_args!("there is no column {name}, but {near} differs only in case");
            return contents.fault_at(self.start, cause);
        }
        let listed: Vec<_> = self.names.iter().take(LISTED).map(quoted).collect();
        let more = if self.names.len() > LISTED { ", ..." } else { "" };
        let hint = match self.names.len() {
            1 => "; commas, semicolons, tabs or | must part the cells",
            _ if self.names.iter().any(|name| is_number(name)) => {
                "; the first row must name the columns"
            }
            _ => "",
        };
        let (name, listed) = (quoted(name), listed.join(", "));
        contents.fault_at(
            self.start,
            format_args!("there is no column {name} among {listed}{more}{hint}"),
        )
    }

    /// Every column that has a name is a feature, unless it is the target or is ignored.
    pub(super) fn places_to_train(
        &self,
        contents: &Contents,
        options: &TableOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Places> {
        let TableOptions { target, categorical, ignored, .. } = *options;
        let target_place = self.place_of(contents, target)?;
        if let Some(absent) =
            categorical.iter().chain(ignored).find(|name| self.places_of(name).is_empty())
        {
            return Err(self.lacks(contents, absent));
        }
        if target.is_empty() || ignored.iter().any(|name| name == target) {
            return Err(Error::invalid("the target needs a name, and cannot be ignored"));
        }
        if is_number(target) {
            warnings.push(
                contents.warning_at(self.start, "these numbers are taken for the columns' names"),
            );
        }
        let is_used = |name: &&String| *name != target && !ignored.contains(name);
        let is_index = |name: &String| {
            name.split('.').next() == Some(SAVED_INDEX) && !categorical.contains(name)
        };
        if self.names[0].is_empty() || self.names.iter().filter(is_used).any(is_index) {
            warnings.push(contents.warning_at(
                self.start,
                "a column with no name is taken for an index, and left out",
            ));
        }
        let names =
            self.names.iter().filter(is_used).filter(|name| !name.is_empty() && !is_index(name));
        let features = memory::try_collect(names.map(|name| self.place_of(contents, name)))?;
        if features.is_empty() {
            return Err(
                contents.fault_at(self.start, "there is no column to predict the target from")
            );
        }
        Ok(Places { target: Some(target_place), features })
    }

    pub(super) fn places_to_predict(&self, contents: &Contents, schema: &Schema) -> Result<Places> {
        let features = schema.columns.iter().map(|column| self.place_of(contents, &column.name));
        let features = memory::try_collect(features)?;
        let has_target = !self.places_of(schema.target()).is_empty();
        let target = has_target.then(|| self.place_of(contents, schema.target())).transpose()?;
        Ok(Places { target, features })
    }

    /// Visits each row below the header that is not empty. An error is given the row's line number.
    pub(super) fn for_each_row(
        &self,
        contents: &Contents,
        mut visit: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let mut records = Records::new(&contents.bytes, self.delimiter);
        let mut has_rows = false;
        records.next = self.end;
        let mut read = || {
            while let Some(row) = records.read_at(records.next)? {
                if row.width() > 0 {
                    has_rows = true;
                    self.check_row(row).and_then(|()| visit(row))?;
                }
            }
            Ok(())
        };
        read().map_err(|error| contents.error_at(records.start, error))?;
        if has_rows {
            Ok(())
        } else {
            Err(contents.fault("the file holds no rows below its header"))
        }
    }

    /// Fails unless every cell of the row has a name in the header. Only the leading columns, which
    /// are an index, may have none.
    fn check_row(&self, row: Row) -> Result<()> {
        let (cells, names) = (row.cells().len(), self.names.len());
        if cells < names || row.width() > names {
            let hint = if cells > names {
                "; does a cell hold the delimiter but no quotes, or does the header lack a cell over the rows' names?"
            } else {
                ""
            };
            let cells = if cells < names { cells } else { row.width() };
            return Err(malformed(format_args!(
                "the header has {names} cells, but this row has {cells}{hint}"
            )));
        }
        // The k-th unnamed column is a leading one if its place is k.
        let mut unnamed =
            self.places_of("").iter().enumerate().filter(|&(count, &place)| place > count);
        if let Some((_, &place)) = unnamed.find(|&(_, &place)| !row.cell(place).is_empty()) {
            return Err(malformed(format_args!(
                "the column {} holds {}, but has no name in the header",
                place + 1,
                quoted(row.cell(place))
            )));
        }
        let is_header = self.names.iter().zip(row.cells()).all(|(name, cell)| name == cell);
        if is_header && !self.names.iter().all(|name| is_number(name)) {
            return Err(malformed("the header is repeated; were several files joined?"));
        }
        Ok(())
    }
}

/// A title may have the wanted names too, so among equals a wider line below wins, unless it has
/// numbers and so is data.
fn best_candidate(text: &[u8], wanted: &[&str]) -> Result<Candidate> {
    let mut wanted = memory::copy(wanted)?;
    wanted.sort_unstable();
    let mut readers = DELIMITERS.map(|delimiter| Records::new(text, delimiter));
    let (mut best, mut start) = (Candidate { delimiter: b',', ..Candidate::default() }, 0);
    for _ in 0..=MAX_TITLE_LINES {
        for records in &mut readers {
            let delimiter = records.delimiter;
            // Under the wrong delimiter, or in a title, quotes need make no sense.
            let row = match records.read_at(start) {
                Ok(Some(row)) => row,
                Err(error) if error.status() == Status::OutOfMemory => return Err(error),
                _ => continue,
            };
            let found = row.cells().filter(|cell| wanted.binary_search(cell).is_ok()).count();
            let (found, width) = (found.min(wanted.len()), row.width());
            let is_wider = width > best.width && (best.width <= 1 || !row.cells().any(is_number));
            if found > best.found || (found == best.found && is_wider) {
                best = Candidate { start: row.start, delimiter, found, width };
            }
        }
        start = line_end(text, start).1;
    }
    Ok(best)
}
