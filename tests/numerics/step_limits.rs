//! Steps that meet a limit: one of the user's, or that of double precision.

use std::ops::ControlFlow;
use std::sync::Mutex;

use trsolve::{Method, Operator, Preconditioner, Report, Solver, Status};

use crate::global_minimum::least_value;
use crate::support::*;

const PRECONDITIONED: [Method; 4] = [Method::Auto, Method::Mscg, Method::Steihaug, Method::Lanczos];

/// (tridiag(−1, 2, −1) + shift·I)·v.
fn laplacian(shift: f64, v: &[f64]) -> Vec<f64> {
    let at = |i: usize| v.get(i).unwrap_or(&0.0);
    (0..v.len()).map(|i| (2.0 + shift) * v[i] - at(i.wrapping_sub(1)) - at(i + 1)).collect()
}

/// X, with 8 rows and 20 columns, and XᵀX.
fn singular(random: &mut Random) -> (Dense, Dense) {
    let x: Dense = (0..8).map(|_| random.normals(20)).collect();
    let entry = |i: usize, j: usize| x.iter().map(|row| row[i] * row[j]).sum();
    let h = (0..20).map(|i| (0..20).map(|j| entry(i, j)).collect()).collect();
    (x, h)
}

/// The least value on the line through g.
fn least_along(h: &Dense, g: &[f64]) -> f64 {
    -0.5 * dot(g, g).powi(2) / dot(g, &times(h, g))
}

fn assert_close(value: f64, expected: f64, share: f64, case: &str) {
    assert!((value - expected).abs() <= share * expected.abs(), "{case}: {value} for {expected}");
}

fn assert_advises(report: &Report, advice: &str) {
    let names_a_method = |word| STEP_METHODS.iter().any(|method| method.name() == word);
    let reason = report.reason;
    assert!(
        reason.contains(advice) && !reason.split([' ', ',', ';']).any(names_a_method),
        "{reason}"
    );
}

#[test]
fn a_stop_past_max_memory_returns_the_value_that_progress_showed() {
    let (n, radius) = (5000, 1e7);
    let g = Random(1).normals(n);
    for method in STEP_METHODS.into_iter().filter(|&method| method != Method::Exact) {
        for (shift, stop) in [(0.0, "iterations"), (0.0, "progress"), (-1e-3, "products")] {
            let (shown, case) = (Mutex::new(0.0), format!("{method}, stopped by {stop}"));
            let mut solver = Solver::new(method);
            solver.settings.max_memory = 13 * 8 * n as u64;
            match stop {
                "iterations" => solver.settings.max_iterations = Some(1000),
                "products" => solver.settings.max_products = 300,
                _ => {}
            }
            solver.set_progress(|report, _| {
                *shown.lock().unwrap() = report.value;
                if stop == "progress" && report.iterations == 300 {
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            });
            let (d, report) =
                take_step(&mut solver, &operator(n, |v| laplacian(shift, v)), &g, radius);
            let value = model_value(&laplacian(shift, &d), &g, &d);
            assert_close(value, *shown.lock().unwrap(), 1e-2, &case);
            assert_close(report.value, value, 1e-6, &case);
            assert!(norm(&d) <= radius * (1.0 + 1e-12), "{case}");
            if GLOBAL_METHODS.contains(&method) {
                assert!(
                    report.status != Status::Ok && report.products == report.iterations,
                    "{case}"
                );
            }
        }
    }
}

#[test]
fn a_stop_in_any_phase_past_max_memory_loses_little_to_a_whole_basis() {
    let (n, radius) = (200, 300.0);
    let g = Random(2).normals(n);
    let h = operator(n, |v| laplacian(-0.01, v));
    let scales: Vec<f64> = (0..n).map(|i| 1.0 + (i % 3) as f64).collect();
    for is_preconditioned in [false, true] {
        let solve = |vectors: u64, products| {
            let mut solver = Solver::new(Method::Lanczos);
            solver.settings.max_memory = vectors * 8 * n as u64;
            solver.settings.max_products = products;
            let inverse = operator(n, |v| v.iter().zip(&scales).map(|(v, s)| v * s).collect());
            solver.set_preconditioner(is_preconditioned.then_some(inverse)).unwrap();
            let (d, report) = take_step(&mut solver, &h, &g, radius);
            (model_value(&laplacian(-0.01, &d), &g, &d), report)
        };
        // The first pass, the search for the hard case, and the second pass.
        for products in (10..solve(3, u64::MAX).1.products).step_by(23) {
            let ((value, report), (best, _)) = (solve(3, products), solve(1000, products));
            assert_eq!((report.status, report.products), (Status::LimitReached, products));
            assert_close(value, best, 0.05, &format!("{products} products"));
            assert_close(report.value, value, 1e-3, &format!("{products} products"));
        }
    }
}

#[test]
fn auto_descends_with_too_few_products_to_form_h() {
    let (h, g) = (definite(12, 10.0, &mut Random(3)), [1.0; 12]);
    let mut solver = Solver::new(Method::Auto);
    solver.settings.max_products = 3;
    let (d, report) = take_step(&mut solver, &callback(&h), &g, 100.0);
    assert_eq!(report.status, Status::LimitReached);
    assert!(model_value(&times(&h, &d), &g, &d) < least_along(&h, &g));
}

#[test]
fn a_huge_radius_on_a_singular_hessian_ends_promptly_with_a_step_that_descends() {
    for seed in 0..4 {
        let random = &mut Random(seed);
        let ((x, h), g) = (singular(random), random.normals(20));
        let gram = Operator::from_gram(&matrix(&x), None, 0.0).unwrap();
        for operator in [callback(&h), gram] {
            for method in STEP_METHODS {
                for radius in [1e20, 1e50, 1e300] {
                    let (d, report) = take_step(&mut Solver::new(method), &operator, &g, radius);
                    let case = format!("{method}, seed {seed}, radius {radius:e}");
                    let value = 0.5 * norm(&times(&x, &d)).powi(2) + dot(&g, &d);
                    assert_eq!(report.status, Status::Stalled, "{case}");
                    assert!(report.products < 2000, "{case}: {}", report.products);
                    assert!(value < least_along(&h, &g), "{case}: {value}");
                    assert_close(report.value, value, 0.2, &case);
                    assert_advises(&report, "smaller radius");
                }
            }
        }
    }
}

#[test]
fn a_limit_anywhere_in_a_step_with_a_huge_radius_keeps_a_step_that_descends() {
    let random = &mut Random(5);
    let ((x, h), g) = (singular(random), random.normals(20));
    for method in STEP_METHODS {
        for products in 20..200 {
            let mut solver = Solver::new(method);
            solver.settings.max_products = products;
            let (d, report) = take_step(&mut solver, &callback(&h), &g, 1e20);
            let value = 0.5 * norm(&times(&x, &d)).powi(2) + dot(&g, &d);
            assert!(report.products <= products, "{method}");
            assert!(value < least_along(&h, &g), "{method}, {products} products: {value}");
        }
    }
}

#[test]
fn a_huge_radius_keeps_the_minimum_when_g_is_in_the_range_of_h() {
    let random = &mut Random(4);
    let ((_, h), z) = (singular(random), random.normals(20));
    let g = times(&h, &z);
    for method in STEP_METHODS {
        // No step can meet the second tolerance, so the method goes on into the null space.
        for (tolerance, status) in [(1e-6, Status::Ok), (1e-20, Status::Stalled)] {
            let mut solver = Solver::new(method);
            solver.settings.tolerance = Some(tolerance);
            let (d, report) = take_step(&mut solver, &callback(&h), &g, 1e20);
            assert!(report.status == status && report.products < 2000, "{method}: {report:?}");
            let value = model_value(&times(&h, &d), &g, &d);
            assert_close(value, -0.5 * dot(&g, &z), 1e-2, method.name());
        }
    }
}

#[test]
fn a_graded_hessian_is_not_taken_for_a_singular_one() {
    let (values, g, radius) = ([1.0, 1e20], [1.0, 1.0], 0.02);
    let h = diagonal(&values);
    for method in [Method::Auto, Method::Steihaug, Method::Mscg] {
        let (d, _) = take_step(&mut Solver::new(method), &callback(&h), &g, radius);
        let value = model_value(&times(&h, &d), &g, &d);
        assert_close(value, least_value(&values, &g, radius), 1e-3, method.name());
    }
}

#[test]
fn a_zero_hessian_without_a_radius_is_unbounded() {
    for (n, size) in [(1, 1.0), (2, 1.0), (2, 1e-200), (40, 1e200)] {
        let h = Operator::from_matrix(&matrix(&diagonal(&vec![0.0; n]))).unwrap();
        let plain = STEP_METHODS.map(|method| (method, Preconditioner::None));
        let scaled = PRECONDITIONED.map(|method| (method, Preconditioner::Diagonal));
        for (method, preconditioner) in plain.into_iter().chain(scaled) {
            let mut solver = Solver::new(method);
            solver.settings.preconditioner = preconditioner;
            let (d, report) = take_step(&mut solver, &h, &vec![size; n], f64::INFINITY);
            assert_eq!(report.status, Status::Unbounded, "{method} {n} {size}");
            assert!(d.iter().all(|d| d.is_finite()) && report.value <= 0.0, "{method}");
            assert_advises(&report, "finite radius");
        }
    }
}

#[test]
fn an_unbounded_problem_says_so_though_its_last_step_overflows() {
    let h = diagonal(&[0.0, 1e-100]);
    for method in STEP_METHODS {
        let (d, report) =
            take_step(&mut Solver::new(method), &callback(&h), &[1e250; 2], f64::INFINITY);
        assert!(report.status == Status::Unbounded && d.iter().all(|d| d.is_finite()), "{method}");
    }
}

#[test]
fn a_step_that_overflows_as_it_is_scaled_back_is_not_ok() {
    for (methods, preconditioner, values, g, radius) in [
        (&PRECONDITIONED[..], Preconditioner::Diagonal, [-1e-140, 1e-140], 1e99, 1e242),
        (&STEP_METHODS[..], Preconditioner::None, [1e-100, 2e-100], 1e250, f64::INFINITY),
        // Here only the value overflows.
        (&STEP_METHODS[..], Preconditioner::None, [-1.0, -2.0], 1e190, 1e200),
    ] {
        let h = Operator::from_matrix(&matrix(&diagonal(&values))).unwrap();
        for &method in methods {
            let (mut solver, mut d) = (Solver::new(method), [0.0; 2]);
            solver.settings.preconditioner = preconditioner;
            let error = solver.step(&h, &[g; 2], radius, &mut d).expect_err(method.name());
            assert_eq!((error.status(), d), (Status::NotFinite, [0.0; 2]), "{method} {radius:e}");
            assert!(error.to_string().contains("smaller radius"), "{error}");
        }
    }
}
