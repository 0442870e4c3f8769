//! Functions with a known minimum, in drawn forms, at the default settings.

mod base;
mod callbacks;
mod form;
mod term;
mod truth;

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use trsolve::{Method, Solver, Status};

use crate::seeds::{is_verbose, seeds};
use crate::tally::{Outcome, Tally, Verdict, assert_rate, minimize, verdict};
use callbacks::Callbacks;
use form::{FORMS, Form, Roughness, Start};
use truth::{Truth, is_another_minimum};

/// `auto` has room to show a long solve. A named method need not arrive, so it is cut sooner.
/// A call costs O(n), so large problems without derivatives are cut too, and count as failures.
fn most_calls(form: &Form) -> u64 {
    let n = form.x0.len() as u64;
    let per_gradient = if form.given.has_derivatives() { 10 } else { 10 + n };
    let gradients = if form.method == Method::Auto { 5000 } else { 20_000 / (40 + n) + 20 };
    (per_gradient * gradients).min(50_000_000 / n)
}

fn blames_derivatives(message: &str) -> bool {
    let advice = message.split_once("check").map_or("", |(_, advice)| advice);
    ["derivative", "gradient", "Jacobian"].iter().any(|word| advice.contains(word))
}

fn solve(form: &Form) -> Outcome {
    let (callbacks, mut x) = (Callbacks::new(form), form.x0.clone());
    let mut solver = Solver::new(form.method);
    solver.settings.max_evaluations = most_calls(form);
    solver.settings.max_products = most_calls(form);
    let report = minimize(&mut solver, &callbacks.objective().unwrap(), &mut x);
    let Truth { gap, promised, limit } = Truth::at(form, &x);
    if is_verbose() {
        println!("{form:?}\nx = {x:?}\nd = {:?}\n{report:?}", form.offset(&x));
    }
    let message = report.as_ref().map(|report| report.message()).unwrap_or_default();
    let (is_small, has_root) = (gap.is_finite() && gap <= limit, form.least() == 0.0);
    let is_ok = report.as_ref().is_ok_and(|it| it.status == Status::Ok);
    let expected = if form.are_equations && !has_root && !is_small {
        Status::Infeasible
    } else if form.is_blocked() && !is_ok {
        Status::Stalled
    } else {
        Status::Ok
    };
    let is_infeasible = report.as_ref().is_ok_and(|it| it.status == Status::Infeasible);
    let verdict = match verdict(&report, expected, is_small) {
        _ if is_infeasible && has_root && !form.base.is_curve() => {
            Verdict::Fault("INFEASIBLE beside a root")
        }
        Verdict::FalseOk if is_another_minimum(form, &x, limit) => Verdict::Missed,
        Verdict::FalseOk => Verdict::FalseOk,
        _ if report.is_err() => Verdict::Fault("an error"),
        _ if callbacks.has_left_bounds.load(Relaxed) || !form.is_within_bounds(&x) => {
            Verdict::Fault("outside the bounds")
        }
        _ if !form.given.has_derivatives() && blames_derivatives(&message) => {
            Verdict::Fault("blames derivatives that were not given")
        }
        verdict => verdict,
    };
    Outcome { report, verdict, gap, promised, calls: callbacks.calls.load(Relaxed) }
}

/// A solve by `auto`.
struct Cost {
    seed: u64,
    calls: u64,
    is_restart: bool,
    features: String,
}

/// The most calls among a problem's forms over their median, with each form printed that passes
/// `limit`. Restarts at the answer are left out of the median, since they solve nothing.
fn spread(forms: &[Cost], limit: f64) -> f64 {
    let mut calls: Vec<u64> = forms.iter().filter(|it| !it.is_restart).map(|it| it.calls).collect();
    calls.sort_unstable();
    let Some(&median) = calls.get(calls.len() / 2) else { return 0.0 };
    let ratio = |it: &Cost| it.calls as f64 / median as f64;
    for Cost { seed, calls, features, .. } in forms.iter().filter(|it| ratio(it) > limit) {
        println!("seed {seed} Slow [{features}] calls {calls}, where the median is {median}");
    }
    forms.iter().map(ratio).fold(0.0, f64::max)
}

#[test]
fn ok_is_true_in_every_form_and_few_forms_are_far_slower() {
    check(Form::draw, 2400, 0.03, 0.015);
}

#[test]
fn ok_is_true_of_residuals_and_equations_under_any_loss() {
    // A clean fit takes about ten calls, and measuring noise takes hundreds.
    check(Form::draw_fit, 1600, 0.03, 0.07);
}

#[test]
fn ok_is_true_under_noise_that_differs_at_each_call() {
    check(|seed| Form::draw_rough(Roughness::FreshNoise, seed), 800, 0.05, 0.015);
}

#[test]
fn ok_is_true_from_a_start_on_kinks() {
    check(|seed| Form::draw_rough(Roughness::Kinks, seed), 800, 0.04, 0.015);
}

#[test]
fn ok_is_true_beside_a_guard() {
    // A descent that meets a guard on its way may stall there.
    check(|seed| Form::draw_rough(Roughness::Guard, seed), 800, 0.27, 0.06);
}

/// `auto` may fail at `failure_rate`, and `slow_rate` of the problems may have a form that takes 30
/// times the median's calls.
fn check(draw: fn(u64) -> Form, count: u64, failure_rate: f64, slow_rate: f64) {
    let (mut tally, mut costs) = (Tally::default(), BTreeMap::<u64, Vec<Cost>>::new());
    for seed in seeds(count) {
        let form = draw(seed);
        let outcome = solve(&form);
        tally.add(seed, form.method, &form.features, &outcome);
        if form.method == Method::Auto {
            let (is_restart, features) = (form.start == Start::Answer, form.features.join(" "));
            let cost = Cost { seed, calls: outcome.calls, is_restart, features };
            costs.entry(seed / FORMS).or_default().push(cost);
        }
    }
    let limit = 30.0;
    let spreads: Vec<f64> = costs.values().map(|forms| spread(forms, limit)).collect();
    let worst = spreads.iter().copied().fold(0.0, f64::max);
    let over = spreads.iter().filter(|&&it| it > limit).count();
    tally.print();
    println!(
        "most calls over the median: {worst:.1}; over {limit} on {over} of {} problems",
        spreads.len()
    );
    tally.assert_sound(failure_rate);
    assert_rate(over as u64, spreads.len() as u64, slow_rate, "problems had a far slower form");
}
