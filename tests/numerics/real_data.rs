//! Steps on the public data in `TRSOLVE_DATA`, with the residual recomputed by a plain loop.

use std::io::Read;
use std::path::PathBuf;

use trsolve::{
    Criterion, Loss, Matrix, Method, Objective, Operator, Preconditioner, Solver, Status,
};

use crate::support::*;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("TRSOLVE_DATA").expect("TRSOLVE_DATA is set")).join(name)
}

/// The rows of a LIBSVM file, with the first half of its classes positive.
fn text(name: &str) -> (Sparse, Vec<f64>) {
    let (file, mut text) =
        (std::fs::File::open(path(&format!("libsvm/{name}.svm.xz"))).unwrap(), String::new());
    lzma_rust2::XzReader::new(std::io::BufReader::new(file), true)
        .read_to_string(&mut text)
        .unwrap();
    let entry = |word: &str| {
        word.split_once(':')
            .map(|(j, value)| (j.parse::<usize>().unwrap() - 1, value.parse().unwrap()))
    };
    let rows: Vec<Vec<_>> =
        text.lines().map(|line| line.split(' ').filter_map(entry).collect()).collect();
    let classes: Vec<u32> =
        text.lines().map(|line| line.split(' ').next().unwrap().parse().unwrap()).collect();
    let half = classes.iter().max().unwrap() / 2;
    let columns = 1 + rows.iter().flatten().map(|entry| entry.0).max().unwrap();
    (
        Sparse { columns, rows },
        classes.iter().map(|&class| if class <= half { 1.0 } else { -1.0 }).collect(),
    )
}

#[test]
#[ignore = "needs TRSOLVE_DATA"]
fn needs_data_mscg_and_auto_meet_their_tolerance_on_the_papers_problems() {
    for name in ["classic", "hitech", "k1b", "la12"] {
        let (x, y) = text(name);
        let f =
            Objective::from_data(&x.matrix(), &y, None, Criterion::new(Loss::Logistic)).unwrap();
        let (w, mut g) = (Random(27).normals(x.columns), vec![0.0; x.columns]);
        f.evaluate(&w, Some(&mut g)).unwrap();
        let h = Operator::from_hessian(&f, &w).unwrap();
        let curvature: Vec<f64> =
            x.times(&w).iter().map(|z| 0.25 / (0.5 * z).cosh().powi(2)).collect();
        let product = |d: &[f64]| {
            plus(
                d,
                1.0,
                &x.transposed_times(
                    &x.times(d).iter().zip(&curvature).map(|(z, c)| z * c).collect::<Vec<_>>(),
                ),
            )
        };
        let radii = [0.1, 1.0, 10.0, 100.0, 1e3, 1e4].map(|radius| (radius, 1e-4));
        for (radius, tolerance) in radii.into_iter().chain([(10.0, 1e-10)]) {
            let methods: &[Method] = if tolerance < 1e-4 {
                &[Method::Mscg, Method::Auto, Method::Subspace, Method::Pg, Method::Apg]
            } else {
                &[Method::Mscg, Method::Auto]
            };
            for &method in methods {
                let mut solver = Solver::new(method);
                solver.settings.tolerance = Some(tolerance);
                let (d, report) = take_step(&mut solver, &h, &g, radius);
                assert_eq!(report.status, Status::Ok, "{method} on {name} at {radius}");
                assert!(
                    relative_residual(&product(&d), &g, radius, &d) <= 1.001 * tolerance,
                    "{method} on {name} at {radius}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs TRSOLVE_DATA"]
fn needs_data_a_stiff_matrix_takes_a_factor_or_a_preconditioner() {
    let h = Operator::from_matrix(
        &Matrix::read_market(path("matrices/bcsstk18.mtx.xz").as_path()).unwrap(),
    )
    .unwrap();
    let (g, mut solver) = (Random(28).normals(h.size()), Solver::new(Method::Auto));
    solver.settings.max_products = 300;
    let (d, report) = take_step(&mut solver, &h, &g, 10.0);
    assert_eq!((report.status, report.method), (Status::Ok, Some(Method::Exact)));
    let mut product = vec![0.0; d.len()];
    h.apply(&d, &mut product).unwrap();
    assert!(relative_residual(&product, &g, 10.0, &d) <= 1.001e-6);

    let mut solver = Solver::new(Method::Lanczos);
    solver.settings.max_products = 300;
    assert_eq!(take_step(&mut solver, &h, &g, 10.0).1.status, Status::LimitReached);
    for preconditioner in [Preconditioner::Diagonal, Preconditioner::Cholesky] {
        solver.settings.preconditioner = preconditioner;
        assert_eq!(take_step(&mut solver, &h, &g, 10.0).1.status, Status::Ok);
    }
}
