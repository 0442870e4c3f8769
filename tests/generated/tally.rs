//! Verdicts on solves, counted by each feature that was drawn.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use trsolve::{Method, Objective, Report, Solver, Status};

use crate::seeds::is_verbose;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Right,
    /// Short of the answer, with a status that is true.
    Missed,
    FalseOk,
    /// Any other broken promise.
    Fault(&'static str),
}

/// A solve, beside the truth about the point that it returned.
pub struct Outcome {
    pub report: Result<Report, String>,
    pub verdict: Verdict,
    pub gap: f64,
    pub promised: f64,
    pub calls: u64,
}

/// A panic becomes an error, so that a long run goes on to its summary.
pub fn minimize(solver: &mut Solver, f: &Objective, x: &mut [f64]) -> Result<Report, String> {
    solver.settings.verbose = is_verbose();
    let result = catch_unwind(AssertUnwindSafe(|| solver.minimize(f, x)));
    result.map_err(|_| "a panic")?.map_err(|error| format!("{:?}: {error}", error.status()))
}

/// The verdict on a solve that should end with `expected`, and whose true gap `is_small` or not.
pub fn verdict(report: &Result<Report, String>, expected: Status, is_small: bool) -> Verdict {
    let Ok(report) = report else { return Verdict::Fault("an error") };
    match report.status {
        Status::Ok if !is_small => Verdict::FalseOk,
        Status::Ok if report.gap.partial_cmp(&report.allowed_gap).is_none_or(Ordering::is_gt) => {
            Verdict::Fault("OK above its own allowed_gap")
        }
        status if status == expected => Verdict::Right,
        _ => Verdict::Missed,
    }
}

#[derive(Clone, Copy, Default)]
struct Counts {
    solves: u64,
    false_oks: u64,
    faults: u64,
    autos: u64,
    auto_failures: u64,
}

#[derive(Default)]
pub struct Tally(BTreeMap<String, Counts>);

impl Tally {
    /// Counts a solve under each feature, and prints it if it failed. A named method may miss. A
    /// feature's `=value`, if it has one, is only printed.
    pub fn add(&mut self, seed: u64, method: Method, features: &[String], outcome: &Outcome) {
        let Outcome { report, verdict, gap, promised, calls } = outcome;
        let (is_auto, method) = (method == Method::Auto, format!("method:{method}"));
        let names = features.iter().map(|it| it.split_once('=').map_or(&**it, |(name, _)| name));
        for name in names.chain([&method, "all"]) {
            let counts = self.0.entry(name.into()).or_default();
            counts.solves += 1;
            counts.false_oks += u64::from(*verdict == Verdict::FalseOk);
            counts.faults += u64::from(matches!(verdict, Verdict::Fault(_)));
            counts.autos += u64::from(is_auto);
            counts.auto_failures += u64::from(is_auto && *verdict != Verdict::Right);
        }
        if is_verbose() || !(*verdict == Verdict::Right || *verdict == Verdict::Missed && !is_auto)
        {
            let said = report.as_ref().map_or_else(String::clone, |it| {
                let Report { status, gap, allowed_gap, .. } = it;
                format!("{status:?} gap {gap:.1e} allowed {allowed_gap:.1e} {}", it.message())
            });
            println!(
                "seed {seed} {verdict:?} [{method} {}] true gap {gap:.1e} promised {promised:.1e} \
                 calls {calls} | {said}",
                features.join(" ")
            );
        }
    }

    pub fn print(&self) {
        println!("{:<28}  solves false OK   faults     auto not right  right", "");
        for (name, Counts { solves, false_oks, faults, autos, auto_failures }) in &self.0 {
            let right = 100.0 * (1.0 - *auto_failures as f64 / *autos as f64);
            let right = if *autos > 0 { format!("{right:6.2}%") } else { String::new() };
            println!(
                "{name:<28}{solves:8} {false_oks:8} {faults:8} {autos:8} {auto_failures:9} {right}"
            );
        }
    }

    /// No OK is false, no promise is broken, and `auto` fails at no more than this rate.
    pub fn assert_sound(&self, failure_rate: f64) {
        let Counts { false_oks, faults, autos, auto_failures, .. } = self.0["all"];
        assert_eq!((false_oks, faults), (0, 0), "false OKs, and other faults");
        assert_rate(auto_failures, autos, failure_rate, "solves by auto were not right");
    }
}

/// A sample of under 5,000 may pass the rate by two standard deviations of a Poisson count.
pub fn assert_rate(count: u64, sample: u64, rate: f64, what: &str) {
    let mean = rate * sample as f64;
    let slack = if sample < 5000 { 2.0 * mean.sqrt() } else { 0.0 };
    assert!(count as f64 <= mean + slack, "{count} of {sample} {what}");
}
