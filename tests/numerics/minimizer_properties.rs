//! What every minimiser promises.

use std::ops::ControlFlow;
use std::sync::Mutex;

use trsolve::{Error, Objective, Status};

use crate::functions::*;
use crate::support::*;

const START: [f64; 2] = [-1.2, 1.0];

#[test]
fn the_value_never_rises_and_ok_is_true() {
    let random = &mut Random(14);
    let (h, g) = (definite(40, 1e3, random), random.normals(40));
    for (f, start) in [
        (Function::rosenbrock(1.0), START.to_vec()),
        (Function::quadratic(&h, &g), random.normals(40)),
    ] {
        for setup in setups() {
            let (x, report, history) = setup
                .with(|s| s.tolerance = Some(1e-12))
                .run(&f.objective(start.len(), true), &start);
            assert_eq!(report.status, Status::Ok, "{setup}: {report:?}");
            assert!(norm(&(f.value)(&x).1) <= 1e-12 * norm(&(f.value)(&start).1), "{setup}");
            assert_eq!(
                (history.len() as u64, &history[0].1),
                (report.iterations + 1, &start),
                "{setup}"
            );
            for pair in history.windows(2) {
                let [before, after] = [0, 1].map(|i| (f.value)(&pair[i].1).0);
                assert!(
                    after == pair[1].0.value
                        && after <= before + 1e-11 * before.abs() + 1e-13 * before.abs().sqrt(),
                    "{setup}: {before} to {after}"
                );
            }
        }
    }
}

#[test]
fn limits_and_interruption_return_the_best_point() {
    let f = Function::rosenbrock(1.0);
    for setup in setups() {
        let (_, _, history) = setup.run(&f.objective(2, true), &START);
        let (x, report, _) =
            setup.with(|s| s.max_iterations = Some(3)).run(&f.objective(2, true), &START);
        assert_eq!(
            (report.status, report.iterations, &x),
            (Status::LimitReached, 3, &history[3].1),
            "{setup}"
        );

        let (x, report, _) = setup.with(|s| s.max_seconds = 0.0).run(&f.objective(2, true), &START);
        assert_eq!((report.status, &x[..]), (Status::LimitReached, &START[..]), "{setup}");

        let (x, report, seen) =
            setup.with(|s| s.max_products = 7).run(&f.objective(2, true), &START);
        assert!(report.products <= 7 && x == seen[seen.len() - 1].1, "{setup}");

        let (mut solver, mut x) = (setup.solver(), START);
        solver.set_progress(|report, _| {
            if report.iterations == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let report = solver.minimize(&f.objective(2, true), &mut x).unwrap();
        assert_eq!(
            (report.status, &x[..], report.value),
            (Status::Interrupted, &history[2].1[..], (f.value)(&x).0),
            "{setup}"
        );
    }
}

#[test]
fn scaling_f_by_a_power_of_two_changes_no_iterate() {
    for setup in setups() {
        let path = |scale: f64| {
            let (_, _, history) =
                setup.run(&Function::rosenbrock(scale).objective(2, true), &START);
            // Where the solve ends depends on the scale, since a gap of 0 has none of its own.
            history
                .into_iter()
                .take_while(|(it, _)| it.value > 1e-15 * scale)
                .map(|(_, x)| x)
                .collect::<Vec<_>>()
        };
        assert!(path(1.0) == path(2f64.powi(64)) && path(1.0) == path(2f64.powi(-64)), "{setup}");
    }
}

#[derive(Default)]
struct Calls {
    values: u64,
    gradients: u64,
    products: u64,
    fails_at: u64,
    /// The point of the latest value call, if that asked for the gradient.
    cached: Option<Vec<f64>>,
}

fn watched<'a>(f: &'a Function, calls: &'a Mutex<Calls>) -> Objective<'a> {
    let outcome = |calls: &Calls| {
        if calls.values + calls.products == calls.fails_at {
            Err(Error::callback("no"))
        } else {
            Ok(())
        }
    };
    Objective::from_fns(
        2,
        move |x, gradient| {
            let mut calls = calls.lock().unwrap();
            calls.values += 1;
            calls.gradients += u64::from(gradient.is_some());
            calls.cached = gradient.is_some().then(|| x.to_vec());
            outcome(&calls).and_then(|()| f.objective(2, false).evaluate(x, gradient))
        },
        move |x, v, out| {
            let mut calls = calls.lock().unwrap();
            calls.products += 1;
            assert_eq!(
                calls.cached.as_deref(),
                Some(x),
                "the Hessian is asked for at the latest gradient"
            );
            out.copy_from_slice(&(f.product)(x, v));
            outcome(&calls)
        },
    )
}

#[test]
fn the_counts_are_the_calls_that_the_callbacks_saw() {
    for setup in setups() {
        let (f, calls) = (Function::rosenbrock(1.0), Mutex::default());
        let (_, report, _) = setup.run(&watched(&f, &calls), &START);
        let calls = calls.lock().unwrap();
        assert_eq!(
            (report.evaluations, report.gradients, report.products),
            (calls.values, calls.gradients, calls.products),
            "{setup}"
        );
        assert!(!setup.settings.always_gradient || calls.values == calls.gradients);
    }
}

#[test]
fn a_failing_callback_is_the_last_call_and_the_best_point_is_kept() {
    for setup in setups() {
        for fails_at in [1, 5, 12, 30] {
            let (f, calls) =
                (Function::rosenbrock(1.0), Mutex::new(Calls { fails_at, ..Calls::default() }));
            let best = Mutex::new(START.to_vec());
            let (mut solver, mut x) = (setup.solver(), START);
            solver.set_progress(|_, x| {
                *best.lock().unwrap() = x.unwrap().to_vec();
                ControlFlow::Continue(())
            });
            assert_eq!(
                solver.minimize(&watched(&f, &calls), &mut x).unwrap_err().status(),
                Status::CallbackFailed
            );
            let Calls { values, products, .. } = *calls.lock().unwrap();
            assert_eq!(values + products, fails_at, "{setup}");
            // An iteration of `auto` may be several steps.
            let shown = best.lock().unwrap().clone();
            let is_better =
                setup.method == trsolve::Method::Auto && (f.value)(&x).0 < (f.value)(&shown).0;
            assert!(x[..] == shown || is_better, "{setup}");
            assert_eq!(
                solver.minimize(&watched(&f, &calls), &mut x).unwrap().status,
                Status::Ok,
                "{setup}"
            );
        }
    }
}

#[test]
fn a_tolerance_below_rounding_stalls() {
    let random = &mut Random(15);
    let (h, g) = (definite(20, 100.0, random), random.normals(20));
    for setup in setups() {
        let (_, report, _) = setup
            .with(|s| s.tolerance = Some(0.0))
            .run(&Function::quadratic(&h, &g).objective(20, true), &[0.0; 20]);
        assert!(report.status == Status::Stalled && report.residual < 1e-11, "{setup}: {report:?}");
    }
}
