//! Groups of variables, for objectives and trainers.

use super::args::{Array, count};
use super::guard::guard;
use super::handle::share;
use super::library::trsolve_status;
use super::objective::{change, trsolve_objective};
use super::train::trsolve_trainer;
use crate::error::Result;
use crate::problem::{Groups, Sparsity};
use crate::sys::pool::lock;

/// Makes the key "l1" add l1 * sum_g weight[g] |x_g|, in the Euclidean norm. Group g holds the
/// variables index[start[g]] up to index[start[g + 1]], counted from 0, and `members` is the length of
/// index. Groups may nest or overlap, a variable in none is free, and none may hold an intercept. A
/// NULL weight means ones. Without this call, or after one with no groups and a NULL start, each
/// variable is its own group: the lasso.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_objective_set_groups(
    f: *mut trsolve_objective,
    groups: i64,
    start: *const i64,
    members: i64,
    index: *const i64,
    weight: *const f64,
) -> trsolve_status {
    // SAFETY: the contract.
    unsafe {
        change(f, |f| {
            f.set_sparsity(Sparsity {
                groups: read(groups, start, members, index, weight)?,
                ..f.sparsity.clone()
            })
        })
    }
}

/// The same for a trainer. The groups are of columns, and hold for each class alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn trsolve_trainer_set_groups(
    t: *mut trsolve_trainer,
    groups: i64,
    start: *const i64,
    members: i64,
    index: *const i64,
    weight: *const f64,
) -> trsolve_status {
    guard(|| {
        // SAFETY: the contract.
        let (t, groups) = unsafe { (share("t", t)?, read(groups, start, members, index, weight)?) };
        lock(&t.0).sparsity.groups = groups;
        Ok(())
    })
}

/// # Safety
/// The arrays are NULL or as long as the counts say.
unsafe fn read(
    groups: i64,
    start: *const i64,
    members: i64,
    index: *const i64,
    weight: *const f64,
) -> Result<Option<Groups>> {
    let groups = count("groups", groups)?;
    if groups == 0 && start.is_null() {
        return Ok(None);
    }
    let (start, index) = (
        Array::new("start", start, groups + 1)?,
        Array::new("index", index, count("members", members)?)?,
    );
    let weight = Array::optional("weight", weight, groups)?;
    // SAFETY: the caller's promise.
    unsafe { Groups::new(start.read(), index.read(), weight.map(|weight| weight.read())) }.map(Some)
}
