//! Adding up the reports of several problems.

use crate::error::Status;
use crate::run::Report;

fn counts(report: &mut Report) -> [&mut u64; 6] {
    let Report { iterations, products, evaluations, gradients, passes, corrections, .. } = report;
    [iterations, products, evaluations, gradients, passes, corrections]
}

/// Takes the value and residual of a problem's report, and adds what it has counted since `counted`.
pub(super) fn add_running(totals: &mut Report, now: &Report, counted: &mut Report) {
    let mut before = std::mem::replace(totals, Report { status: Status::Ok, ..*now });
    let sums = counts(totals).into_iter().zip(counts(&mut before)).zip(counts(counted));
    sums.for_each(|((count, before), counted)| *count = *count + *before - *counted);
    *counted = *now;
}

/// Adds a problem to the totals, which describe the sum of the objectives.
pub(super) fn add_finished(totals: &mut Report, finished: &Report) {
    let mut before = std::mem::replace(totals, *finished);
    counts(totals).into_iter().zip(counts(&mut before)).for_each(|(count, more)| *count += *more);
    totals.method = totals.method.or(before.method);
    totals.value += before.value;
    totals.gap += before.gap;
    totals.allowed_gap += before.allowed_gap;
    totals.undetermined += before.undetermined;
    totals.residual = totals.residual.hypot(before.residual);
    totals.initial_gradient_norm = totals.initial_gradient_norm.hypot(before.initial_gradient_norm);
    totals.rho_max = totals.rho_max.max(before.rho_max);
    let severity = |status| match status {
        Status::Ok => 0,
        Status::Stalled => 1,
        Status::LimitReached => 2,
        _ => 3,
    };
    if severity(before.status) >= severity(finished.status) {
        (totals.status, totals.reason) = (before.status, before.reason);
        totals.variable = before.variable;
    }
}
