//! The command `predict`, and the two layouts of its output.

use std::fmt::{self, Display};
use std::io::{self, Write};

use anyhow::{Result, ensure};
use trsolve::{Dataset, Matrix, Model, Schema, Score, Table};

use crate::arguments::Predict;
use crate::data::with_table_hint;
use crate::files::{check_paths, source, write};
use crate::progress::warn;
use crate::summary::{Number, Summary};

pub fn predict(given: &Predict) -> Result<Summary> {
    check_paths(&[&given.data, &given.model], Some(&given.output))?;
    let model = Model::load(source(&given.model))?;
    let (predictions, score, unseen);
    if let Some(schema) = model.schema() {
        let table = Table::read_for_schema(source(&given.data), schema, given.decimal)?;
        table.warnings.iter().for_each(warn);
        predictions = Predictions::new(&model, &table.matrix, given.probabilities)?;
        (score, unseen) = (table.score(&model, &predictions.values)?, Some(table.unseen));
        write(&given.output, |out| predictions.write_table(out, schema))?;
    } else {
        let hint = "this model has no names of columns, so it predicts only from LIBSVM files";
        ensure!(given.decimal.is_none(), "--decimal is for tables, but {hint}");
        let data = Dataset::read_for_model(source(&given.data), &model)
            .map_err(|error| with_table_hint(error, hint))?;
        predictions = Predictions::new(&model, data.matrix(), given.probabilities)?;
        (score, unseen) = (Some(model.score(&predictions.values, data.labels())?), None);
        write(&given.output, |out| predictions.write_plain(out))?;
    }
    let kind = if model.labels().is_empty() { Score::MeanSquaredError } else { Score::Accuracy };
    Ok(Summary::done()
        .with("rows", predictions.values.len())
        .with(kind.name(), score)
        .with("unseen_categories", unseen))
}

struct Predictions<'a> {
    values: Vec<f64>,
    /// The labels whose probabilities each row has: all, or none if they were not asked for.
    labels: &'a [f64],
    probabilities: Vec<f64>,
}

impl<'a> Predictions<'a> {
    fn new(model: &'a Model, x: &Matrix, with_probabilities: bool) -> Result<Self> {
        let (labels, probabilities) = if with_probabilities {
            (model.labels(), model.probabilities(x)?)
        } else {
            Default::default()
        };
        Ok(Self { values: model.predict(x)?, labels, probabilities })
    }

    /// As `liblinear-predict` does.
    fn write_plain(&self, out: &mut dyn Write) -> io::Result<()> {
        if !self.labels.is_empty() {
            write_line(out, "labels", ' ', self.labels)?;
        }
        self.rows().try_for_each(|(value, row)| write_line(out, Number(value), ' ', row))
    }

    /// As CSV, under the target's name.
    fn write_table(&self, out: &mut dyn Write, schema: &Schema) -> io::Result<()> {
        let text = |label: f64| schema.labels().get(label as usize);
        write!(out, "{}", TextCell(schema.target()))?;
        for &label in self.labels {
            let label = text(label).cloned().unwrap_or_else(|| Number(label).to_string());
            write!(out, ",{}", TextCell(&format!("P({label})")))?;
        }
        writeln!(out)?;
        self.rows().try_for_each(|(value, row)| match text(value) {
            Some(text) => write_line(out, TextCell(text), ',', row),
            None => write_line(out, Number(value), ',', row),
        })
    }

    fn rows(&self) -> impl Iterator<Item = (f64, &[f64])> {
        let count = self.labels.len();
        let rows = self.values.iter().enumerate();
        rows.map(move |(row, &value)| (value, &self.probabilities[row * count..][..count]))
    }
}

fn write_line(
    out: &mut dyn Write,
    head: impl Display,
    delimiter: char,
    values: &[f64],
) -> io::Result<()> {
    write!(out, "{head}")?;
    values.iter().try_for_each(|&value| write!(out, "{delimiter}{}", Number(value)))?;
    writeln!(out)
}

/// A user's text as one CSV cell, which a spreadsheet neither splits nor runs as a formula.
struct TextCell<'a>(&'a str);

impl Display for TextCell<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        // An apostrophe marks a cell as text. One that is there already gets another, so that the first
        // can always be taken off again.
        let Self(text) = *self;
        let may_be_formula = text.starts_with(['=', '+', '-', '@', '\'']);
        let is_number = text.parse().is_ok_and(f64::is_finite);
        let guard = if may_be_formula && !is_number { "'" } else { "" };
        if text.is_empty() || text.contains([',', ';', '\t', '|', '"', '\n', '\r']) {
            write!(out, "\"{guard}{}\"", text.replace('"', "\"\""))
        } else {
            write!(out, "{guard}{text}")
        }
    }
}
