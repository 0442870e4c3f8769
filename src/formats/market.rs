//! Reading the Matrix Market format.

use super::errors::{located, malformed};
use super::source::Source;
use super::text::Lines;
use super::words::{Words, quoted};
use crate::error::Result;
use crate::limits::{MAX_DIMENSION, MAX_FILE_ENTRIES};
use crate::matrix::Matrix;
use crate::sys::memory;

pub(super) const COMMENTS: &[u8] = b"%#";

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

/// The first line of a file.
struct Banner {
    is_array: bool,
    is_pattern: bool,
    symmetry: Symmetry,
}

/// The entries read so far. Memory grows with the data, not with the size that the header claims.
pub(super) struct Entries {
    pub(super) rows: usize,
    pub(super) columns: usize,
    symmetry: Symmetry,
    pub(super) found: Vec<(u32, u32, f64)>,
    /// Whether the triangle that a symmetric file holds is the lower one.
    is_lower: Option<bool>,
}

impl Matrix {
    /// Reads a real matrix in the Matrix Market format. Repeated entries add up.
    pub fn read_market<'a>(source: impl Into<Source<'a>>) -> Result<Self> {
        let text = source.into().open()?;
        let name = text.name.clone();
        let Entries { rows, columns, found, .. } = Lines::read(text, |lines| {
            lines.advance(b"#")?;
            read_entries(lines)
        })?;
        let entries = found.iter().map(|&(i, j, value)| (i as usize, j as usize, value));
        Self::from_entries(rows, columns, entries, false).map_err(|error| located(name, error))
    }
}

/// Reads a file whose first line is the current one.
pub(super) fn read_entries(lines: &mut Lines) -> Result<Entries> {
    let banner = read_banner(lines.words())?;
    if !lines.advance(COMMENTS)? {
        return Err(malformed("the file ends before the line that gives the matrix's size"));
    }
    let (mut entries, count) = read_size(lines.words(), &banner)?;
    // An array lists its columns in turn, each from the diagonal down unless it is general.
    let (rows, symmetry) = (entries.rows, banner.symmetry);
    let top = |j: usize| match symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric => j,
        Symmetry::Skew => j + 1,
    };
    let mut places = (0..entries.columns).flat_map(|j| (top(j)..rows).map(move |i| (i, j)));
    for done in 0..count {
        if !lines.advance(COMMENTS)? {
            return Err(malformed(format_args!(
                "the file ends after {done} of its {count} entries; is it cut off?"
            )));
        }
        let mut words = lines.words();
        let (i, j) = if banner.is_array {
            places.next().expect("an array has a place for each entry")
        } else {
            (index(&mut words, "row", rows)?, index(&mut words, "column", entries.columns)?)
        };
        let value = if banner.is_pattern { 1.0 } else { words.number("value")? };
        words.finish()?;
        entries.add(i, j, value)?;
    }
    if lines.advance(COMMENTS)? {
        return Err(malformed(format_args!("there are more than the {count} entries announced")));
    }
    Ok(entries)
}

pub(super) fn is_banner(first_word: &[u8]) -> bool {
    let marks = [&b"%%MatrixMarket"[..], b"%MatrixMarket"];
    marks.iter().any(|mark| mark.eq_ignore_ascii_case(first_word))
}

fn read_banner(mut words: Words) -> Result<Banner> {
    if !is_banner(words.word()) {
        return Err(malformed("a Matrix Market file must begin with %%MatrixMarket"));
    }
    let mut choose = |what: &str, names: &[&'static str]| {
        let word = words.word();
        let known = names.iter().find(|name| name.as_bytes().eq_ignore_ascii_case(word));
        known.copied().ok_or_else(|| {
            let (word, names) = (quoted(word), names.join(", "));
            malformed(format_args!("the {what} {word} is not supported; these are: {names}"))
        })
    };
    choose("object", &["matrix"])?;
    let is_array = choose("format", &["coordinate", "array"])? == "array";
    let fields = ["real", "double", "integer", "unsigned-integer", "pattern"];
    let is_pattern = choose("field", &fields[..fields.len() - usize::from(is_array)])? == "pattern";
    let symmetries = ["general", "symmetric", "skew-symmetric", "hermitian"];
    let symmetry = match choose("symmetry", &symmetries)? {
        "general" => Symmetry::General,
        "skew-symmetric" => Symmetry::Skew,
        _ => Symmetry::Symmetric,
    };
    words.finish()?;
    Ok(Banner { is_array, is_pattern, symmetry })
}

/// The empty matrix, and how many entries follow.
fn read_size(mut words: Words, banner: &Banner) -> Result<(Entries, usize)> {
    let rows = words.whole("number of rows", MAX_DIMENSION)?;
    let columns = words.whole("number of columns", MAX_DIMENSION)?;
    let symmetry = banner.symmetry;
    if symmetry != Symmetry::General && rows != columns {
        return Err(malformed(format_args!(
            "a symmetric matrix must be square, but this is {rows} by {columns}"
        )));
    }
    let count = match symmetry {
        _ if !banner.is_array => words.whole("number of entries", MAX_FILE_ENTRIES)?,
        Symmetry::General => rows * columns,
        Symmetry::Symmetric => rows * (rows + 1) / 2,
        Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
    };
    if count > MAX_FILE_ENTRIES {
        return Err(malformed(format_args!(
            "an array of {count} entries is past the limit of {MAX_FILE_ENTRIES}"
        )));
    }
    words.finish()?;
    Ok((Entries { rows, columns, symmetry, found: Vec::new(), is_lower: None }, count))
}

/// The next word as a zero-based index below `size`.
fn index(words: &mut Words, what: &str, size: usize) -> Result<usize> {
    match words.whole(what, MAX_DIMENSION)? {
        index if (1..=size).contains(&index) => Ok(index - 1),
        index => {
            Err(malformed(format_args!("the {what} {index} is outside the range 1 to {size}")))
        }
    }
}

impl Entries {
    fn add(&mut self, i: usize, j: usize, value: f64) -> Result<()> {
        if value == 0.0 {
            return Ok(());
        }
        memory::reserve(&mut self.found, 2)?;
        self.found.push((i as u32, j as u32, value));
        if self.symmetry == Symmetry::Skew && i == j {
            return Err(malformed("a skew-symmetric matrix must have zeros on its diagonal"));
        } else if self.symmetry == Symmetry::General || i == j {
            return Ok(());
        }
        // Mirroring a file that already holds both triangles would double its entries.
        if *self.is_lower.get_or_insert(i > j) != (i > j) {
            return Err(malformed(
                "there are entries on both sides of the diagonal; list one triangle, or call the \
                 matrix general",
            ));
        }
        let mirrored = if self.symmetry == Symmetry::Skew { -value } else { value };
        self.found.push((j as u32, i as u32, mirrored));
        Ok(())
    }
}
