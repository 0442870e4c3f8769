//! Small inputs that break step solvers.

use trsolve::{Method, Operator, Preconditioner, Solver, Status};

use crate::support::*;

fn assert_value(methods: &[Method], h: &Dense, g: &[f64], radius: f64, expected: f64) {
    for scale in [1.0, 1e-12, 1e20, 1e-20] {
        let (h, g): (Dense, _) =
            (h.iter().map(|row| scaled(scale, row)).collect(), scaled(scale, g));
        for &method in methods {
            for operator in [callback(&h), Operator::from_matrix(&matrix(&h)).unwrap()] {
                let (d, report) = take_step(&mut Solver::new(method), &operator, &g, radius);
                let value = model_value(&times(&h, &d), &g, &d) / scale;
                assert_eq!(report.status, Status::Ok, "{method} at {scale}");
                assert!(
                    (value - expected).abs() <= 1e-7 * expected.abs(),
                    "{method} at {scale}: {value}"
                );
                assert!(
                    (report.value / scale - value).abs() <= 1e-9 * value.abs(),
                    "{method} reports {}",
                    report.value
                );
                assert!(norm(&d) <= radius * (1.0 + 1e-12));
            }
        }
    }
}

#[test]
fn nothing_to_do_gives_a_zero_step() {
    for method in STEP_METHODS {
        let mut d = [7.0; 3];
        let report = Solver::new(method)
            .step(&callback(&diagonal(&[0.0; 3])), &[0.0; 3], 1.0, &mut d)
            .unwrap();
        assert_eq!((report.status, d), (Status::Ok, [0.0; 3]), "{method}");
    }
}

#[test]
fn no_variables_is_no_error() {
    for method in STEP_METHODS {
        let report =
            Solver::new(method).step(&operator(0, |_| Vec::new()), &[], 1.0, &mut []).unwrap();
        assert_eq!(report.status, Status::Ok, "{method}");
    }
}

#[test]
fn a_saddle_with_zero_gradient_is_left() {
    for n in [1, 3, 80] {
        assert_value(&GLOBAL_METHODS, &diagonal(&vec![-1.0; n]), &vec![0.0; n], 1.0, -0.5);
    }
}

#[test]
fn a_singular_hessian_is_solved() {
    assert_value(&STEP_METHODS, &vec![vec![1.0; 2]; 2], &[1.0, 1.0], 10.0, -0.5);
}

#[test]
fn a_zero_hessian_goes_to_the_boundary() {
    assert_value(&STEP_METHODS, &diagonal(&[0.0; 2]), &[3.0, 4.0], 2.0, -10.0);
}

#[test]
fn the_hard_case_is_solved_and_reported() {
    let (h, g) = (diagonal(&[0.0, -20.0, 0.0]), [1.0, 0.0, -1.0]);
    assert_value(&GLOBAL_METHODS, &h, &g, 1.0, -10.05);
    assert_value(&GLOBAL_METHODS, &diagonal(&[-2.0, 1.0]), &[0.0, 1.0], 1.0, -7.0 / 6.0);
    for method in GLOBAL_METHODS {
        let (_, report) = take_step(&mut Solver::new(method), &callback(&h), &g, 1.0);
        assert!(
            report.hard_case && report.on_boundary && (report.multiplier - 20.0).abs() < 1e-9,
            "{method}"
        );
    }
}

#[test]
fn the_hard_case_is_found_without_an_early_breakdown() {
    let (mut values, mut g): (Vec<f64>, _) = ((1..=100).map(f64::from).collect(), vec![1.0; 100]);
    (values[0], g[0]) = (-5.0, 0.0);
    assert_value(&GLOBAL_METHODS, &diagonal(&values), &g, 10.0, -251.39297);
}

#[test]
fn a_preconditioner_changes_the_norm_of_the_region() {
    let (h, inverse) = (diagonal(&[1.0, 1.0]), diagonal(&[0.01, 1.0]));
    for method in STEP_METHODS {
        let mut solver = Solver::new(method);
        if let Err(error) = solver.set_preconditioner(Some(callback(&inverse))) {
            assert!(matches!(method, Method::Subspace | Method::Pg | Method::Apg | Method::Exact));
            assert!(error.to_string().contains("preconditioner"));
            continue;
        }
        let (d, report) = take_step(&mut solver, &callback(&h), &[-10.0, 0.0], 1.0);
        assert!(
            distance(&d, &[0.1, 0.0]) < 1e-12 && (report.step_norm - 1.0).abs() < 1e-12,
            "{method}"
        );
    }
}

#[test]
fn a_preconditioner_that_is_not_definite_is_refused() {
    for entries in [[-1.0, -1.0], [0.0, 0.0]] {
        let inverse = diagonal(&entries);
        let mut solver = Solver::new(Method::Mscg);
        solver.set_preconditioner(Some(callback(&inverse))).unwrap();
        let error = solver
            .step(&callback(&diagonal(&[1.0, 2.0])), &[1.0, 1.0], 1.0, &mut [0.0; 2])
            .unwrap_err();
        assert!(error.to_string().contains("not positive definite"), "{error}");
    }
}

#[test]
fn the_diagonal_of_a_callback_is_refused() {
    let mut solver = Solver::new(Method::Lanczos);
    solver.settings.preconditioner = Preconditioner::Diagonal;
    let error = solver.step(&callback(&diagonal(&[1.0])), &[1.0], 1.0, &mut [0.0]).unwrap_err();
    assert!(error.to_string().contains("callback"), "{error}");
}

#[test]
fn an_unsymmetric_hessian_is_refused() {
    let h = vec![vec![1.0, 2.0], vec![0.0, 1.0]];
    assert_eq!(Operator::from_matrix(&matrix(&h)).err().unwrap().status(), Status::NotSymmetric);
    for method in STEP_METHODS {
        let error =
            Solver::new(method).step(&callback(&h), &[1.0, 2.0], 10.0, &mut [0.0; 2]).unwrap_err();
        assert_eq!(error.status(), Status::NotSymmetric, "{method}");
    }
}

#[test]
fn bad_numbers_are_named() {
    let h = diagonal(&[1.0, 2.0]);
    for method in STEP_METHODS {
        let fault = |h: &Operator, g: &[f64], radius| {
            let mut d = [7.0; 2];
            let error = Solver::new(method).step(h, g, radius, &mut d).unwrap_err();
            assert_eq!(d, [7.0; 2]);
            (error.status(), error.to_string())
        };
        for radius in [0.0, -1.0, f64::NAN, 5e-324] {
            let (status, cause) = fault(&callback(&h), &[1.0, 1.0], radius);
            assert!(status == Status::InvalidArgument && cause.contains("radius"));
        }
        let (status, cause) = fault(&callback(&h), &[1.0, f64::NAN], 1.0);
        assert!(status == Status::NotFinite && cause.contains("g[1]"));
        let (status, cause) = fault(&operator(2, |_| vec![0.0, f64::NAN]), &[1.0, 1.0], 1.0);
        assert!(status == Status::NotFinite && cause.contains("product"));
    }
}

#[test]
fn an_infinite_radius_is_a_linear_solve() {
    let random = &mut Random(1);
    let (h, x) = (definite(30, 50.0, random), random.normals(30));
    for method in STEP_METHODS {
        let (d, report) = take_step(
            &mut Solver::new(method),
            &callback(&h),
            &scaled(-1.0, &times(&h, &x)),
            f64::INFINITY,
        );
        assert!(
            report.status == Status::Ok
                && !report.on_boundary
                && distance(&d, &x) < 1e-4 * norm(&x),
            "{method}"
        );
    }
    assert_value(&STEP_METHODS, &vec![vec![1.0; 2]; 2], &[1.0, 1.0], f64::INFINITY, -0.5);
}

#[test]
fn an_infinite_radius_without_a_minimum_is_unbounded() {
    let status = |method, values: &[f64], g: &[f64]| {
        let (d, report) =
            take_step(&mut Solver::new(method), &callback(&diagonal(values)), g, f64::INFINITY);
        assert!(d.iter().all(|d| d.is_finite()));
        report.status
    };
    for method in STEP_METHODS {
        assert_eq!(status(method, &[2.0, -1.0], &[1.0, 1.0]), Status::Unbounded, "{method}");
        assert_eq!(status(method, &[2.0, 0.0], &[1.0, 1.0]), Status::Unbounded, "{method}");
    }
    for method in GLOBAL_METHODS {
        assert_eq!(status(method, &[2.0, -1.0], &[1.0, 0.0]), Status::Unbounded, "{method}");
    }
}

#[test]
fn extreme_radii_and_scales_give_the_closed_form() {
    for method in STEP_METHODS {
        for (h, g, radius, expected) in [
            (2.0, 1.0, 1e-100, 1e-100),
            (2.0, 1.0, 1e300, 0.5),
            (2e150, 1e150, 0.25, 0.25),
            (2e-150, 1e-150, 9.0, 0.5),
            (1e200, 1e100, 1.0, 1e-100),
        ] {
            let (d, report) = take_step(
                &mut Solver::new(method),
                &callback(&diagonal(&[h, h])),
                &[-0.6 * g, -0.8 * g],
                radius,
            );
            assert_eq!(report.status, Status::Ok, "{method} {h} {radius}");
            assert!(
                distance(&scaled(1.0 / expected, &d), &[0.6, 0.8]) < 1e-6,
                "{method} {h} {radius}: {d:?}"
            );
        }
    }
}
