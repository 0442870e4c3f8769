//! That the model is the one asked for.

use trsolve::{Criterion, Layout, Loss, Matrix, Method, Objective, Status, Trainer};

use crate::{DATA_METHODS, Sample, assert_close, assert_same_model, converged, logistic, tight};

#[test]
fn each_output_is_stationary_for_its_class_against_the_rest() {
    for labels in [&[8.0, -3.0][..], &[40.0, -7.0, 5e12, 0.0]] {
        let sample = Sample::new(120, 6, labels);
        let mut trainer = logistic();
        trainer.criterion.c = 0.5;
        trainer.class_weights.insert(labels[1] as i64, 4.0);
        for method in DATA_METHODS {
            let model = sample.fit(&trainer, method, None);
            let mut sorted = labels.to_vec();
            sorted.sort_by(f64::total_cmp);
            assert_eq!(model.labels(), sorted);
            let positives = &sorted[usize::from(labels.len() == 2)..];
            for (output, &positive) in positives.iter().enumerate() {
                let w = model.weights(output).unwrap().0;
                let mut pull = vec![0.0; w.len()];
                for (row, &y) in sample.rows.iter().zip(&sample.y) {
                    let side = if y == positive { 1.0 } else { -1.0 };
                    let is_weighted = y == labels[1] && (y == positive || labels.len() == 2);
                    let z: f64 = row.iter().zip(w).map(|(x, w)| x * w).sum();
                    let force =
                        if is_weighted { 2.0 } else { 0.5 } * side / (1.0 + (side * z).exp());
                    pull.iter_mut().zip(row).for_each(|(pull, x)| *pull += force * x);
                }
                assert_close(w, &pull);
            }
        }
    }
}

#[test]
fn ridge_regression_on_one_feature_has_its_closed_form() {
    let sample = Sample { rows: vec![vec![1.0], vec![2.0], vec![-3.0]], y: vec![0.5, 2.5, -1.0] };
    for method in DATA_METHODS {
        let model = sample.fit(&Trainer::new(Loss::Squared), method, None);
        let w = 2.0 * 8.5 / (1.0 + 2.0 * 14.0);
        assert!(model.labels().is_empty());
        assert_close(&model.predict(&sample.x()).unwrap(), &[w, 2.0 * w, -3.0 * w]);
    }
}

#[test]
fn the_intercept_is_not_penalised() {
    let sample = Sample { rows: vec![vec![]; 10], y: [&[1.0; 7][..], &[0.0; 3]].concat() };
    for method in DATA_METHODS.into_iter().filter(|&method| method != Method::Dual) {
        for c in [1e-6, 1.0, 1e6] {
            let mut trainer = logistic();
            (trainer.criterion.c, trainer.criterion.intercept) = (c, true);
            let b = sample.fit(&trainer, method, None).weights(0).unwrap().1;
            assert_close(&[b], &[(7.0_f64 / 3.0).ln()]);
        }
    }
}

#[test]
fn a_weight_of_three_is_three_copies_and_of_zero_none() {
    let mut sample = Sample::new(60, 5, &[1.0, 2.0, 3.0]);
    sample.y[1] = 99.0;
    let mut weight = vec![1.0; 60];
    (weight[0], weight[1]) = (3.0, 0.0);
    let copied = sample.pick([0, 0, 0].into_iter().chain(2..60));
    for trainer in [logistic(), Trainer::new(Loss::SquaredHinge)] {
        for method in DATA_METHODS {
            let weighted = sample.fit(&trainer, method, Some(&weight));
            assert_same_model(&weighted, &copied.fit(&trainer, method, None));
        }
    }
}

#[test]
fn balancing_gives_every_class_the_same_weight_in_every_problem() {
    for (classes, draws) in [(2.0, &[1.0, 2.0, 2.0][..]), (3.0, &[1.0, 2.0, 2.0, 2.0, 3.0])] {
        let mut sample = Sample::new(60, 5, draws);
        sample.y[0] = 99.0;
        let weight: Vec<f64> = (0..60).map(|i| f64::from(i % 4)).collect();
        let of_class = |label| (0..60).filter(|&i| sample.y[i] == label).map(|i| weight[i]).sum();
        let balanced =
            |i: usize| weight[i] * 90.0 / (classes * f64::max(of_class(sample.y[i]), 1.0));
        let balanced: Vec<f64> = (0..60).map(balanced).collect();
        let mut trainer = logistic();
        trainer.class_weights.insert(1, 3.0);
        let expected = sample.fit(&trainer, Method::Auto, Some(&balanced));
        trainer.balanced = true;
        assert_same_model(&sample.fit(&trainer, Method::Auto, Some(&weight)), &expected);
    }
}

#[test]
fn the_order_of_rows_changes_nothing() {
    for labels in [&[2.0, 1.0][..], &[3.0, 1.0, 2.0]] {
        let sample = Sample::new(60, 5, labels);
        for method in DATA_METHODS {
            let expected = sample.fit(&logistic(), method, None);
            for &label in labels {
                let first = sample.y.iter().position(|&y| y == label).unwrap();
                let shuffled = sample.pick((0..60).map(|i| (first + 7 * i) % 60));
                assert_same_model(&shuffled.fit(&logistic(), method, None), &expected);
            }
        }
    }
}

#[test]
fn a_warm_start_at_the_optimum_takes_no_iteration() {
    let sample = Sample::new(80, 5, &[1.0, -1.0]);
    let f =
        Objective::from_data(&sample.x(), &sample.y, None, Criterion::new(Loss::Logistic)).unwrap();
    for method in DATA_METHODS {
        let mut w = sample.fit(&logistic(), method, None).weights(0).unwrap().0.to_vec();
        let report = tight(method).minimize(&f, &mut w).unwrap();
        assert_eq!((report.status, report.iterations), (Status::Ok, 0), "{method}");
    }
}

#[test]
fn every_layout_of_the_rows_gives_the_same_model() {
    let sample = Sample {
        rows: vec![vec![1.0, 0.0], vec![0.5, -2.0], vec![0.0, 3.0]],
        y: vec![1.0, 0.0, 1.0],
    };
    let (mut by_column, mut one_based) = (Layout::default(), Layout::default());
    (by_column.by_column, one_based.one_based) = (true, true);
    let forms = [
        Matrix::csr(
            3,
            2,
            &[0_i32, 1, 3, 4],
            &[0, 0, 1, 1],
            &[1.0, 0.5, -2.0, 3.0],
            Layout::default(),
        ),
        Matrix::csr(3, 2, &[1_i64, 2, 4, 5], &[1, 2, 1, 2], &[1.0_f32, -2.0, 0.5, 3.0], one_based),
        Matrix::csr(3, 2, &[0_i64, 2, 4], &[1, 0, 1, 2], &[0.5, 1.0, -2.0, 3.0], by_column),
    ];
    for x in forms {
        let model = converged(&logistic(), Method::Auto, &x.unwrap(), &sample.y, None);
        assert_same_model(&model, &sample.fit(&logistic(), Method::Auto, None));
    }
}

#[test]
fn widening_adds_weights_of_zero() {
    let sample = Sample::new(40, 3, &[0.0, 1.0]);
    for method in DATA_METHODS {
        let wide = converged(&logistic(), method, &sample.x().widened(5).unwrap(), &sample.y, None);
        let narrow = sample.fit(&logistic(), method, None);
        assert_close(
            wide.weights(0).unwrap().0,
            &[narrow.weights(0).unwrap().0, &[0.0; 2]].concat(),
        );
    }
}
