//! A Hessian that is given as a matrix.

use std::sync::Mutex;

use trsolve::{Layout, Method, Objective, Preconditioner, Solver, Status};

use crate::functions::*;
use crate::support::*;

/// 1 + Σ kᵢ·cosh(xᵢ − xᵢ₋₁ − 1) with x₋₁ = 0, which is least at xᵢ = i + 1. `filled` gets the point
/// of each Hessian, and `skew` multiplies its entries above the diagonal.
fn springs(n: usize, skew: f64, filled: &Mutex<Dense>) -> Objective<'_> {
    let stiffness = move |i: usize| if i < n { 10f64.powi(i as i32 % 4) } else { 0.0 };
    let stretch = |x: &[f64], i: usize| {
        x.get(i).map_or(0.0, |end| end - x.get(i.wrapping_sub(1)).unwrap_or(&0.0) - 1.0)
    };
    let mut f = Objective::from_fn(n, move |x, gradient| {
        let force = |i: usize| stiffness(i) * stretch(x, i).sinh();
        gradient.into_iter().for_each(|g| (0..n).for_each(|i| g[i] = force(i) - force(i + 1)));
        Ok((0..n).map(|i| stiffness(i) * (stretch(x, i).cosh() - 1.0)).sum::<f64>() + 1.0)
    });
    let (start, index) = tridiagonal_pattern(n);
    let entries = move |x: &[f64], values: &mut [f64]| {
        filled.lock().unwrap().push(x.to_vec());
        let bend = |i: usize| stiffness(i) * stretch(x, i).cosh();
        let rows = (0..n).flat_map(|i| [bend(i) + bend(i + 1), -skew * bend(i + 1), -bend(i + 1)]);
        values.iter_mut().zip(rows).for_each(|(value, entry)| *value = entry);
        Ok(())
    };
    f.set_hessian_matrix(Some((&start, &index)), Layout::default(), entries).unwrap();
    f
}

fn is_answer(x: &[f64]) -> bool {
    x.iter().zip(1..).all(|(x, i)| (x - f64::from(i)).abs() < 1e-3)
}

#[test]
fn every_minimiser_takes_one_and_counts_its_fills() {
    for setup in setups() {
        let filled = Mutex::default();
        let (x, report, _) = setup.run(&springs(3, 1.0, &filled), &[0.0; 3]);
        assert!(report.status == Status::Ok && is_answer(&x), "{setup}: {report:?}");
        assert_eq!(report.hessians, filled.lock().unwrap().len() as u64, "{setup}");
    }
}

#[test]
fn tron_fills_it_once_a_point_and_factors_save_products() {
    let products = |step: Method, preconditioner: Preconditioner| {
        let (setup, filled) = (Setup::new(Method::Tron), Mutex::default());
        let setup = setup.with(|s| (s.step, s.preconditioner) = (step, preconditioner));
        let (x, report, _) = setup.run(&springs(600, 1.0, &filled), &[0.0; 600]);
        assert!(
            report.status == Status::Ok && is_answer(&x),
            "{setup} {preconditioner}: {report:?}"
        );
        assert!(filled.lock().unwrap().windows(2).all(|pair| pair[0] != pair[1]));
        report.products
    };
    let plain = products(Method::Lanczos, Preconditioner::None);
    assert!(products(Method::Lanczos, Preconditioner::Diagonal) < plain);
    assert!(products(Method::Auto, Preconditioner::Cholesky) < plain / 20);
    assert!(products(Method::Exact, Preconditioner::Auto) < plain / 4);
    assert!(products(Method::Auto, Preconditioner::Auto) < plain / 2);
}

#[test]
fn a_wrong_one_is_named() {
    let filled = Mutex::default();
    springs(5, 1.0, &filled).check_derivatives(&[0.3; 5], 1e-5).unwrap();
    let error =
        Solver::new(Method::Auto).minimize(&springs(5, 2.0, &filled), &mut [0.0; 5]).unwrap_err();
    assert_eq!(error.status(), Status::NotSymmetric);

    let mut f = springs(2, 1.0, &filled);
    f.set_hessian_matrix(None, Layout::default(), |_, values| {
        values.fill(1.0);
        Ok(())
    })
    .unwrap();
    assert!(
        f.check_derivatives(&[0.0; 2], 1e-5)
            .unwrap_err()
            .to_string()
            .contains("Hessian callback is wrong")
    );
    let error = f.set_hessian_matrix(Some((&[0, 1, 2], &[0, 2])), Layout::default(), |_, _| Ok(()));
    assert!(error.unwrap_err().to_string().contains("index[1]"));
}
