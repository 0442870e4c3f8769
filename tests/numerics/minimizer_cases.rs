//! Small inputs that break minimisers, over every method, with and without a Hessian callback.

use trsolve::{Report, Status};

use crate::functions::*;
use crate::support::*;

fn for_every_setup(
    f: &Function,
    start: &[f64],
    tolerance: f64,
    holds: impl Fn(&[f64], &Report) -> bool,
) {
    for setup in setups() {
        for with_hessian in [true, false] {
            let setup =
                setup.with(|s| (s.tolerance, s.initial_radius) = (Some(tolerance), Some(10.0)));
            let (x, report, _) = setup.run(&f.objective(start.len(), with_hessian), start);
            assert!(holds(&x, &report), "{setup}, Hessian {with_hessian}: {x:?}, {report:?}");
        }
    }
}

fn assert_reaches(f: &Function, start: &[f64], tolerance: f64, expected: &[f64], within: f64) {
    for_every_setup(f, start, tolerance, |x, report| {
        report.status == Status::Ok && distance(x, expected) <= within
    });
}

#[test]
fn no_variables_is_no_error() {
    let constant =
        Function { value: Box::new(|_| (1.0, vec![])), product: Box::new(|_, _| vec![]) };
    assert_reaches(&constant, &[], 1e-8, &[], 0.0);
}

#[test]
fn no_variables_have_an_empty_covariance() {
    let fit = trsolve::Objective::from_residuals(0, 2, |_, r| {
        r.fill(1.0);
        Ok(())
    });
    for f in [fit, trsolve::Objective::from_value(0, |_| Ok(1.0))] {
        let mut solver = trsolve::Solver::new(trsolve::Method::Auto);
        solver.settings.covariance = true;
        let report = solver.minimize(&f, &mut []).unwrap();
        assert_eq!((report.status, report.value), (trsolve::Status::Ok, 1.0));
        assert!(solver.standard_errors().is_empty());
    }
}

#[test]
fn a_trial_point_outside_the_domain_is_backed_away_from() {
    let f = Function::scalar(|x| [x - x.ln(), 1.0 - 1.0 / x, 1.0 / (x * x)]);
    assert_reaches(&f, &[3.0], 1e-8, &[1.0], 1e-7);
}

#[test]
fn negative_curvature_at_the_start_is_no_obstacle() {
    let morse = Function::scalar(|r| {
        let decay = (-1.5 * (r - 0.5)).exp();
        [
            2.5 * (1.0 - decay).powi(2),
            7.5 * decay * (1.0 - decay),
            11.25 * decay * (2.0 * decay - 1.0),
        ]
    });
    assert_reaches(&morse, &[1.0], 1e-8, &[0.5], 1e-7);
}

#[test]
fn x_keeps_improving_after_f_has_stopped_changing() {
    let f = Function::scalar(|x| [x.cos(), -x.sin(), -x.cos()]);
    assert_reaches(&f, &[3.0], 1e-14, &[std::f64::consts::PI], 1e-14);
}

#[test]
fn rosenbrock_is_solved_at_any_scale() {
    for scale in [1.0, 1e20, 1e-20, 1e100, 1e-100] {
        assert_reaches(&Function::rosenbrock(scale), &[-1.2, 1.0], 1e-9, &[1.0, 1.0], 1e-5);
    }
}

#[test]
fn a_large_constant_in_f_does_not_hide_the_minimum() {
    let f = Function::scalar(|x| [1e18 + (x - 2.0).powi(2), 2.0 * (x - 2.0), 2.0]);
    assert_reaches(&f, &[0.0], 1e-8, &[2.0], 1e-7);
}

#[test]
fn a_wrong_gradient_is_not_ok_and_does_no_harm() {
    let f = Function::scalar(|x| [x * x, -2.0 * x, 2.0]);
    for_every_setup(&f, &[1.0], 1e-8, |x, report| {
        report.status == Status::Stalled && x[0].abs() <= 1.0 && report.evaluations < 5000
    });
}

#[test]
fn a_function_without_a_minimum_is_promptly_unbounded() {
    let slope = Function {
        value: Box::new(|x| (-x[0], vec![-1.0, 0.0])),
        product: Box::new(|_, _| vec![0.0; 2]),
    };
    let dome = Function::scalar(|x| [-x * x, -2.0 * x, -2.0]);
    for (f, start) in [(slope, &[0.0, 0.0][..]), (dome, &[1.0])] {
        for_every_setup(&f, start, 1e-8, |x, report| {
            report.status == Status::Unbounded && x[0].is_finite() && report.iterations <= 100
        });
    }
}

#[test]
fn a_start_outside_the_domain_is_an_error() {
    let f = Function::scalar(|x| [-x.ln(), -1.0 / x, 1.0 / (x * x)]);
    for setup in setups() {
        let error = setup.solver().minimize(&f.objective(1, true), &mut [-1.0]).unwrap_err();
        assert!(
            error.status() == Status::NotFinite && error.to_string().contains("domain"),
            "{error}"
        );
    }
}

#[test]
fn the_checker_names_the_wrong_callback_and_index() {
    let verdict = |f: &Function| {
        f.objective(2, true)
            .check_derivatives(&[-1.2, 1.0], 1e-5)
            .map_err(|error| error.to_string())
    };
    for scale in [1e-20, 1.0, 1e20] {
        let right = Function::rosenbrock(scale);
        assert_eq!(verdict(&right), Ok(()));
        let skew = |v: Vec<f64>| vec![v[0], 1.01 * v[1]];
        let wrong = Function {
            value: Box::new(|x| ((right.value)(x).0, skew((right.value)(x).1))),
            ..Function::rosenbrock(scale)
        };
        assert!(verdict(&wrong).unwrap_err().contains("gradient is wrong at index 1"));
        let wrong = Function {
            product: Box::new(|x, v| skew((right.product)(x, v))),
            ..Function::rosenbrock(scale)
        };
        assert!(verdict(&wrong).unwrap_err().contains("Hessian callback is wrong at index 1"));
    }
    let flat = Function::scalar(|x| [x.powi(3), 3.0 * x * x, 6.0 * x]);
    assert!(flat.objective(1, true).check_derivatives(&[0.0], 1e-5).is_ok());
    let forgotten = Function::scalar(|x| [x, 0.0, 0.0]);
    let error = forgotten.objective(1, true).check_derivatives(&[0.0], 1e-5).unwrap_err();
    assert!(error.to_string().contains("gradient is wrong at index 0"), "{error}");
}
