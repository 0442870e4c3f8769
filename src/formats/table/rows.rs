//! The second reading: from cells to features and labels, as a schema says.

use super::Table;
use super::cells::{DecimalMark, is_missing, number};
use super::contents::Contents;
use super::header::{Header, Places};
use crate::error::{Error, Result};
use crate::formats::errors::malformed;
use crate::formats::words::quoted;
use crate::matrix::{Matrix, RowBuffer, check_shape};
use crate::model::{Column, Schema};
use crate::sys::memory;

/// The label of a text that the schema lacks, which no prediction equals.
const NEW_LABEL: f64 = -1.0;

pub(super) fn read(
    contents: &Contents,
    header: &Header,
    (schema, places): (&Schema, &Places),
    mark: DecimalMark,
    mut warnings: Vec<String>,
) -> Result<Table> {
    check_shape(0, schema.features())?;
    let mut buffer = RowBuffer::default();
    let (mut blocks, mut labels) = (Vec::new(), Vec::new());
    let (mut unseen, mut first_unseen, mut first_new) = (0, None, None);
    header.for_each_row(contents, |row| {
        let mut first_feature = 0;
        for (column, &place) in schema.columns.iter().zip(&places.features) {
            let cell = row.cell(place);
            match entry(column, cell, mark)? {
                Some((_, 0.0)) => {}
                Some((feature, value)) => {
                    memory::push(&mut buffer.index, (first_feature + feature) as u32)?;
                    memory::push(&mut buffer.value, value)?;
                }
                None => {
                    unseen += 1;
                    first_unseen
                        .get_or_insert_with(|| (row.start, quoted(cell), quoted(&column.name)));
                }
            }
            first_feature += column.features();
        }
        buffer.finish_row(&mut blocks)?;
        let Some(place) = places.target else { return memory::push(&mut labels, f64::NAN) };
        let given = label(&schema.target, row.cell(place), mark)?;
        if given == NEW_LABEL && schema.target.is_text() {
            first_new.get_or_insert_with(|| (row.start, quoted(row.cell(place))));
        }
        memory::push(&mut labels, given)
    })?;
    buffer.flush(&mut blocks)?;
    if let Some((start, cell, name)) = first_unseen {
        warnings.push(contents.warning_at(start, format_args!(
            "the model has not seen {cell} in the column {name}, so it adds nothing to the row's \
             score; such cells: {unseen}"
        )));
    }
    if let Some((start, label)) = first_new {
        warnings.push(contents.warning_at(
            start,
            format_args!("the model has no class {label}, so such rows count as wrong"),
        ));
    }
    Ok(Table { matrix: Matrix::from_blocks(schema.features(), blocks)?, labels, unseen, warnings })
}

/// The cell's feature among its column's, and its value; or nothing for a category that is new.
fn entry(column: &Column, cell: &str, mark: DecimalMark) -> Result<Option<(usize, f64)>> {
    if !column.is_text() {
        return number(cell, mark)
            .map(|value| Some((0, value)))
            .ok_or_else(|| unreadable(column, cell, mark));
    }
    match column.category(cell) {
        None if is_missing(cell) => Err(unreadable(column, cell, mark)),
        category => Ok(category.map(|category| (category, 1.0))),
    }
}

fn label(target: &Column, cell: &str, mark: DecimalMark) -> Result<f64> {
    match target.category(cell) {
        Some(class) => Ok(class as f64),
        None if is_missing(cell) => Ok(f64::NAN),
        None if target.is_text() => Ok(NEW_LABEL),
        None => number(cell, mark).ok_or_else(|| unreadable(target, cell, mark)),
    }
}

fn unreadable(column: &Column, cell: &str, mark: DecimalMark) -> Error {
    let (name, shown) = (quoted(&column.name), quoted(cell));
    if is_missing(cell) {
        malformed(format_args!(
            "the column {name} has a missing value, {shown}; fill it in or delete the row"
        ))
    } else {
        malformed(format_args!(
            "in the column {name}, {shown} is not a number with a decimal {mark}"
        ))
    }
}
