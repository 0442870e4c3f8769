//! Reading LIBLINEAR's model format: a header, a line of weights for each feature, and a trailer.

use super::errors::malformed;
use super::model_names::Names;
use super::source::Source;
use super::text::Lines;
use super::words::{Words, number, quoted};
use crate::error::{Error, Result};
use crate::limits::{MAX_DIMENSION, MAX_FILE_ENTRIES, MAX_LABEL};
use crate::model::{Classes, Model, Schema, Weights};
use crate::problem::Loss;
use crate::sys::memory;

const COMMENTS: &[u8] = b"#";

/// LIBLINEAR's solvers, and the loss of each. A model is saved under the first that has its loss.
pub(super) const SOLVERS: [(&str, Loss); 14] = [
    ("L2R_L2LOSS_SVR", Loss::SquaredInsensitive),
    ("L2R_L2LOSS_SVR_DUAL", Loss::SquaredInsensitive),
    ("L2R_L1LOSS_SVR_DUAL", Loss::Absolute),
    ("L2R_LR", Loss::Logistic),
    ("L2R_LR_DUAL", Loss::Logistic),
    ("L1R_LR", Loss::Logistic),
    ("L2R_L2LOSS_SVC", Loss::SquaredHinge),
    ("L2R_L2LOSS_SVC_DUAL", Loss::SquaredHinge),
    ("L1R_L2LOSS_SVC", Loss::SquaredHinge),
    ("L2R_L1LOSS_SVC_DUAL", Loss::Hinge),
    ("MCSVM_CS", Loss::Hinge),
    ("ONECLASS_SVM", Loss::Hinge),
    // Not LIBLINEAR's. It would predict z instead of exp(z), so these names make it refuse the
    // file.
    ("POISSON", Loss::Poisson),
    ("TWEEDIE", Loss::Tweedie),
];

/// The header's lines, as far as they have been read.
#[derive(Default)]
struct Header {
    solver: Option<(&'static str, Loss)>,
    classes: Option<usize>,
    labels: Option<Vec<f64>>,
    features: Option<usize>,
    bias: Option<f64>,
    rho: Option<f64>,
}

/// What this library adds after the weights.
struct Trailer {
    zero_based: bool,
    is_multinomial: bool,
    schema: Option<Schema>,
}

impl Model {
    /// Reads a model that this library or LIBLINEAR saved.
    pub fn load<'a>(source: impl Into<Source<'a>>) -> Result<Self> {
        Lines::read(source.into().open()?, read_model)
    }
}

fn read_model(lines: &mut Lines) -> Result<Model> {
    let header = read_header(lines)?;
    let (solver, loss) = header.solver.ok_or_else(|| lacking("solver_type"))?;
    let features = header.features.ok_or_else(|| lacking("nr_feature"))?;
    let bias = header.bias.ok_or_else(|| lacking("bias"))?;
    // A one-class model is a classifier of 1 against -1, whose intercept is −rho.
    let is_one_class = solver == "ONECLASS_SVM";
    let rho = is_one_class.then(|| header.rho.ok_or_else(|| lacking("rho"))).transpose()?;
    let classes = match (is_one_class, loss.classifies()) {
        (true, _) => Classes::new(vec![-1.0, 1.0])?,
        (_, true) => sort_classes(header.labels.ok_or_else(|| lacking("label"))?, header.classes)?,
        (_, false) => Classes::default(),
    };
    let width = if solver == "MCSVM_CS" { classes.labels.len() } else { classes.outputs() };
    let table = read_weights(lines, features + usize::from(bias >= 0.0), width)?;

    let intercept = bias >= 0.0 || is_one_class;
    let mut outputs = memory::with_capacity(classes.outputs())?;
    outputs.resize(classes.outputs(), Weights::default());
    let sign = classes.file_sign();
    for column in 0..outputs.len() {
        let mut output = memory::zeros(features + usize::from(intercept))?;
        output.iter_mut().zip(table.chunks(width)).for_each(|(w, line)| *w = sign * line[column]);
        if let Some(b) = output.get_mut(features) {
            *b = *b * bias - rho.unwrap_or(0.0);
            if !b.is_finite() {
                return Err(malformed("the bias times its weight is not finite"));
            }
        }
        outputs[if classes.outputs() > 1 { classes.listed[column] } else { 0 }] =
            Weights::of(&output)?;
    }
    let Trailer { zero_based, is_multinomial, schema } = read_trailer(lines)?;
    let loss = if is_multinomial && solver == "MCSVM_CS" && outputs.len() > 1 {
        Loss::Multinomial
    } else {
        loss
    };
    let mut model = Model { loss, classes, outputs, intercept, zero_based, schema: None };
    if let Some(schema) = schema {
        let named = model.set_schema(schema.into());
        named.map_err(|error| malformed(format_args!("{error}; is the file cut off?")))?;
    }
    Ok(model)
}

fn lacking(key: &str) -> Error {
    malformed(format_args!("the header has no line {key}"))
}

fn read_header(lines: &mut Lines) -> Result<Header> {
    let mut header = Header::default();
    while lines.advance(COMMENTS)? {
        let mut words = lines.words();
        let key = words.word();
        let is_repeated = match key {
            b"w" => return words.finish().map(|()| header),
            b"solver_type" => header.solver.replace(solver(words.word())?).is_some(),
            b"nr_class" => {
                header.classes.replace(words.whole("nr_class", MAX_DIMENSION)?).is_some()
            }
            b"label" => header.labels.replace(labels(&mut words)?).is_some(),
            b"nr_feature" => {
                header.features.replace(words.whole("nr_feature", MAX_DIMENSION)?).is_some()
            }
            b"bias" => header.bias.replace(words.number("bias")?).is_some(),
            b"rho" => header.rho.replace(words.number("rho")?).is_some(),
            _ => {
                let key = quoted(key);
                return Err(malformed(format_args!("{key} is not a key of a LIBLINEAR model")));
            }
        };
        if is_repeated {
            return Err(malformed(format_args!("the key {} is repeated", quoted(key))));
        }
        words.finish()?;
    }
    Err(malformed("the file ends before the model's weights; is it cut off?"))
}

fn solver(word: &[u8]) -> Result<(&'static str, Loss)> {
    let known = SOLVERS.into_iter().find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word));
    known.ok_or_else(|| malformed(format_args!("the solver_type {} is unknown", quoted(word))))
}

fn labels(words: &mut Words) -> Result<Vec<f64>> {
    let mut labels = Vec::new();
    while let word @ [_, ..] = words.word() {
        let label = number(word, "label")?;
        if label.fract() != 0.0 || label.abs() > MAX_LABEL {
            let word = quoted(word);
            return Err(malformed(format_args!(
                "the label {word} is not a whole number below 2⁵³"
            )));
        }
        memory::push(&mut labels, label + 0.0)?;
    }
    Ok(labels)
}

fn sort_classes(given: Vec<f64>, count: Option<usize>) -> Result<Classes> {
    let count = count.ok_or_else(|| lacking("nr_class"))?;
    let mut labels = memory::copy(&given)?;
    labels.sort_unstable_by(f64::total_cmp);
    labels.dedup();
    if count == 0 || labels.len() != count || given.len() != count {
        return Err(malformed(format_args!(
            "nr_class is {count}, but the header lists {} labels, of which {} differ",
            given.len(),
            labels.len()
        )));
    }
    let listed = given.iter().map(|label| labels.partition_point(|other| other < label));
    Ok(Classes { listed: memory::collect(listed)?, labels })
}

/// `count` lines of `width` weights. Memory grows with the data, not with what the header claims.
fn read_weights(lines: &mut Lines, count: usize, width: usize) -> Result<Vec<f64>> {
    if count * width > MAX_FILE_ENTRIES {
        return Err(malformed(format_args!(
            "{count} lines of {width} weights are past the limit of {MAX_FILE_ENTRIES} weights"
        )));
    }
    let mut table = Vec::new();
    for done in 0..count {
        if !lines.advance(COMMENTS)? || lines.ends_abruptly() {
            return Err(malformed(format_args!(
                "the file ends after {done} whole lines of weights out of {count}; is it cut off?"
            )));
        }
        let mut words = lines.words();
        memory::reserve(&mut table, width)?;
        for _ in 0..width {
            table.push(words.number("weight")?);
        }
        words.finish()?;
    }
    Ok(table)
}

/// Unknown keys, as from later versions, are skipped.
fn read_trailer(lines: &mut Lines) -> Result<Trailer> {
    let (mut zero_based, mut is_multinomial, mut names) = (false, false, Names::default());
    while lines.advance(COMMENTS)? {
        let mut words = lines.words();
        let key = words.word();
        if key == b"zero_based" {
            zero_based = words.whole("zero_based flag", 1)? == 1;
            words.finish()?;
        } else if key == b"multinomial" {
            is_multinomial = words.whole("multinomial flag", 1)? == 1;
            words.finish()?;
        } else if let Some(key) = Names::key(key) {
            names.read(key, lines.line())?;
        } else if number(key, "weight").is_ok() {
            return Err(malformed("there are more lines of weights than the header announces"));
        } else if lines.ends_abruptly() {
            return Err(malformed(format_args!("the file is cut off after {}", quoted(key))));
        } else if key == b"solver_type" {
            return Err(malformed("a second model follows the first"));
        }
    }
    Ok(Trailer { zero_based, is_multinomial, schema: names.finish()? })
}
