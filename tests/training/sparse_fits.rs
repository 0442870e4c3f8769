//! Lassos, groups and the multinomial on drawn tables, judged by the conditions for a minimum.

use fastrand::Rng;
use trsolve::{Along, Grid, Groups, Loss, Matrix, Method, Model, Solver, Status, Trainer};

use crate::{Sample, assert_close, tight};

/// Tall, square or wide; dense or sparse; with a repeated column, an empty one and one far from zero.
fn draw(random: &mut Rng) -> (Sample, Matrix, Vec<f64>) {
    let [m, n] = [[200, 12], [60, 60], [25, 300]][random.usize(..3)];
    let (density, common) = ([1.0, 0.3, 0.03][random.usize(..3)], f64::from(random.u8(..3)));
    let mut row = |_| {
        let shared = common * (random.f64() - 0.5);
        let entry = |_| f64::from(random.f64() < density) * (random.f64() - 0.5 + shared);
        let mut row: Vec<f64> = (0..n).map(entry).collect();
        (row[1], row[2], row[3]) = (row[0], 0.0, row[3] + 50.0);
        row
    };
    let rows: Vec<Vec<f64>> = (0..m).map(&mut row).collect();
    let y = rows.iter().map(|row| row[..8].iter().sum::<f64>() + 0.3 * random.f64()).collect();
    let x = Matrix::from_rows(m, n, |i| {
        let entries = (0..).zip(rows[i].iter().copied()).filter(|it| it.1 != 0.0);
        entries.collect::<Vec<_>>().into_iter()
    });
    let weight = (0..m).map(|i| if i < 4 { 1.0 } else { f64::from(random.u8(..4)) }).collect();
    (Sample { rows, y }, x.unwrap(), weight)
}

/// The longest entry of the shortest subgradient, by its definition.
fn violation(trainer: &Trainer, sample: &Sample, weight: &[f64], model: &Model) -> f64 {
    let outputs: Vec<_> = (0..model.outputs()).map(|k| model.weights(k).unwrap()).collect();
    let mut gradients = vec![vec![0.0; model.columns() + 1]; outputs.len()];
    for ((row, &y), weight) in sample.rows.iter().zip(&sample.y).zip(weight) {
        let score =
            |(w, b): &(&[f64], f64)| b + row.iter().zip(*w).map(|(x, w)| x * w).sum::<f64>();
        let z: Vec<f64> = outputs.iter().map(score).collect();
        for (k, gradient) in gradients.iter_mut().enumerate() {
            let slope = match trainer.criterion.loss {
                Loss::Squared => 2.0 * (z[0] - y),
                _ => {
                    1.0 / z.iter().map(|it| (it - z[k]).exp()).sum::<f64>()
                        - f64::from(y == k as f64)
                }
            };
            gradient
                .iter_mut()
                .zip(row.iter().chain(&[1.0]))
                .for_each(|(g, x)| *g += weight * slope * x);
        }
    }
    // The largest of several numbers passes over NaN.
    assert!(gradients.iter().flatten().all(|g| g.is_finite()), "{gradients:?}");
    let (l1, l2) = (trainer.sparsity.l1, trainer.criterion.l2);
    let of_output = |(gradient, (w, _)): (&Vec<f64>, &(&[f64], f64))| {
        let entry = |(g, &w): (&f64, &f64)| match w {
            0.0 => g.abs() - l1,
            _ => (g + l2 * w + l1.copysign(w)).abs(),
        };
        gradient.iter().zip(*w).map(entry).fold(gradient[w.len()].abs(), f64::max)
    };
    gradients.iter().zip(&outputs).map(of_output).fold(0.0, f64::max)
}

fn with_intercept(loss: Loss, l1: f64, l2: f64) -> Trainer {
    let mut trainer = Trainer::new(loss);
    (trainer.criterion.intercept, trainer.sparsity.l1, trainer.criterion.l2) = (true, l1, l2);
    trainer
}

fn very_tight(method: Method) -> Solver<'static> {
    let mut solver = Solver::new(method);
    (solver.settings.tolerance, solver.settings.absolute_tolerance) = (Some(0.0), 1e-6);
    solver
}

#[test]
fn every_point_of_a_lasso_path_is_a_minimum() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (sample, x, weight) = draw(random);
        let mut trainer = with_intercept(Loss::Squared, 0.0, [0.0, 0.0, 0.3][random.usize(..3)]);
        let (solver, grid) = (&mut very_tight(Method::Auto), (Along::L1, Grid::Points(25)));
        let path = trainer.path(solver, &x, &sample.y, Some(&weight), grid, 0).unwrap();
        assert_eq!(solver.report().status, Status::Ok, "{seed}: {}", solver.report().reason);
        for point in path.points {
            trainer.sparsity.l1 = point.value;
            let violation = violation(&trainer, &sample, &weight, &point.model);
            assert!(violation < 2e-6, "{seed}: {violation} at {}", point.value);
        }
    }
}

#[test]
fn folds_that_share_products_predict_as_separate_fits_do() {
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let (sample, x, weight) = draw(random);
        let trainer = with_intercept(Loss::Squared, [0.0, 0.2][random.usize(..2)], 0.5);
        let [shared, separate] = [Method::Auto, Method::Newton].map(|method| {
            let solver = &mut very_tight(method);
            trainer.cross_validate(solver, &x, &sample.y, Some(&weight), 4).unwrap().predictions
        });
        assert!(shared.iter().zip(separate).all(|(a, b)| (a - b).abs() < 1e-4), "{seed}");
    }
}

#[test]
fn the_multinomial_is_minimised_by_its_dual_and_by_coordinates() {
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let (mut sample, x, weight) = draw(random);
        let classes = random.usize(3..=4);
        for (i, y) in sample.y.iter_mut().enumerate() {
            *y = (if i < 4 { i } else { (3.0 * *y) as usize } % classes) as f64;
        }
        for (method, l1, l2) in [(Method::Dual, 0.0, 1.0), (Method::Coordinate, 0.5, 0.0)] {
            let (trainer, solver) =
                (with_intercept(Loss::Multinomial, l1, l2), &mut very_tight(method));
            let model = trainer.train(solver, &x, &sample.y, Some(&weight)).unwrap();
            let violation = violation(&trainer, &sample, &weight, &model);
            assert!(violation < 2e-6, "{seed} {method}: {violation}");
        }
    }
}

#[test]
fn many_classes_of_sparse_rows_take_few_passes() {
    let word = |i: usize, k: usize| (i % 12 * 40 + (i * 31 + k * k * 7) % [60, 900][k % 2]) as u32;
    let x = Matrix::from_rows(600, 1400, |i| (0..16).map(move |k| (word(i, k), 0.25))).unwrap();
    let y: Vec<f64> = (0..600).map(|i| f64::from(i % 12)).collect();
    for l1 in [0.0, 0.5] {
        let (trainer, mut solver) =
            (with_intercept(Loss::Multinomial, l1, 1.0 - 2.0 * l1), Solver::new(Method::Auto));
        trainer.train(&mut solver, &x, &y, None).unwrap();
        let report = solver.report();
        let method = if l1 > 0.0 { Method::Coordinate } else { Method::Dual };
        assert!(
            report.status == Status::Ok && report.method == Some(method) && report.passes < 150,
            "{report:?}"
        );
    }
}

/// The least of ½‖x − v‖² + Σ‖x_g‖, which an identity matrix and the squared loss pose.
fn shrunk(v: &[f64], groups: &[Vec<i64>]) -> Vec<f64> {
    let ends = groups.iter().scan(0, |end, group| Some((*end += group.len() as i64, *end).1));
    let mut trainer = Trainer::new(Loss::Squared);
    (trainer.criterion.c, trainer.criterion.l2, trainer.sparsity.l1) = (0.5, 0.0, 1.0);
    let start: Vec<i64> = [0].into_iter().chain(ends).collect();
    trainer.sparsity.groups = Some(Groups::new(&start, &groups.concat(), None).unwrap());
    let x = Matrix::from_rows(v.len(), v.len(), |i| [(i as u32, 1.0)].into_iter()).unwrap();
    let solver = &mut tight(Method::Auto);
    let model = trainer.train(solver, &x, v, None).unwrap();
    assert_eq!(solver.report().status, Status::Ok);
    model.weights(0).unwrap().0.to_vec()
}

#[test]
fn a_long_chain_of_groups_leaves_only_its_peaks() {
    // Variable j is in the groups j − 1 and j. A peak's neighbours are zero in their other groups.
    let v: Vec<f64> = (0..20_000).map(|j| if j % 100 == 50 { 5.0 } else { 0.5 }).collect();
    let x = shrunk(&v, &(0..19_999).map(|j| vec![j, j + 1]).collect::<Vec<_>>());
    assert!((0..v.len()).all(|j| if v[j] == 5.0 {
        (x[j] - 3.0).abs() < 1e-8
    } else {
        x[j] == 0.0
    }));
}

#[test]
fn classes_that_barely_overlap_have_a_minimum() {
    for (overlap, intercept) in [(1e-9, false), (1e-9, true), (1e-12, false), (1e-6, true)] {
        let rows = [-3.0, -2.0, -1.0, overlap, -overlap, 1.0, 2.0, 3.0].map(|x| vec![x]).to_vec();
        let sample = Sample { rows, y: (0..8).map(|i| f64::from(i / 4)).collect() };
        let (mut trainer, mut solver) = (Trainer::new(Loss::Logistic), Solver::new(Method::Auto));
        (trainer.criterion.l2, trainer.criterion.intercept) = (0.0, intercept);
        let model = trainer.train(&mut solver, &sample.x(), &sample.y, None).unwrap();
        // f′ is close to overlap − 2·exp(−w).
        let error = model.weights(0).unwrap().0[0] - (2.0 / overlap).ln();
        assert!(solver.report().status == Status::Ok && error.abs() < 0.5, "{overlap}: {error}");
    }
}

#[test]
fn a_lasso_that_is_all_but_a_linear_program_takes_few_iterations() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let (sample, ..) = draw(random);
        let (loss, scale) = [(Loss::Huber, 1e7), (Loss::SquaredHinge, 1.0)][seed as usize % 2];
        let middle = sample.y.iter().sum::<f64>() / sample.y.len() as f64;
        let target = |y: &f64| if loss == Loss::Huber { scale * y } else { f64::from(*y > middle) };
        let y: Vec<f64> = sample.y.iter().map(target).collect();
        let (mut trainer, mut solver) = (with_intercept(loss, 1.0, 0.0), Solver::new(Method::Auto));
        (trainer.criterion.c, solver.settings.max_iterations) =
            (if scale > 1.0 { 1.0 } else { 1e5 }, Some(1000));
        let model = trainer.train(&mut solver, &sample.x(), &y, None).unwrap();
        assert_eq!(solver.report().status, Status::Ok, "{seed}: {:?}", solver.report());
        assert_eq!(model.weights(0).unwrap().0[2], 0.0, "{seed}");
    }
}

#[test]
fn empty_columns_change_no_model_of_a_path() {
    let sample = Sample::new(60, 8, &[0.0, 1.0, 2.0]);
    let spaced = Matrix::from_rows(60, 80_000, |i| {
        (0..8).map(|j| (j as u32 * 9_999, sample.rows[i][j])).collect::<Vec<_>>().into_iter()
    });
    let (spaced, grid) = (spaced.unwrap(), (Along::L1, Grid::Values(&[3.0, 0.5])));
    for loss in [Loss::Squared, Loss::Multinomial] {
        let path = |x: &Matrix| {
            with_intercept(loss, 0.0, 0.1)
                .path(&mut tight(Method::Auto), x, &sample.y, None, grid, 3)
                .unwrap()
        };
        for (wide, narrow) in path(&spaced).points.iter().zip(path(&sample.x()).points) {
            assert_eq!(wide.model.columns(), 80_000);
            assert_close(
                &wide.model.scores(&spaced).unwrap(),
                &narrow.model.scores(&sample.x()).unwrap(),
            );
            assert_close(&[wide.loss], &[narrow.loss]);
        }
    }
}

#[test]
fn one_huge_row_or_column_does_not_hide_the_rest_from_least_squares() {
    for (size, is_row) in [1e8, 1e10, 1e11].into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let (m, n) = if is_row { (40, 4) } else { (6, 30) };
        let mut sample = Sample::new(m, n, &[0.0, 1.0]);
        for (i, row) in sample.rows.iter_mut().enumerate() {
            match is_row {
                true if i == 0 => (0..n).for_each(|j| row[j] = size * [1.0, -1.0][j % 2]),
                true => {}
                false => row[0] = size * (1.0 + i as f64),
            }
            // The weights (0, 1, 1, 0, …) fit every row.
            sample.y[i] = row[1] + row[2];
        }
        let (mut trainer, mut solver, x) =
            (Trainer::new(Loss::Squared), Solver::new(Method::Auto), sample.x());
        trainer.criterion.l2 = 0.0;
        let z = trainer.train(&mut solver, &x, &sample.y, None).unwrap().predict(&x).unwrap();
        let is_right = z.iter().zip(&sample.y).all(|(z, y)| (z - y).abs() < 1e-3);
        let report = solver.report();
        assert!(is_right && report.status == Status::Ok, "{size} {is_row}: {z:?} {report:?}");
    }
}

#[test]
fn classes_with_no_columns_are_fitted_and_cross_validated() {
    let x = trsolve::Matrix::dense(6, 0, &[], trsolve::Layout::default()).unwrap();
    let (y, trainer) = ([0.0, 1.0, 2.0, 0.0, 1.0, 2.0], Trainer::new(Loss::Multinomial));
    let mut solver = trsolve::Solver::new(trsolve::Method::Auto);
    let model = trainer.train(&mut solver, &x, &y, None).unwrap();
    assert!(model.probabilities(&x).unwrap().iter().all(|p| (3.0 * p - 1.0).abs() < 1e-15));
    let found = trainer.cross_validate(&mut solver, &x, &y, None, 2).unwrap();
    assert!((3.0 * found.score - 1.0).abs() < 1e-15);
}
