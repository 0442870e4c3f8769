//! The last lines of a model that was trained on a table, each a key and a name in quotes.
//!
//! The columns come last, so a file that is cut among these lines names too few features.

use std::io::{self, Write};

use super::errors::malformed;
use super::words::quoted;
use crate::error::Result;
use crate::model::{Column, Schema};
use crate::sys::memory;

const TARGET: &str = "target";
const CLASS: &str = "class";
const NUMBER_COLUMN: &str = "number_column";
const TEXT_COLUMN: &str = "text_column";
const CATEGORY: &str = "category";

/// A character, and what stands for it after a backslash.
const ESCAPES: [(char, char); 4] = [('\\', '\\'), ('"', '"'), ('\n', 'n'), ('\r', 'r')];

pub(super) fn write_names(schema: &Schema, out: &mut impl Write) -> io::Result<()> {
    write_line(out, TARGET, schema.target())?;
    schema.labels().iter().try_for_each(|label| write_line(out, CLASS, label))?;
    for column in &schema.columns {
        write_line(out, if column.is_text() { TEXT_COLUMN } else { NUMBER_COLUMN }, &column.name)?;
        column.categories.iter().try_for_each(|category| write_line(out, CATEGORY, category))?;
    }
    Ok(())
}

fn write_line(out: &mut impl Write, key: &str, name: &str) -> io::Result<()> {
    write!(out, "{key} \"")?;
    for character in name.chars() {
        match ESCAPES.iter().find(|escape| escape.0 == character) {
            Some((_, code)) => write!(out, "\\{code}")?,
            None => write!(out, "{character}")?,
        }
    }
    writeln!(out, "\"")
}

/// The names, as far as they have been read.
#[derive(Default)]
pub(super) struct Names {
    schema: Option<Schema>,
    /// The key of the last line, which says what may follow.
    last: &'static str,
}

impl Names {
    /// The key that this word is, if it begins one of these lines.
    pub(super) fn key(word: &[u8]) -> Option<&'static str> {
        let keys = [TARGET, CLASS, NUMBER_COLUMN, TEXT_COLUMN, CATEGORY];
        keys.into_iter().find(|key| key.as_bytes() == word)
    }

    pub(super) fn read(&mut self, key: &'static str, line: &[u8]) -> Result<()> {
        let name = unquote(&line[key.len()..])?;
        let column = |name| Column { name, categories: Vec::new() };
        match (&mut self.schema, std::mem::replace(&mut self.last, key), key) {
            (None, _, TARGET) => {
                self.schema = Some(Schema { target: column(name), columns: Vec::new() });
                Ok(())
            }
            (Some(schema), TARGET | CLASS, CLASS)
            | (Some(schema), TEXT_COLUMN | CATEGORY, CATEGORY) => {
                let Column { categories, .. } =
                    schema.columns.last_mut().unwrap_or(&mut schema.target);
                if categories.last().is_some_and(|last| *last >= name) {
                    let name = quoted(&name);
                    return Err(malformed(format_args!("the {key} {name} is out of order")));
                }
                memory::push(categories, name)
            }
            (Some(schema), last, NUMBER_COLUMN | TEXT_COLUMN) if last != TEXT_COLUMN => {
                memory::push(&mut schema.columns, column(name))
            }
            _ => Err(malformed(format_args!("the line {key} is out of place"))),
        }
    }

    pub(super) fn finish(self) -> Result<Option<Schema>> {
        if self.last == TEXT_COLUMN {
            return Err(malformed("the last column has no category; is the file cut off?"));
        }
        Ok(self.schema)
    }
}

fn unquote(text: &[u8]) -> Result<String> {
    let fault = || {
        malformed(format_args!("{} is not a name in quotes; is the line cut off?", quoted(text)))
    };
    let text = str::from_utf8(text).map_err(|_| malformed("the name is not UTF-8"))?.trim();
    let inner = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).ok_or_else(fault)?;
    let (mut name, mut characters) = (memory::string(inner)?, inner.chars());
    name.clear();
    while let Some(character) = characters.next() {
        if character != '\\' {
            name.push(character);
            continue;
        }
        let code = characters.next();
        name.push(ESCAPES.iter().find(|escape| Some(escape.1) == code).ok_or_else(fault)?.0);
    }
    Ok(name)
}
