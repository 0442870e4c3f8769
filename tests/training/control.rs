//! Progress, limits and totals when threads share the classes.

use std::ops::ControlFlow;

use trsolve::{Method, Model, Report, Result, Solver, Status};

use crate::{Sample, logistic, tight};

const LABELS: [f64; 5] = [0.0, 1.0, 2.0, 3.0, 4.0];

fn large() -> Sample {
    Sample::new(3000, 30, &LABELS)
}

fn train(sample: &Sample, solver: &mut Solver) -> Result<Model> {
    logistic().train(solver, &sample.x(), &sample.y, None)
}

#[test]
fn the_report_totals_the_classes() {
    let (sample, mut solver) = (large(), tight(Method::Tron));
    let alone = LABELS.map(|label| {
        let y = sample.y.iter().map(|&y| f64::from(y == label)).collect();
        train(&Sample { y, ..sample.clone() }, &mut solver).unwrap();
        solver.report()
    });
    train(&sample, &mut solver).unwrap();
    let value: f64 = alone.iter().map(|report| report.value).sum();
    assert!((solver.report().value - value).abs() <= 1e-10 * value);
    assert_eq!(
        solver.report().iterations,
        alone.iter().map(|report| report.iterations).sum::<u64>()
    );
}

#[test]
fn every_run_gives_the_same_bits() {
    let sample = large();
    let first = train(&sample, &mut Solver::new(Method::Auto)).unwrap();
    (0..5).for_each(|_| assert!(train(&sample, &mut Solver::new(Method::Auto)).unwrap() == first));
}

#[test]
fn progress_runs_on_the_calling_thread_with_rising_counts() {
    let (caller, mut seen) = (std::thread::current().id(), Vec::new());
    let mut solver: Solver = tight(Method::Tron);
    solver.set_progress(|report: &Report, x| {
        assert!(std::thread::current().id() == caller && x.is_none());
        seen.push(report.iterations);
        ControlFlow::Continue(())
    });
    train(&large(), &mut solver).unwrap();
    let total = solver.report().iterations;
    drop(solver);
    assert!(seen.is_sorted() && seen.last() == Some(&total), "{seen:?} of {total}");
}

#[test]
fn an_interruption_ends_all_classes_and_the_solver_works_again() {
    let (sample, mut calls) = (large(), 0);
    let mut solver: Solver = tight(Method::Tron);
    solver.set_progress(|_, _| {
        calls += 1;
        if calls == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!(train(&sample, &mut solver).unwrap_err().status(), Status::Interrupted);
    assert_eq!(solver.report().status, Status::Interrupted);
    train(&sample, &mut solver).unwrap();
    assert_eq!(solver.report().status, Status::Ok);
}

#[test]
fn a_limit_still_gives_a_model_with_the_status_that_says_so() {
    let (sample, mut solver) = (large(), tight(Method::Tron));
    solver.settings.max_iterations = Some(1);
    assert_eq!(train(&sample, &mut solver).unwrap().outputs(), 5);
    assert_eq!((solver.report().status, solver.report().iterations), (Status::LimitReached, 5));

    solver.settings.max_seconds = 0.0;
    logistic().search_c(&mut solver, &sample.x(), &sample.y, None, 3).unwrap();
    assert_eq!((solver.report().status, solver.report().iterations), (Status::LimitReached, 0));
}

#[test]
fn a_search_that_runs_out_of_time_gives_the_best_of_its_whole_rounds() {
    let (sample, mut solver) = (large(), tight(Method::Tron));
    let whole = logistic().search_c(&mut solver, &sample.x(), &sample.y, None, 3).unwrap();
    solver.settings.max_seconds = solver.report().seconds / 3.0;
    // Where a limit falls depends on the machine, so it is moved until it falls among the rounds.
    for _ in 0..30 {
        let cut = logistic().search_c(&mut solver, &sample.x(), &sample.y, None, 3).unwrap();
        if solver.report().status != Status::LimitReached {
            assert_eq!(cut, whole);
            solver.settings.max_seconds /= 2.0;
        } else if cut.curve.len() <= 1 {
            solver.settings.max_seconds *= 1.5;
        } else {
            assert_eq!(cut.curve, whole.curve[..cut.curve.len()]);
            assert!(cut.curve.iter().all(|point| point.score <= cut.score));
            assert!(cut.curve.iter().any(|point| (point.c, point.score) == (cut.c, cut.score)));
            return;
        }
    }
    panic!("no limit ended the search after whole rounds");
}
