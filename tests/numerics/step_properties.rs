//! What every step method promises.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use trsolve::{Error, Method, Operator, Preconditioner, Solver, Status};

use crate::support::*;

fn problem() -> (Dense, Vec<f64>) {
    let random = &mut Random(2);
    (definite(120, 300.0, random), random.normals(120))
}

#[test]
fn ok_means_that_the_recomputed_residual_meets_the_tolerance() {
    let (h, g) = problem();
    for method in STEP_METHODS {
        for (radius, tolerance) in
            [(0.01, 1e-10), (0.5, 1e-3), (0.5, 1e-10), (1.5, 1e-6), (100.0, 1e-10)]
        {
            let mut solver = Solver::new(method);
            solver.settings.tolerance = Some(tolerance);
            let (d, report) = take_step(&mut solver, &callback(&h), &g, radius);
            assert_eq!(report.status, Status::Ok, "{method} {radius} {tolerance}");
            let stopped_at_boundary =
                method == Method::Steihaug && norm(&d) > radius * (1.0 - 1e-9);
            assert!(
                stopped_at_boundary
                    || relative_residual(&times(&h, &d), &g, radius, &d) <= 1.001 * tolerance,
                "{method} {radius}"
            );
            assert!((report.step_norm - norm(&d)).abs() < 1e-12 * norm(&d));
        }
    }
}

#[test]
fn a_tolerance_below_rounding_is_never_ok() {
    let (h, g) = problem();
    for method in STEP_METHODS {
        let mut solver = Solver::new(method);
        (solver.settings.tolerance, solver.settings.max_iterations) = (Some(1e-20), Some(20_000));
        let (d, report) = take_step(&mut solver, &callback(&h), &g, 100.0);
        assert!(matches!(report.status, Status::Stalled | Status::LimitReached), "{method}");
        assert!(relative_residual(&times(&h, &d), &g, 100.0, &d) < 1e-11, "{method}");
    }
}

#[test]
fn local_methods_reach_a_stationary_point_of_an_indefinite_problem() {
    let random = &mut Random(3);
    let (h, g) = (Rotation::new(40, random).dense(&random.normals(40)), random.normals(40));
    for method in [Method::Mscg, Method::Subspace, Method::Pg, Method::Apg] {
        let (d, report) = take_step(&mut Solver::new(method), &callback(&h), &g, 3.0);
        assert!(report.status == Status::Ok && report.on_boundary, "{method}");
        assert!(relative_residual(&times(&h, &d), &g, 3.0, &d) <= 1e-6, "{method}");
    }
}

#[test]
fn limits_and_interruption_keep_a_feasible_step_that_descends() {
    let (h, g) = problem();
    for method in STEP_METHODS.into_iter().filter(|&method| method != Method::Exact) {
        for stop in 0..3 {
            let mut solver = Solver::new(method);
            match stop {
                0 => solver.settings.max_products = 5,
                1 => solver.settings.max_iterations = Some(4),
                _ => solver.set_progress(|report, _| {
                    if report.iterations == 4 {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                }),
            }
            let radius = if method == Method::Steihaug { 100.0 } else { 1.5 };
            let (d, report) = take_step(&mut solver, &callback(&h), &g, radius);
            assert_eq!(
                report.status,
                if stop == 2 { Status::Interrupted } else { Status::LimitReached },
                "{method}"
            );
            assert!(
                if stop == 0 { report.products == 5 } else { report.iterations == 4 },
                "{method}"
            );
            let value = model_value(&times(&h, &d), &g, &d);
            assert!(
                value < 0.0 && (value - report.value).abs() < 1e-10 && norm(&d) <= radius + 1e-12,
                "{method}"
            );
        }
    }
}

#[test]
fn products_are_counted_and_a_failed_one_is_the_last() {
    let (h, g) = problem();
    for method in STEP_METHODS {
        let (calls, fails_at) = (AtomicU64::new(0), AtomicU64::new(5));
        let operator = Operator::from_fn(120, |v, out| {
            out.copy_from_slice(&times(&h, v));
            if calls.fetch_add(1, Relaxed) + 1 == fails_at.load(Relaxed) {
                Err(Error::callback("no"))
            } else {
                Ok(())
            }
        });
        let mut solver = Solver::new(method);
        let error = solver.step(&operator, &g, 1.5, &mut [0.0; 120]).unwrap_err();
        assert_eq!(
            (error.status(), calls.swap(0, Relaxed)),
            (Status::CallbackFailed, 5),
            "{method}"
        );
        fails_at.store(0, Relaxed);
        let (_, report) = take_step(&mut solver, &operator, &g, 1.5);
        assert_eq!((report.status, report.products), (Status::Ok, calls.load(Relaxed)), "{method}");
        if matches!(method, Method::Mscg | Method::Steihaug | Method::Subspace) {
            assert!(
                report.products <= report.iterations + 1,
                "{method} takes one product an iteration"
            );
        }
    }
}

#[test]
fn a_warm_start_converges_from_anywhere_and_stays_at_the_answer() {
    let (h, g) = problem();
    for method in STEP_METHODS.into_iter().filter(|&method| method != Method::Steihaug) {
        for (size, radius) in [(1e-3, 0.5), (50.0, 0.5), (50.0, 100.0)] {
            let mut solver = Solver::new(method);
            (solver.settings.warm_start, solver.settings.convex) = (true, true);
            let mut d = scaled(size, &Random(4).normals(120));
            assert_eq!(solver.step(&callback(&h), &g, radius, &mut d).unwrap().status, Status::Ok);
            assert!(relative_residual(&times(&h, &d), &g, radius, &d) <= 1e-6, "{method}");
            solver.settings.tolerance = Some(1e-5);
            assert_eq!(
                solver.step(&callback(&h), &g, radius, &mut d).unwrap().products,
                1,
                "{method}"
            );
        }
    }
}

#[test]
fn another_radius_is_right_for_all_and_nearly_free_on_a_kept_basis() {
    let random = &mut Random(5);
    let indefinite = (Rotation::new(120, random).dense(&random.normals(120)), random.normals(120));
    for (h, g) in [problem(), indefinite] {
        for method in STEP_METHODS.into_iter().filter(|&method| method != Method::Steihaug) {
            let (mut solver, operator) = (Solver::new(method), callback(&h));
            let (mut d, _) = take_step(&mut solver, &operator, &g, 1.0);
            for radius in [0.5, 0.25, 2.0] {
                let report = solver.step_again(&operator, radius, &mut d).unwrap();
                assert!(
                    report.status == Status::Ok
                        && relative_residual(&times(&h, &d), &g, radius, &d) <= 1e-6,
                    "{method}"
                );
                assert!(
                    radius > 1.0 || !GLOBAL_METHODS.contains(&method) || report.products <= 2,
                    "{method}"
                );
            }
        }
    }
    let error = Solver::new(Method::Auto)
        .step_again(&callback(&diagonal(&[1.0])), 1.0, &mut [0.0])
        .unwrap_err();
    assert_eq!(error.status(), Status::InvalidArgument);
}

#[test]
fn lanczos_converges_past_its_memory_limit() {
    let (mut values, mut g): (Vec<f64>, _) =
        ((1..=300).map(|i| f64::from(i).powf(1.5)).collect(), vec![1.0; 300]);
    for is_hard in [false, true] {
        if is_hard {
            (values[0], g[0]) = (-5.0, 0.0);
        }
        let (h, radius) = (diagonal(&values), if is_hard { 10.0 } else { 0.5 });
        let best = crate::global_minimum::least_value(&values, &g, radius);
        for method in [Method::Lanczos, Method::Auto] {
            for vectors in [0, 5, 40, 150] {
                let mut solver = Solver::new(method);
                (solver.settings.max_memory, solver.settings.convex) =
                    (vectors * 300 * 8, !is_hard);
                let (d, report) = take_step(&mut solver, &callback(&h), &g, radius);
                assert!(
                    report.status == Status::Ok
                        && relative_residual(&times(&h, &d), &g, radius, &d) <= 1e-6,
                    "{vectors}"
                );
                assert!(
                    model_value(&times(&h, &d), &g, &d) <= best * (1.0 - 1e-6),
                    "{method} {vectors}"
                );
            }
        }
    }
}

#[test]
fn lanczos_needs_about_n_products_however_ill_conditioned() {
    let random = &mut Random(6);
    let (h, g) = (definite(200, 1e8, random), random.normals(200));
    let mut solver = Solver::new(Method::Lanczos);
    solver.settings.convex = true;
    for radius in [0.1, 1e3] {
        let (d, report) = take_step(&mut solver, &callback(&h), &g, radius);
        assert!(report.status == Status::Ok && report.products <= 205, "{report:?}");
        assert!(relative_residual(&times(&h, &d), &g, radius, &d) <= 1e-6);
    }
}

/// With M = S², a preconditioned step is S⁻¹ times a plain one on S⁻¹HS⁻¹ and S⁻¹g.
#[test]
fn a_preconditioned_step_is_a_plain_one_in_scaled_variables() {
    let random = &mut Random(7);
    for is_hard in [false, true] {
        let (mut plain, mut g) = (definite(60, 20.0, random), random.normals(60));
        if is_hard {
            (1..60).for_each(|i| (plain[0][i], plain[i][0]) = (0.0, 0.0));
            (plain[0][0], g[0]) = (-3.0, 0.0);
        }
        let unit: Vec<f64> = (0..60).map(|i| plain[i][i].abs().sqrt()).collect();
        let s: Vec<f64> = (0..60).map(|_| random.power_of_ten(-2.0, 2.0)).collect();
        let rescale = |by: &dyn Fn(usize) -> f64| -> Dense {
            (0..60).map(|i| (0..60).map(|j| plain[i][j] * (by(i) * by(j))).collect()).collect()
        };
        let (plain, h) = (rescale(&|i| 1.0 / unit[i]), rescale(&|i| s[i] / unit[i]));
        let inverse = diagonal(&s.iter().map(|s| s.powi(-2)).collect::<Vec<_>>());
        let radius = if is_hard { 30.0 } else { 3.0 };
        let methods: &[Method] = if is_hard {
            &[Method::Lanczos]
        } else {
            &[Method::Mscg, Method::Steihaug, Method::Lanczos]
        };
        for &method in methods {
            let (expected, _) = take_step(&mut Solver::new(method), &callback(&plain), &g, radius);
            let expected = model_value(&times(&plain, &expected), &g, &expected);
            for by_operator in [true, false] {
                let mut solver = Solver::new(method);
                if by_operator {
                    solver.set_preconditioner(Some(callback(&inverse))).unwrap();
                } else {
                    solver.settings.preconditioner = Preconditioner::Diagonal;
                }
                let (d, report) = take_step(
                    &mut solver,
                    &Operator::from_matrix(&matrix(&h)).unwrap(),
                    &times(&diagonal(&s), &g),
                    radius,
                );
                let d = times(&diagonal(&s), &d);
                assert!(
                    report.status == Status::Ok && (norm(&d) - radius).abs() < 1e-5,
                    "{method}"
                );
                assert!(
                    (model_value(&times(&plain, &d), &g, &d) / expected - 1.0).abs() < 1e-6,
                    "{method}"
                );
            }
        }
    }
}

#[test]
fn a_gram_operator_skips_the_check_for_the_hard_case() {
    let random = &mut Random(8);
    let (x, g) = (Sparse::text(200, 500, 20, random, |_, count| count), random.normals(500));
    let gram = Operator::from_gram(&x.matrix(), None, 1.0).unwrap();
    let by_callback = operator(500, |v| plus(v, 1.0, &x.transposed_times(&x.times(v))));
    let products = |h: &Operator, convex| {
        let mut solver = Solver::new(Method::Lanczos);
        solver.settings.convex = convex;
        take_step(&mut solver, h, &g, 5.0).1.products
    };
    assert!(products(&gram, false).abs_diff(products(&by_callback, true)) <= 1);
    assert!(products(&by_callback, false) > products(&gram, false) + 10);
}

#[test]
fn a_step_on_wide_text_meets_its_tolerance_in_the_callers_columns() {
    let random = &mut Random(26);
    let x = Sparse::text(300, 20_011, 60, random, |_, count| 0.1 * count);
    let gram = Operator::from_gram(&x.matrix(), None, 0.5).unwrap();
    let product = |d: &[f64]| plus(&x.transposed_times(&x.times(d)), 0.5, d);
    for g in [random.normals(20_011), x.transposed_times(&random.normals(300))] {
        for method in [Method::Auto, Method::Mscg, Method::Subspace] {
            let mut solver = Solver::new(method);
            let (mut d, _) = take_step(&mut solver, &gram, &g, 1e4);
            assert!(relative_residual(&product(&d), &g, 1e4, &d) <= 1e-6, "{method}");
            let report = solver.step_again(&gram, 5.0, &mut d).unwrap();
            assert!(
                report.on_boundary && relative_residual(&product(&d), &g, 5.0, &d) <= 1e-6,
                "{method}"
            );
            assert!(
                (report.value / model_value(&product(&d), &g, &d) - 1.0).abs() < 1e-12,
                "{method}"
            );
        }
    }
}

#[test]
fn progress_on_wide_text_sees_the_callers_columns_and_changes_nothing() {
    let random = &mut Random(27);
    let x = Sparse::text(300, 20_011, 60, random, |_, count| 0.1 * count);
    let (gram, g) = (Operator::from_gram(&x.matrix(), None, 0.5).unwrap(), random.normals(20_011));
    let mut errors = Vec::new();
    let mut watched = Solver::new(Method::Mscg);
    watched.set_progress(|report, d| {
        let d = d.unwrap();
        let value = model_value(&plus(&x.transposed_times(&x.times(d)), 0.5, d), &g, d);
        errors.push((report.value - value).abs() / value.abs().max(1.0));
        ControlFlow::Continue(())
    });
    let (d, _) = take_step(&mut watched, &gram, &g, 1e4);
    drop(watched);
    assert!(errors.len() > 5 && errors.iter().all(|&error| error < 1e-10), "{errors:?}");
    assert!(d == take_step(&mut Solver::new(Method::Mscg), &gram, &g, 1e4).0);
}

/// Rounding lets the process from g find the eigenvector, and its answer then needs polishing.
#[test]
fn a_preconditioned_hard_case_meets_a_tight_tolerance() {
    const N: usize = 100;
    let random = &mut Random(28);
    for case in 0..100 {
        let (rotation, mut c) = (Rotation::new(N, random), random.normals(N));
        let mut values: Vec<f64> = (0..N).map(|_| random.power_of_ten(0.0, 4.0)).collect();
        (values[0], c[0]) = (-random.power_of_ten(2.0, 4.0), 0.0);
        let roots: Vec<f64> = (0..N).map(|_| random.power_of_ten(-0.5, 0.5)).collect();
        let by_root = |v: &[f64], power: i32| -> Vec<f64> {
            v.iter().zip(&roots).map(|(v, root)| v * root.powi(power)).collect()
        };
        // In the variables √M·d, the problem is the plain one of `rotation` and `values`.
        let h = operator(N, |v| by_root(&rotation.conjugate(&values, &by_root(v, 1)), 1));
        let (g, radius) = (rotation.apply(&c), random.power_of_ten(-2.0, 0.0));
        let mut solver = Solver::new(Method::Lanczos);
        solver.set_preconditioner(Some(operator(N, |v| by_root(v, -2)))).unwrap();
        (solver.settings.tolerance, solver.settings.max_products) = (Some(1e-11), 2000);
        let (d, report) = take_step(&mut solver, &h, &by_root(&g, 1), radius);
        assert_eq!(report.status, Status::Ok, "case {case}");
        let d = by_root(&d, 1);
        let residual = relative_residual(&rotation.conjugate(&values, &d), &g, radius, &d);
        assert!(residual <= 1.01e-11, "case {case}: {residual}");
    }
}
