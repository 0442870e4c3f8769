//! Reading a vector, such as the gradient of a step.

use super::errors::malformed;
use super::market::{COMMENTS, is_banner, read_entries};
use super::source::Source;
use super::text::Lines;
use super::words::number;
use crate::error::Result;
use crate::sys::memory;

/// Reads numbers separated by blanks or line ends, or a Matrix Market file of one row or column.
pub fn read_vector(source: Source) -> Result<Vec<f64>> {
    Lines::read(source.open()?, |lines| {
        lines.advance(b"#")?;
        if is_banner(lines.words().word()) { read_market(lines) } else { read_numbers(lines) }
    })
}

fn read_market(lines: &mut Lines) -> Result<Vec<f64>> {
    let entries = read_entries(lines)?;
    let (rows, columns) = (entries.rows, entries.columns);
    if rows != 1 && columns != 1 {
        return Err(malformed(format_args!("this is a {rows} by {columns} matrix, not a vector")));
    }
    let mut vector = memory::zeros(rows * columns)?;
    entries.found.iter().for_each(|&(i, j, value)| vector[(i + j) as usize] += value);
    Ok(vector)
}

fn read_numbers(lines: &mut Lines) -> Result<Vec<f64>> {
    let mut vector = Vec::new();
    loop {
        let mut words = lines.words();
        while let word @ [first, ..] = words.word()
            && !COMMENTS.contains(first)
        {
            memory::push(&mut vector, number(word, "value")?)?;
        }
        if !lines.advance(COMMENTS)? {
            return Ok(vector);
        }
    }
}
