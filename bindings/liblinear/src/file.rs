//! Model files, byte for byte as LIBLINEAR writes them.
//!
//! `trsolve::Model` cannot serve here: it forgets the solver, the bias and the order of the labels.

use std::fs::File;
use std::io::{self, BufReader, Bytes, Read, Write};
use std::path::Path;
use std::str::FromStr;

use crate::Result;
use crate::model::{Model, Shape};
use crate::solvers::{KINDS, ONE_CLASS};

/// The most bytes of a word with the blanks before it, and the most keys of a header. So a file takes no
/// more time or memory than the model that it holds.
const MAX_WORD: usize = 1 << 20;
const MAX_KEYS: usize = 100;

pub fn write(model: &Model, out: &mut impl Write) -> io::Result<()> {
    let Shape { kind, classes, features, bias } = model.shape;
    writeln!(out, "solver_type {}\nnr_class {classes}", kind.name)?;
    if kind.has_labels() {
        write!(out, "label")?;
        model.labels.iter().try_for_each(|label| write!(out, " {label}"))?;
        writeln!(out)?;
    }
    writeln!(out, "nr_feature {features}\nbias {}", digits(bias))?;
    if kind.code == ONE_CLASS {
        writeln!(out, "rho {}", digits(model.rho))?;
    }
    writeln!(out, "w")?;
    model.w.chunks(model.shape.outputs()).try_for_each(|line| {
        line.iter().try_for_each(|&weight| write!(out, "{} ", digits(weight)))?;
        writeln!(out)
    })
}

/// C's `%.17g`, whatever the locale.
fn digits(value: f64) -> String {
    fn trim(text: &str) -> &str {
        text.trim_end_matches('0').trim_end_matches('.')
    }
    let size = value.abs();
    if !size.is_finite() || size == 0.0 {
        value.to_string().to_lowercase()
    } else if (1e16..1e17).contains(&size) {
        format!("{value:.0}")
    } else {
        let scientific = format!("{value:.16e}");
        let (mantissa, exponent) = scientific.split_once('e').expect("the format has an exponent");
        match exponent.parse::<i32>().expect("the exponent is whole") {
            power @ -4..16 => trim(&format!("{value:.*}", (16 - power) as usize)).into(),
            power => format!("{}e{power:+03}", trim(mantissa)),
        }
    }
}

/// Text after the weights is ignored, as trsolve's own files need.
pub fn read(path: &Path) -> Result<Model<'static>> {
    let mut words = Words {
        bytes: BufReader::new(File::open(path)?).bytes(),
        word: Vec::new(),
        line: 1,
        end: None,
    };
    read_words(&mut words).map_err(|error| format!("line {}: {error}", words.line).into())
}

fn read_words(words: &mut Words) -> Result<Model<'static>> {
    let (mut kind, mut classes, mut features, mut bias, mut rho) = (None, None, None, None, None);
    let mut labels = Vec::new();
    for keys in 0.. {
        match words.next::<String>("a key")?.trim_start_matches('\u{feff}') {
            _ if keys > MAX_KEYS => return Err("the header has no end".into()),
            "solver_type" => {
                let name: String = words.next("a solver's name")?;
                let known = KINDS.iter().find(|kind| kind.name == name);
                kind = Some(known.ok_or_else(|| format!("the solver_type {name:.40} is unknown"))?);
            }
            "nr_class" => classes = Some(words.count("the number of classes")?),
            "nr_feature" => features = Some(words.count("the number of features")?),
            "label" => labels = words.many(classes.ok_or(lacking("nr_class"))?, "a label")?,
            "bias" => bias = Some(words.next("the bias")?),
            "rho" => rho = Some(words.next("rho")?),
            "w" => break,
            key => return Err(format!("{key:.40} is not a key of a model").into()),
        }
    }
    let shape = Shape {
        kind: kind.ok_or(lacking("solver_type"))?,
        classes: classes.ok_or(lacking("nr_class"))?,
        features: features.ok_or(lacking("nr_feature"))?,
        bias: bias.ok_or(lacking("bias"))?,
    };
    let is_labelled = !labels.is_empty() && labels.len() == shape.classes;
    if !(if shape.kind.has_labels() { is_labelled } else { shape.classes == 2 }) {
        return Err(format!("nr_class is {}, with {} labels", shape.classes, labels.len()).into());
    }
    let rho = if shape.kind.code == ONE_CLASS { rho.ok_or(lacking("rho"))? } else { 0.0 };
    let w = words.many(shape.weights(), "a weight")?;
    if words.end.is_none() {
        return Err("the last line has no end; is the file cut off?".into());
    }
    Ok(Model { shape, labels: labels.into(), w: w.into(), rho })
}

fn lacking(key: &str) -> String {
    format!("the header lacks {key}")
}

/// Nothing past the weights is read, and nothing is kept but one word.
struct Words {
    bytes: Bytes<BufReader<File>>,
    word: Vec<u8>,
    /// The word's line, and the blank that ended it.
    line: usize,
    end: Option<u8>,
}

impl Words {
    fn next<T: FromStr>(&mut self, what: &str) -> Result<T> {
        self.word.clear();
        for count in 0.. {
            self.line += usize::from(self.end == Some(b'\n'));
            self.end = self.bytes.next().transpose()?;
            match self.end {
                _ if count > MAX_WORD => {
                    return Err(format!("{what} is not within {MAX_WORD} bytes").into());
                }
                Some(byte) if !byte.is_ascii_whitespace() => self.word.push(byte),
                Some(_) if self.word.is_empty() => {}
                None if self.word.is_empty() => {
                    return Err(format!("the file ends where {what} should be").into());
                }
                _ => break,
            }
        }
        let word = String::from_utf8_lossy(&self.word);
        Ok(word.parse().map_err(|_| format!("{word:.40} stands where {what} should be"))?)
    }

    /// A size that a C `int` can hold.
    fn count(&mut self, what: &str) -> Result<usize> {
        Ok(self.next::<i32>(what)?.try_into().map_err(|_| format!("{what} is negative"))?)
    }

    /// Nothing is allocated on the header's word alone.
    fn many<T: FromStr>(&mut self, count: usize, what: &str) -> Result<Vec<T>> {
        let mut all = Vec::new();
        for _ in 0..count {
            all.try_reserve(1)?;
            all.push(self.next(what)?);
        }
        Ok(all)
    }
}
