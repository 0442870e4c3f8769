//! What one cell holds: a number in some spelling, a mark of absence, or text.

use crate::formats::words::{MAX_RESPELLED, any_number};
use crate::named::named_enum;

named_enum! {
    /// The mark before a number's decimals. The other mark may separate its thousands.
    DecimalMark, "decimal mark" {
        /// As in 1,234.5.
        Point = "point",
        /// As in 1.234,5.
        Comma = "comma",
    }
}

/// What R, pandas, spreadsheets and databases write for no value. "None" is too often a category.
const MISSING: [&str; 10] = ["", "NA", "N/A", "#N/A", "<NA>", "NaN", "-NaN", "NULL", "\\N", "?"];
/// Thousands separators that may go with either decimal mark.
const SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
const SIGNS: [char; 3] = ['+', '-', '\u{2212}'];

/// Without padding, byte order marks, zero-width spaces, or the Ctrl-Z that ends an old file.
pub(super) fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a'))
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// The finite number that the cell spells under this mark.
pub(super) fn number(cell: &str, mark: DecimalMark) -> Option<f64> {
    let as_written = || any_number(cell.as_bytes());
    match mark {
        DecimalMark::Point => as_written().or_else(|| respelled(cell, '.', ',')),
        DecimalMark::Comma if cell.contains(['.', ',']) => respelled(cell, ',', '.'),
        DecimalMark::Comma => number(cell, DecimalMark::Point),
    }
    .filter(|number| number.is_finite())
}

pub(super) fn is_number(cell: &str) -> bool {
    DecimalMark::ALL.iter().any(|&mark| number(cell, mark).is_some())
}

/// Reads a number whose whole part may be in groups of three digits.
fn respelled(cell: &str, decimal: char, thousands: char) -> Option<f64> {
    let is_separator = |c: char| c == thousands || SEPARATORS.contains(&c);
    let (whole, decimals) = cell.split_once(decimal).unwrap_or((cell, ""));
    let mut groups = whole.trim_start_matches(SIGNS).split(is_separator);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next()?;
    let may_lead = (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
    let is_grouped_well = groups.all(|group| may_lead && group.len() == 3 && is_digits(group));
    if !is_grouped_well || decimals.contains(is_separator) || cell.len() > MAX_RESPELLED {
        return None;
    }
    let plain = cell.chars().filter(|&c| !is_separator(c));
    any_number(plain.map(|c| if c == decimal { '.' } else { c }).collect::<String>().as_bytes())
}

/// Whether a text is a number with something around it, such as an amount, a percentage or a date.
/// A bound such as ">50K" is not, nor is a name such as "A12".
pub(super) fn resembles_number(text: &str) -> bool {
    let Some(first_digit) = text.find(|c: char| c.is_numeric()) else { return false };
    let before = text[..first_digit].trim_matches(SIGNS);
    let is_currency_code =
        |code: &str| code.len() == 3 && code.bytes().all(|b| b.is_ascii_uppercase());
    !before.contains(|c: char| c.is_alphabetic() || "<>≤≥".contains(c))
        || before.contains(['$', '€', '£', '¥'])
        || before.strip_suffix(SEPARATORS).is_some_and(is_currency_code)
}
