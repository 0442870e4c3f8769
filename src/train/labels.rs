//! Finding the classes, and noticing labels that are really quantities, such as prices.

use super::training_set::TrainingSet;
use crate::error::{Error, Result};
use crate::limits::MAX_LABEL;
use crate::run::Settings;
use crate::sys::memory;

/// With more classes than this, running out of time casts doubt on the labels.
pub(super) const MANY_CLASSES: usize = 100;
/// The entries in one pass of every fit, past which a job takes minutes.
const LONG_JOB: f64 = 2e9;

/// The distinct labels of the rows that count, in rising order.
pub(super) fn find(set: &TrainingSet) -> Result<Vec<f64>> {
    let tidy = |labels: &mut Vec<f64>| {
        labels.sort_unstable_by(f64::total_cmp);
        labels.dedup();
        labels.len()
    };
    let (mut labels, mut sorted) = (Vec::<f64>::new(), 0);
    for row in set.counted_rows() {
        let label = set.y[row] + 0.0;
        if labels[..sorted].binary_search_by(|known| known.total_cmp(&label)).is_ok() {
            continue;
        }
        if label.fract() != 0.0 || label.abs() > MAX_LABEL {
            return Err(Error::invalid(format!(
                "y[{row}] is {label:?}, but the loss {} needs class labels, which are whole \
                 numbers below 2⁵³; for regression, use a loss such as squared",
                set.criterion.loss
            )));
        }
        memory::push(&mut labels, label)?;
        // Sorting only when the list has doubled costs O(n log n) in all.
        if labels.len() > 2 * sorted {
            sorted = tidy(&mut labels);
        }
    }
    if tidy(&mut labels) == 1 {
        return Err(Error::invalid(format!(
            "there is only one class (every label is {}), but a classifier needs two; check the \
             labels, and that rows of another class have a weight above 0",
            labels[0]
        )));
    }
    Ok(labels)
}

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
