//! Noticing labels that are really quantities, such as prices.

use super::training_set::TrainingSet;
use crate::error::{Error, Result};
use crate::run::Settings;

/// With more classes than this, running out of time casts doubt on the labels.
pub(super) const MANY_CLASSES: usize = 100;
/// The entries in one pass of every fit, past which a job takes minutes.
const LONG_JOB: f64 = 2e9;

/// Refuses a long or large job on labels that hardly repeat. It would make `fits` fits for each
/// class, and hold `kept` weight vectors for each.
pub(super) fn check_affordable(
    set: &TrainingSet,
    settings: &Settings,
    fits: usize,
    kept: usize,
) -> Result<()> {
    let (classes, rows) = (set.classes.labels.len(), set.counted_rows().count());
    if classes <= MANY_CLASSES || 2 * classes <= rows {
        return Ok(());
    }
    let pass = set.x.pass_cost() + set.x.rows() + set.x.columns();
    let work = classes as f64 * fits as f64 * pass as f64;
    let bytes = classes as f64 * kept as f64 * (set.x.columns() * size_of::<f64>()) as f64;
    let remedy = if bytes > settings.max_memory as f64 {
        format!("raise max_memory to the {bytes:.0} bytes that their weights need")
    } else if work > LONG_JOB && settings.max_seconds.is_infinite() {
        "set max_seconds to the time that their fits may take".into()
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!(
        "{rows} rows have {classes} different labels, which look like quantities, not classes: use \
         a regression loss such as squared. If they are classes, {remedy}"
    )))
}
