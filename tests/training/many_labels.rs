//! Prices that are taken for classes, and classes that are really many.

use std::ops::ControlFlow;
use std::time::Instant;

use trsolve::{Method, Result, Solver, Status};

use crate::{Sample, logistic};

/// Training, cross-validation and the search, on 50,000 rows with 46,000 labels.
fn each_job_on_prices(mut solver: Solver, check: impl Fn(Result<()>, &Solver)) {
    let x = Sample::new(50_000, 4, &[0.0]).x();
    let y: Vec<f64> = (0..50_000).map(|i| f64::from(100_000 + 7 * (i * 7919 % 46_000))).collect();
    for job in 0..3 {
        let started = Instant::now();
        let outcome = match job {
            0 => logistic().train(&mut solver, &x, &y, None).map(drop),
            1 => logistic().cross_validate(&mut solver, &x, &y, None, 5).map(drop),
            _ => logistic().search_c(&mut solver, &x, &y, None, 5).map(drop),
        };
        // Merely setting up every class would take a pass for each. The time guards against a hang.
        assert!(solver.report().passes < 46_000, "job {job}: {:?}", solver.report());
        assert!(started.elapsed().as_secs_f64() < 60.0, "job {job}");
        check(outcome, &solver);
    }
}

#[test]
fn a_time_limit_ends_the_fits_with_a_hint_to_regress() {
    let mut solver = Solver::new(Method::Auto);
    solver.settings.max_seconds = 0.3;
    each_job_on_prices(solver, |outcome, solver| {
        let report = outcome.map(|()| solver.report()).unwrap();
        assert_eq!(report.status, Status::LimitReached);
        assert!(report.reason.contains("max_seconds") && report.reason.contains("regression"));
    });
}

#[test]
fn an_interruption_ends_them() {
    let mut solver = Solver::new(Method::Auto);
    solver.settings.max_seconds = 1e9;
    solver.set_progress(|report, _| match report.iterations {
        ..20 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    each_job_on_prices(solver, |outcome, _| {
        assert_eq!(outcome.unwrap_err().status(), Status::Interrupted);
    });
}

#[test]
fn without_a_limit_or_the_memory_they_are_refused() {
    each_job_on_prices(Solver::new(Method::Auto), |outcome, _| {
        let cause = outcome.unwrap_err().to_string();
        assert!(cause.contains("46000 different labels") && cause.contains("set max_seconds"));
    });

    let sample = Sample { y: (0..200).map(f64::from).collect(), ..Sample::new(200, 4, &[0.0]) };
    let solver = &mut Solver::new(Method::Auto);
    solver.settings.max_memory = 1000;
    let error = logistic().train(solver, &sample.x(), &sample.y, None).unwrap_err();
    assert!(error.to_string().contains("max_memory to the 6400 bytes"), "{error}");
}

#[test]
fn hundreds_of_real_classes_are_fitted() {
    let row = |i: usize| (0..300).map(|j| f64::from(j == i / 2)).collect();
    let y = (0..600).map(|i| f64::from(i / 2)).collect();
    let sample = Sample { rows: (0..600).map(row).collect(), y };
    let solver = &mut Solver::new(Method::Auto);
    let found = logistic().cross_validate(solver, &sample.x(), &sample.y, None, 2).unwrap();
    assert_eq!(found.predictions, sample.y);
    let alone = sample.pick((0..600).step_by(2));
    let model = logistic().train(solver, &alone.x(), &alone.y, None).unwrap();
    assert_eq!(model.predict(&alone.x()).unwrap(), alone.y);
}
