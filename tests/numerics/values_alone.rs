//! Functions without a gradient.

use trsolve::{Method, Objective, Solver, Status};

use crate::functions::*;
use crate::support::*;

#[track_caller]
fn assert_minimum(f: impl Fn(&[f64]) -> f64 + Sync, start: &[f64], answer: &[f64], error: f64) {
    let f = Objective::from_value(start.len(), |x| Ok(f(x)));
    for method in [Method::Auto, Method::Tron, Method::Lbfgs] {
        let (x, report, _) = Setup::new(method).run(&f, start);
        assert!(
            report.status == Status::Ok && distance(&x, answer) <= error,
            "{method}: {x:?} {report:?}"
        );
    }
}

#[test]
fn the_minimum_is_found_whatever_the_level_of_f() {
    let rosenbrock = Function::rosenbrock(1.0);
    for (scale, level, error) in
        [(1.0, 0.0, 1e-6), (1.0, 100.0, 1e-3), (1e-9, 0.0, 1e-6), (1e9, -1e9, 1e-4)]
    {
        assert_minimum(|x| scale * (rosenbrock.value)(x).0 + level, &[-1.2, 1.0], &[1.0; 2], error);
    }
    assert_minimum(|x| dot(x, x), &[3.0, -4.0], &[0.0; 2], 1e-8);
    assert_minimum(|x| x[0].cosh() + x[1].cosh(), &[3.0, 0.0], &[0.0; 2], 1e-5);
    assert_minimum(|x| x[0] * x[0] - 2.0 * x[0] + 1.0, &[5.0], &[1.0], 1e-6);
}

#[test]
fn the_minimum_is_found_whatever_the_units_and_the_origin() {
    for (unit, origin) in [(1.0, 0.0), (1e-6, 0.0), (1e6, 0.0), (1.0, 1e6)] {
        let f = |x: &[f64]| ((x[0] - origin) / unit).exp() - 2.0 * (x[0] - origin) / unit;
        assert_minimum(f, &[origin + 3.0 * unit], &[origin + 2f64.ln() * unit], 1e-5 * unit);
    }
}

#[test]
fn a_quadratic_of_many_variables_is_solved() {
    let random = &mut Random(51);
    let (h, answer) = (definite(30, 1e3, random), random.normals(30));
    let g = scaled(-1.0, &times(&h, &answer));
    assert_minimum(|x| model_value(&times(&h, x), &g, x), &[0.0; 30], &answer, 1e-3);
}

#[test]
fn differences_keep_to_the_bounds_and_the_domain() {
    let mut f = Objective::from_value(3, |x| {
        assert!(x[0] >= 1.0 && x[2] == 2.0, "{x:?}");
        Ok(x[0] * x[0] + x[1] - x[2] * x[1].ln())
    });
    f.set_bounds(Some(&[1.0, f64::NEG_INFINITY, 2.0]), Some(&[9.0, 50.0, 2.0])).unwrap();
    let mut x = [5.0, 1e-9, 0.0];
    assert_eq!(Solver::new(Method::Auto).minimize(&f, &mut x).unwrap().status, Status::Ok);
    assert!(x[0] == 1.0 && (x[1] - 2.0).abs() < 1e-5, "{x:?}");
}
