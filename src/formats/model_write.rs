//! Writing LIBLINEAR's model format.

use std::io::{self, Write};
use std::path::Path;

use super::model_names::write_names;
use super::model_read::SOLVERS;
use super::whole::write_whole;
use crate::error::Result;
use crate::model::Model;
use crate::problem::Loss;

impl Model {
    /// Saves the model in LIBLINEAR's format, at full precision. The file is replaced in one step,
    /// so a failure leaves it as it was.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_whole(path.as_ref(), |out| self.write(out))
    }

    /// Writes the text that [`Self::save`] stores, in many small pieces.
    pub fn write(&self, mut out: impl Write) -> io::Result<()> {
        let listed = &self.classes.listed;
        // A regression loss that LIBLINEAR lacks is saved under its first solver, which predicts
        // the same.
        let own = SOLVERS.iter().find(|(_, loss)| *loss == self.loss).unwrap_or(&SOLVERS[0]).0;
        // Crammer and Singer's solver, too, predicts the class of the largest score.
        let is_multinomial = self.loss == Loss::Multinomial;
        let solver = if is_multinomial { "MCSVM_CS" } else { own };
        writeln!(out, "solver_type {solver}")?;
        if listed.is_empty() {
            writeln!(out, "nr_class 2")?;
        } else {
            write!(out, "nr_class {}\nlabel", listed.len())?;
            listed.iter().try_for_each(|&class| write!(out, " {}", self.labels()[class] as i64))?;
            writeln!(out)?;
        }
        let bias = if self.intercept { 1 } else { -1 };
        writeln!(out, "nr_feature {}\nbias {bias}\nw", self.columns())?;

        let order = if self.outputs() > 1 { &listed[..] } else { &[0] };
        let sign = self.classes.file_sign();
        let mut digits = ryu::Buffer::new();
        for feature in 0..self.outputs[0].length() {
            for &output in order {
                let weight = sign * self.outputs[output].get(feature);
                let text = if weight == 0.0 { "0" } else { digits.format(weight) };
                out.write_all(text.as_bytes())?;
                out.write_all(b" ")?;
            }
            out.write_all(b"\n")?;
        }
        if is_multinomial {
            writeln!(out, "multinomial 1")?;
        }
        writeln!(out, "zero_based {}", u8::from(self.zero_based))?;
        self.schema().map_or(Ok(()), |schema| write_names(schema, &mut out))
    }
}
