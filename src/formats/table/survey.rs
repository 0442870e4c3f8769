//! The first reading of training data: which columns hold numbers, and the categories of the others.
//!
//! A column that holds both is refused, since one typo would otherwise turn numbers into categories.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hasher};

use super::TableOptions;
use super::cells::{is_missing, resembles_number};
use super::contents::Contents;
use super::header::{Header, Places};
use super::marks::{CitedCell, Marks};
use super::records::Row;
use crate::error::{Error, Result};
use crate::formats::errors::malformed;
use crate::formats::words::quoted;
use crate::model::{Column, Schema};
use crate::sys::memory;

/// With at most this many categories, a column draws no warning however seldom they repeat.
const MANY_CATEGORIES: usize = 20;
const MAX_WARNINGS: usize = 10;
/// What a spreadsheet writes at the left of its sums.
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// What a column has held so far.
struct Tally {
    place: usize,
    is_target: bool,
    /// Whether the user has said that it holds categories.
    is_categorical: bool,
    /// Its first cell. Unless the column is categorical, this decides whether all must be numbers
    /// or all text.
    first: Option<CitedCell>,
    categories: HashSet<String>,
}

pub(super) fn survey(
    contents: &Contents,
    header: &Header,
    places: &Places,
    options: &TableOptions,
    warnings: &mut Vec<String>,
) -> Result<(Schema, Marks)> {
    let mut tallies =
        memory::try_collect(places.features.iter().chain(&places.target).map(|&place| {
            let is_categorical = options.categorical.contains(&header.names[place]);
            let is_target = Some(place) == places.target;
            Ok(Tally { place, is_target, is_categorical, first: None, categories: HashSet::new() })
        }))?;
    let (mut marks, mut rows, mut last, mut first_total) = (Marks::default(), 0, 0, None);
    header.for_each_row(contents, |row| {
        (rows, last) = (rows + 1, row.start);
        let title = row.cell(0).trim_end_matches(':');
        if TOTALS.iter().any(|total| total.eq_ignore_ascii_case(title)) {
            first_total.get_or_insert(row.start);
        }
        tallies.iter_mut().try_for_each(|tally| tally.add(row, &mut marks, contents, header))
    })?;
    if first_total == Some(last) {
        return Err(contents.fault_at(
            last,
            "the last row seems to hold totals; delete it, or move it up if it is data",
        ));
    }

    let mut columns =
        memory::try_collect(tallies.into_iter().map(|tally| tally.finish(contents, header)))?;
    let target = columns.pop().expect("training data has a target");
    if let [label] = &target.categories[..] {
        let (name, label) = (quoted(&target.name), quoted(label));
        return Err(contents.fault(format_args!("the target {name} is {label} in every row")));
    }
    for column in columns.iter().chain([&target]) {
        if let Some(warning) = warning_about(column, rows)?
            && warnings.len() < MAX_WARNINGS
        {
            warnings.push(contents.fault(warning).to_string());
        }
    }
    Ok((Schema { target, columns }, marks))
}

/// Why the column's categories may not be what the user meant, if so.
fn warning_about(column: &Column, rows: usize) -> Result<Option<String>> {
    let (name, count) = (quoted(&column.name), column.categories.len());
    if count > MANY_CATEGORIES.max(rows / 2) {
        return Ok(Some(format!(
            "the column {name} has {count} categories in {rows} rows; if it only names them, use \
             --ignore {name}"
        )));
    }
    let mut keyed = memory::collect(column.categories.iter().map(|text| (loose_key(text), text)))?;
    keyed.sort_unstable();
    Ok(keyed.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| {
        let (one, other) = (quoted(pair[0].1), quoted(pair[1].1));
        format!("in the column {name}, {one} and {other} are different categories")
    }))
}

/// A hash that ignores case, spaces and full stops.
fn loose_key(text: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    let kept = text.chars().filter(|&c| !c.is_whitespace() && c != '.');
    kept.flat_map(char::to_lowercase).for_each(|c| hasher.write_u32(c.into()));
    hasher.finish()
}

impl Tally {
    fn add(
        &mut self,
        row: Row,
        marks: &mut Marks,
        contents: &Contents,
        header: &Header,
    ) -> Result<()> {
        let cell = row.cell(self.place);
        if self.categories.contains(cell) {
            return Ok(());
        }
        let is_number = !self.is_categorical && marks.note(row, self.place);
        if !self.is_categorical && !is_number && is_missing(cell) {
            let (name, cell) = (header.name(self.place), quoted(cell));
            let cause = format_args!("the column {name} has a missing value, {cell}");
            return Err(self.refusal(header, cause, "fill it in or delete the row"));
        }
        match &self.first {
            None => self.first = Some(CitedCell::new(row, self.place)),
            Some(first) if is_number != self.categories.is_empty() => {
                let (name, cell, line) =
                    (header.name(self.place), quoted(cell), contents.line_at(first.start));
                let (is, other) = if is_number { ("is", "is not") } else { ("is not", "is") };
                let first = &first.text;
                let cause = format_args!(
                    "in the column {name}, {cell} {is} a number, but {first} on line {line} {other}"
                );
                return Err(self.refusal(header, cause, "correct the cell"));
            }
            Some(_) => {}
        }
        if is_number { Ok(()) } else { memory::insert(&mut self.categories, memory::string(cell)?) }
    }

    fn finish(mut self, contents: &Contents, header: &Header) -> Result<Column> {
        let mut categories = memory::collect(std::mem::take(&mut self.categories).into_iter())?;
        categories.sort_unstable();
        let like_numbers = || categories.iter().filter(|text| resembles_number(text));
        if let Some(example) = like_numbers().next()
            && !self.is_categorical
            && 2 * like_numbers().count() > categories.len()
        {
            let (name, example) = (header.name(self.place), quoted(example));
            let cause = format_args!(
                "the column {name} holds cells such as {example}, which are not plain numbers"
            );
            let error = self.refusal(header, cause, "write them without units");
            return Err(contents.error_at(self.first.map_or(0, |first| first.start), error));
        }
        Ok(Column { name: memory::string(&header.names[self.place])?, categories })
    }

    /// An error that gives the cause and the remedies.
    fn refusal(&self, header: &Header, cause: std::fmt::Arguments, remedy: &str) -> Error {
        let name = header.name(self.place);
        let or_ignore = if self.is_target { "" } else { ", or leave it out with --ignore" };
        malformed(format_args!(
            "{cause}; {remedy}, or read the column as categories with --categorical {name}{or_ignore}"
        ))
    }
}
