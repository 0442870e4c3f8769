//! Training data: a table if a target is named, and otherwise a LIBSVM file.

use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use trsolve::{Dataset, Matrix, Model, Schema, Status, Table, TableOptions};

use crate::arguments::Fit;
use crate::files::source;
use crate::progress::Progress;

pub enum Data {
    Libsvm(Dataset),
    Table(Table, Arc<Schema>),
}

impl Data {
    pub fn read(fit: &Fit, progress: &Progress) -> Result<Self> {
        let file = source(&fit.data);
        let Some(target) = &fit.target else {
            let data = if fit.zero_based {
                Dataset::read_part(file, 0, 1, true)
            } else {
                Dataset::read(file)
            };
            let hint = "if this is a CSV or TSV table, name the column to predict with --target";
            return data.map(Self::Libsvm).map_err(|error| with_table_hint(error, hint));
        };
        let (categorical, ignored) = (&fit.categorical[..], &fit.ignore[..]);
        let options = TableOptions { target, categorical, ignored, decimal_mark: fit.decimal };
        let (table, schema) = Table::read(file, &options)?;
        table.warnings.iter().for_each(|warning| progress.warn(warning));
        Ok(Self::Table(table, schema))
    }

    pub fn matrix(&self) -> &Matrix {
        match self {
            Self::Libsvm(data) => data.matrix(),
            Self::Table(table, _) => &table.matrix,
        }
    }

    pub fn labels(&self) -> &[f64] {
        match self {
            Self::Libsvm(data) => data.labels(),
            Self::Table(table, _) => &table.labels,
        }
    }

    pub fn zero_based(&self) -> bool {
        matches!(self, Self::Libsvm(data) if data.zero_based())
    }

    pub fn schema(&self) -> Option<&Arc<Schema>> {
        match self {
            Self::Libsvm(_) => None,
            Self::Table(_, schema) => Some(schema),
        }
    }

    /// The texts of the labels 0, 1 and so on, unless the labels are numbers.
    pub fn label_texts(&self) -> &[String] {
        self.schema().map_or(&[], |schema| schema.labels())
    }

    /// The label that this text on the command line stands for.
    pub fn label(&self, written: &str) -> Result<i64> {
        match self.label_texts() {
            [] => {
                written.parse().map_err(|_| anyhow!("the label {written:?} is not a whole number"))
            }
            texts => match texts.iter().position(|text| text == written) {
                Some(label) => Ok(label as i64),
                None => bail!("no row has the label {written:?}"),
            },
        }
    }

    /// Gives the model the names of the table's columns and classes, if this is a table.
    pub fn attach_schema(&self, model: &mut Model) -> Result<()> {
        Ok(self.schema().cloned().map_or(Ok(()), |schema| model.set_schema(schema))?)
    }
}

/// Adds the hint if the error is one that a table would give when read as a LIBSVM file.
pub fn with_table_hint(error: trsolve::Error, hint: &str) -> anyhow::Error {
    let cause = error.to_string();
    let may_be_table = error.status() == Status::FileError
        && ["the label ", "a label must", "expected index:value"]
            .iter()
            .any(|it| cause.contains(it));
    if may_be_table { anyhow!("{cause}; {hint}") } else { error.into() }
}
