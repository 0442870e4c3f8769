//! Finding a table's decimal mark from its numbers, without guessing where they allow both.

use super::cells::{DecimalMark, number};
use super::contents::Contents;
use super::header::{Header, Places};
use super::records::Row;
use crate::error::Result;
use crate::formats::words::quoted;
use crate::model::Schema;

/// A cell that a message may cite.
pub(super) struct CitedCell {
    /// The offset of its row in the text.
    pub(super) start: usize,
    place: usize,
    pub(super) text: String,
}

impl CitedCell {
    pub(super) fn new(row: Row, place: usize) -> Self {
        Self { start: row.start, place, text: quoted(row.cell(place)) }
    }

    fn describe(&self, header: &Header) -> String {
        format!("{} in the column {}", self.text, header.name(self.place))
    }
}

/// The evidence for the decimal mark: the first number of each kind.
#[derive(Default)]
pub(super) struct Marks {
    needs_point: Option<CitedCell>,
    needs_comma: Option<CitedCell>,
    /// Such as 1.234 and 1,234, whose values depend on the mark.
    ambiguous_point: Option<CitedCell>,
    ambiguous_comma: Option<CitedCell>,
}

impl Marks {
    /// The evidence in the columns that the schema takes for numbers.
    pub(super) fn of_numbers(
        contents: &Contents,
        header: &Header,
        (schema, places): (&Schema, &Places),
    ) -> Result<Self> {
        let mut marks = Self::default();
        header.for_each_row(contents, |row| {
            let target = places.target.iter().zip([&schema.target]);
            for (&place, column) in places.features.iter().zip(&schema.columns).chain(target) {
                if !column.is_text() {
                    marks.note(row, place);
                }
            }
            Ok(())
        })?;
        Ok(marks)
    }

    /// Takes note of a cell, and says whether it is a number under either mark.
    pub(super) fn note(&mut self, row: Row, place: usize) -> bool {
        let cell = row.cell(place);
        let by_point = number(cell, DecimalMark::Point);
        // The common cases, in which the other mark can tell nothing new.
        let is_settled = self.needs_point.is_some() || !cell.contains(['.', ',']);
        if by_point.is_some() && is_settled {
            return true;
        }
        let kind = match (by_point, number(cell, DecimalMark::Comma)) {
            (None, None) => return false,
            (Some(_), None) => &mut self.needs_point,
            (None, Some(_)) => &mut self.needs_comma,
            _ if cell.contains('.') => &mut self.ambiguous_point,
            _ => &mut self.ambiguous_comma,
        };
        kind.get_or_insert_with(|| CitedCell::new(row, place));
        true
    }

    pub(super) fn decide(
        self,
        contents: &Contents,
        header: &Header,
        given: Option<DecimalMark>,
        warnings: &mut Vec<String>,
    ) -> Result<DecimalMark> {
        // Semicolons are the usual delimiter where a point separates thousands. So 1.234 is an
        // error between semicolons, and only draws a warning elsewhere.
        let (between_semicolons, elsewhere) = match header.delimiter {
            b';' => (self.ambiguous_point, None),
            _ => (None, self.ambiguous_point),
        };
        let ambiguous = self.ambiguous_comma.or(between_semicolons);
        match (given, self.needs_point, self.needs_comma, ambiguous) {
            (Some(mark), ..) => Ok(mark),
            (_, Some(point), Some(comma), _) => Err(contents.fault_at(
                comma.start,
                format_args!(
                    "{} needs a decimal comma, but {} on line {} needs a decimal point",
                    comma.describe(header),
                    point.describe(header),
                    contents.line_at(point.start)
                ),
            )),
            (_, None, Some(_), _) => Ok(DecimalMark::Comma),
            (_, None, None, Some(cell)) => Err(contents.fault_at(
                cell.start,
                format_args!(
                    "{} may have decimals or thousands; say which mark is the decimal one, with \
                     --decimal point or --decimal comma",
                    cell.describe(header)
                ),
            )),
            (_, point, ..) => {
                if let (None, Some(cell)) = (point, elsewhere) {
                    let cause = format!(
                        "{} is read with a decimal point; if that parts thousands, pass --decimal comma",
                        cell.describe(header)
                    );
                    warnings.push(contents.warning_at(cell.start, cause));
                }
                Ok(DecimalMark::Point)
            }
        }
    }
}
