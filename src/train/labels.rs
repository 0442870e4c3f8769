//! Noticing labels that are really quantities, such as prices.

use super::batch::Batch;
use super::training_set::TrainingSet;
use crate::error::{Error, Result};
use crate::sys::memory;

/// With more classes than this, running out of time casts doubt on the labels.
const MANY_CLASSES: usize = 100;
const MANY_CLASSES_TIMEOUT: &str = "max_seconds was reached, since each of very many labels is a \
    class with a fit of its own; if they are quantities, such as prices, use a regression loss such \
    as squared, and otherwise allow more time";
/// A job takes minutes if one pass of each of its fits reads more entries than this in all.
const LONG_JOB: f64 = 2e9;

/// Why the labels seem to be quantities and not classes, if they do. It is for a user who has named
/// no loss. Rows of weight zero are ignored.
pub fn look_like_quantities(y: &[f64], weight: Option<&[f64]>) -> Result<Option<String>> {
    let counted = y.iter().enumerate().filter(|&(row, _)| weight.is_none_or(|it| it[row] > 0.0));
    let mut labels = memory::try_collect(counted.map(|(_, &label)| Ok(label)))?;
    if let Some(label) = labels.iter().find(|label| label.fract() != 0.0) {
        return Ok(Some(format!("{label:?} is not a whole number")));
    }
    let rows = labels.len();
    labels.sort_unstable_by(f64::total_cmp);
    labels.dedup();
    let classes = labels.len();
    // Classes repeat. Over 20 labels pass for classes only if they count from 0 or 1 without a gap.
    let are_codes =
        matches!(labels[..], [first @ (0.0 | 1.0), .., last] if last - first < classes as f64);
    let rows_for_each = match classes {
        ..=5 => 0,
        6..=20 => 2,
        _ if are_codes => 5,
        _ => usize::MAX,
    };
    let are_quantities = rows < rows_for_each.saturating_mul(classes);
    Ok(are_quantities.then(|| format!("{rows} rows have {classes} different ones")))
}

/// Refuses a long or large job on many labels that hardly repeat. For each class it would make
/// `fits` fits and hold `kept` weight vectors. If a job with many classes is allowed, they are
/// blamed for any timeout.
pub(super) fn check_affordable(
    set: &TrainingSet,
    batch: &mut Batch,
    fits: usize,
    kept: usize,
) -> Result<()> {
    let (classes, rows) = (set.classes.labels.len(), set.counted_rows().count());
    if classes <= MANY_CLASSES {
        return Ok(());
    }
    batch.timeout_reason = MANY_CLASSES_TIMEOUT;
    if 2 * classes <= rows {
        return Ok(());
    }
    let settings = batch.settings();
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
