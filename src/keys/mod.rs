//! String keys to typed settings and results. Each error lists the keys that would have been valid.

mod number;
mod table;

use std::ffi::CStr;

use number::Number;
pub(crate) use table::KEYS;

use crate::error::{Error, Result};
use crate::formats::Dataset;
use crate::model::Model;
use crate::problem::{Criterion, Loss, Objective, Sparsity};
use crate::run::{Method, Report, Settings};
use crate::solver::Solver;
use crate::sys::memory;
use crate::train::{Path, Trainer, Validation};

pub(crate) struct Key {
    pub(crate) name: &'static str,
    pub(crate) meaning: &'static str,
    pub(crate) access: Access,
}

/// Reads the entries at some rows and columns, or all of them.
type ReadEntries = fn(&mut Solver, Option<(&[i64], &[i64])>, &mut [f64]) -> Result<()>;

/// What kind of key it is, who uses it, and how it is read or written.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    Number {
        used_by: fn(Method) -> bool,
        set: fn(&mut Settings, f64) -> Result<()>,
        get: fn(&Settings) -> f64,
    },
    Text {
        used_by: fn(Method) -> bool,
        set: fn(&mut Settings, &str) -> Result<()>,
        names: fn(Method) -> Vec<&'static str>,
    },
    Result(fn(&Report) -> f64),
    /// A result that only cross-validation and the search for c have.
    Validation(fn(&Validation) -> f64),
    TextResult(fn(&Report) -> &'static CStr),
    Vector(for<'s> fn(&'s Solver) -> &'s [f64]),
    Matrix(ReadEntries),
    /// The settings of an objective from residuals.
    Residuals(fn(&mut Objective, f64) -> Result<()>),
    ResidualsText {
        set: fn(&mut Objective, &str) -> Result<()>,
        #[cfg_attr(
            not(test),
            expect(dead_code, reason = "the record of the interface lists them")
        )]
        names: fn() -> Vec<&'static str>,
    },
    Objective {
        used_by: fn(Loss) -> bool,
        set: fn(&mut Criterion, f64) -> Result<()>,
    },
    /// A vector of an objective over data, which a trainer takes too.
    DataVector {
        of_objective: fn(&mut Objective, Option<&[f64]>) -> Result<()>,
        of_trainer: fn(&mut Trainer) -> &mut Option<Vec<f64>>,
    },
    /// An objective's setting that callbacks take too.
    Sparsity(fn(&mut Sparsity, f64)),
    /// What a trainer takes beside the objective's settings.
    Trainer(fn(&mut Trainer, f64) -> Result<()>),
    TrainerText {
        set: fn(&mut Trainer, &str) -> Result<()>,
        #[cfg_attr(
            not(test),
            expect(dead_code, reason = "the record of the interface lists them")
        )]
        names: fn() -> Vec<&'static str>,
    },
    Dataset(fn(&Dataset) -> f64),
    Model(fn(&Model) -> f64),
    Path(fn(&Path) -> f64),
}

impl Key {
    const fn new(name: &'static str, meaning: &'static str, access: Access) -> Self {
        Self { name, meaning, access }
    }

    /// The methods or losses that take a setting, `auto` aside.
    #[cfg(test)]
    pub(crate) fn users(&self) -> Option<Vec<&'static str>> {
        match self.access {
            Access::Number { used_by, .. } | Access::Text { used_by, .. } => {
                let methods = Method::ALL.iter().filter(|&&it| it != Method::Auto && used_by(it));
                Some(methods.map(|it| it.name()).collect())
            }
            Access::Objective { used_by, .. } => {
                Some(Loss::ALL.iter().filter(|&&it| used_by(it)).map(|it| it.name()).collect())
            }
            _ => None,
        }
    }

    /// The names that a text setting takes.
    #[cfg(test)]
    pub(crate) fn values(&self) -> Vec<&'static str> {
        match self.access {
            Access::Text { names, .. } => names(Method::Auto),
            Access::TrainerText { names, .. } | Access::ResidualsText { names, .. } => names(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn kind(&self) -> &'static str {
        match self.access {
            Access::Number { .. } => "numeric setting",
            Access::Text { .. } => "text setting",
            Access::Result(_) | Access::Validation(_) => "result",
            Access::TextResult(_) => "text result",
            Access::Vector(_) => "vector result",
            Access::Matrix(_) => "matrix result",
            Access::Residuals(_) => "residual setting",
            Access::ResidualsText { .. } => "residual text setting",
            Access::Objective { .. } | Access::Sparsity(_) => "objective setting",
            Access::DataVector { .. } => "vector setting",
            Access::Trainer(_) => "trainer setting",
            Access::TrainerText { .. } => "trainer text setting",
            Access::Dataset(_) => "dataset property",
            Access::Model(_) => "model property",
            Access::Path(_) => "path property",
        }
    }
}

/// What `pick` takes from the key called `name`. `wanted` says what is looked for, in an error.
fn find<T>(
    name: &str,
    wanted: std::fmt::Arguments,
    pick: impl Fn(Access) -> Option<T>,
) -> Result<T> {
    let mut named = KEYS.iter().filter(|key| key.name == name);
    named.clone().find_map(|key| pick(key.access)).ok_or_else(|| {
        let valid = KEYS.iter().filter(|key| pick(key.access).is_some());
        let valid = valid.map(|key| key.name).collect::<Vec<_>>().join(", ");
        let valid = if valid.is_empty() { "none" } else { &valid };
        let known = named.next().map(|key| format!(" ({}: {})", key.kind(), key.meaning));
        let known = known.unwrap_or_default();
        Error::invalid(format!("\"{name}\"{known} is not {wanted}; the valid keys are: {valid}"))
    })
}

/// [`find`], for the keys that match one pattern.
macro_rules! find {
    ($name:expr, $wanted:literal, $pattern:pat $(if $guard:expr)? => $found:expr) => {
        find($name, format_args!($wanted), |access| match access {
            $pattern $(if $guard)? => Some($found),
            _ => None,
        })
    };
}

fn takes(method: Method, used_by: fn(Method) -> bool) -> bool {
    method == Method::Auto || used_by(method)
}

/// The names of the settings that the method takes.
pub fn settings(method: Method) -> impl Iterator<Item = &'static str> {
    KEYS.iter().filter_map(move |key| match key.access {
        Access::Number { used_by, .. } | Access::Text { used_by, .. } => {
            takes(method, used_by).then_some(key.name)
        }
        _ => None,
    })
}

/// The settings with one number changed.
pub fn with_number(
    method: Method,
    mut settings: Settings,
    key: &str,
    value: f64,
) -> Result<Settings> {
    let set = find!(key, "a numeric setting of {method}",
        Access::Number { used_by, set, .. } if takes(method, used_by) => set)?;
    set(&mut settings, value)?;
    settings.check().map(|()| settings)
}

/// The settings with one name changed.
pub fn with_text(
    method: Method,
    mut settings: Settings,
    key: &str,
    value: &str,
) -> Result<Settings> {
    let (set, names) = find!(key, "a text setting of {method}",
        Access::Text { used_by, set, names } if takes(method, used_by) => (set, names))?;
    let names = names(method);
    if !names.contains(&value) {
        let valid = names.join(", ");
        let cause = format!("{key} is \"{value}\", but for {method} it must be one of: {valid}");
        return Err(Error::invalid(cause));
    }
    set(&mut settings, value).map(|()| settings)
}

/// A result, or a numeric setting.
pub(crate) fn get(
    method: Method,
    settings: &Settings,
    report: &Report,
    validation: Option<&Validation>,
    key: &str,
) -> Result<f64> {
    find(key, format_args!("a result or a numeric setting of {method}"), |access| match access {
        Access::Result(get) => Some(get(report)),
        Access::Validation(get) => Some(validation.map_or(0.0, get)),
        Access::Number { used_by, get, .. } if takes(method, used_by) => Some(get(settings)),
        _ => None,
    })
}

/// Every numeric result, with its key.
pub fn results(report: &Report) -> impl Iterator<Item = (&'static str, f64)> {
    KEYS.iter().filter_map(|key| match key.access {
        Access::Result(get) => Some((key.name, get(report))),
        _ => None,
    })
}

pub(crate) fn get_text(report: &Report, key: &str) -> Result<&'static CStr> {
    find!(key, "a text result", Access::TextResult(get) => get(report))
}

pub(crate) fn get_vector<'s>(solver: &'s Solver, key: &str) -> Result<&'s [f64]> {
    find!(key, "a vector result", Access::Vector(get) => get(solver))
}

pub(crate) fn get_entries(key: &str) -> Result<ReadEntries> {
    find!(key, "a matrix result", Access::Matrix(get) => get)
}

/// Whether an objective with this loss takes the key. `None` stands for callbacks.
fn is_of_objective(access: Access, loss: Option<Loss>) -> bool {
    match access {
        Access::Objective { used_by, .. } => loss.is_some_and(used_by),
        other => matches!(other, Access::Sparsity(_)),
    }
}

/// The criterion, if there is one, and the sparsity, with one number changed.
fn changed(
    access: Access,
    value: f64,
    mut criterion: Option<Criterion>,
    mut sparsity: Sparsity,
) -> Result<(Option<Criterion>, Sparsity)> {
    match (access, &mut criterion) {
        (Access::Objective { set, .. }, Some(criterion)) => {
            set(criterion, value).and_then(|()| criterion.check())?
        }
        (Access::Sparsity(set), _) => set(&mut sparsity, value),
        _ => {}
    }
    sparsity.check().map(|()| (criterion, sparsity))
}

/// Changes one number of an objective.
pub fn set_objective_key(f: &mut Objective, key: &str, value: f64) -> Result<()> {
    let criterion = f.data().map(|data| data.criterion);
    let loss = criterion.map(|it| it.loss);
    let owner =
        loss.map_or("an objective from callbacks".into(), |loss| format!("the loss {loss}"));
    let access = find(key, format_args!("a setting of {owner}"), |it| {
        (is_of_objective(it, loss) || matches!(it, Access::Residuals(_) if f.residuals().is_some()))
            .then_some(it)
    })?;
    if let Access::Residuals(set) = access {
        return set(f, value);
    }
    let (criterion, sparsity) = changed(access, value, criterion, f.sparsity.clone())?;
    f.sparsity = sparsity;
    criterion.map_or(Ok(()), |criterion| f.set_criterion(criterion))
}

/// Changes one name of an objective.
pub fn set_objective_text(f: &mut Objective, key: &str, value: &str) -> Result<()> {
    let set = find!(key, "a text setting of an objective",
        Access::ResidualsText { set, .. } => set)?;
    set(f, value)
}

/// Changes one vector of an objective, or with `None` removes it.
pub fn set_objective_vector(f: &mut Objective, key: &str, values: Option<&[f64]>) -> Result<()> {
    let set = find!(key, "a vector setting of an objective",
        Access::DataVector { of_objective, .. } => of_objective)?;
    set(f, values)
}

/// The same for a trainer, which checks the vector when it meets the data.
pub fn set_trainer_vector(trainer: &mut Trainer, key: &str, values: Option<&[f64]>) -> Result<()> {
    let field = find!(key, "a vector setting of a trainer",
        Access::DataVector { of_trainer, .. } => of_trainer)?;
    values.map(memory::copy).transpose().map(|values| *field(trainer) = values)
}

/// Changes one number of a trainer.
pub fn set_trainer_key(trainer: &mut Trainer, key: &str, value: f64) -> Result<()> {
    let loss = trainer.criterion.loss;
    let is_valid = |it| matches!(it, Access::Trainer(_)) || is_of_objective(it, Some(loss));
    let access = find(key, format_args!("a setting of a trainer for {loss}"), |it| {
        is_valid(it).then_some(it)
    })?;
    if let Access::Trainer(set) = access {
        return set(trainer, value);
    }
    let (criterion, sparsity) =
        changed(access, value, Some(trainer.criterion), trainer.sparsity.clone())?;
    (trainer.criterion, trainer.sparsity) = (criterion.unwrap_or(trainer.criterion), sparsity);
    Ok(())
}

/// Changes one name of a trainer.
pub fn set_trainer_text(trainer: &mut Trainer, key: &str, value: &str) -> Result<()> {
    let set = find!(key, "a text setting of a trainer", Access::TrainerText { set, .. } => set)?;
    set(trainer, value)
}

pub(crate) fn of_dataset(dataset: &Dataset, key: &str) -> Result<f64> {
    find!(key, "a property of a dataset", Access::Dataset(get) => get(dataset))
}

pub(crate) fn of_model(model: &Model, key: &str) -> Result<f64> {
    find!(key, "a property of a model", Access::Model(get) => get(model))
}

pub(crate) fn of_path(path: &Path, key: &str) -> Result<f64> {
    find!(key, "a property of a path", Access::Path(get) => get(path))
}
