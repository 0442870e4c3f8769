//! Numbers at the edge of what a double holds, and arguments that are refused.

use trsolve::{Criterion, Layout, Loss, Matrix, Method, Objective, Solver, Status, Trainer};

use crate::two_weights::Descent;
use crate::{DATA_METHODS, Sample, logistic};

/// The objective at c = 1 and its gradient, for the logistic loss or the squared hinge.
fn by_definition(sample: &Sample, loss: Loss, w: &[f64]) -> (f64, Vec<f64>) {
    let (mut value, mut gradient) = (0.5 * (w[0] * w[0] + w[1] * w[1]), w.to_vec());
    for (row, y) in sample.rows.iter().zip(&sample.y) {
        let margin = y * (row[0] * w[0] + row[1] * w[1]);
        let short = (1.0 - margin).max(0.0);
        let (term, slope) = match loss {
            Loss::Logistic => ((-margin).exp().ln_1p(), -1.0 / (1.0 + margin.exp())),
            _ => (short * short, -2.0 * short),
        };
        value += term;
        gradient.iter_mut().zip(row).for_each(|(sum, x)| *sum += slope * y * x);
    }
    (value, gradient)
}

#[test]
fn extreme_features_are_fitted_with_a_true_status() {
    let one_huge = [[1e100, 1.0], [0.0, -1.0], [0.0, 2.0]];
    let tiny = [[3.7e-208, 0.0], [0.0, -1.0], [0.0, 2.0]];
    let all_huge = [[1.0, 1e78], [-1.0, 1e78], [2.0, 1e78]];
    let losses = [Loss::Logistic, Loss::SquaredHinge];
    for (loss, rows) in
        losses.into_iter().flat_map(|loss| [one_huge, tiny, all_huge].map(|it| (loss, it)))
    {
        let sample = Sample { rows: rows.map(Vec::from).to_vec(), y: vec![1.0, -1.0, 1.0] };
        let f = |w: &[f64]| by_definition(&sample, loss, w);
        let gradient_norm = |w: &[f64]| f(w).1[0].hypot(f(w).1[1]);
        let descent = Descent::new(f);
        for method in DATA_METHODS {
            let mut solver = Solver::new(method);
            solver.settings.max_seconds = 20.0;
            let case = format!("{method} {loss} {rows:?}");
            let model =
                Trainer::new(loss).train(&mut solver, &sample.x(), &sample.y, None).expect(&case);
            let (w, report) = (model.weights(0).unwrap().0, solver.report());
            descent.check(report.status, f(w).0, false, &case);

            assert!(report.seconds < 20.0, "{case}");
            let is_met = gradient_norm(w) <= 1e-4 * gradient_norm(&[0.0; 2]);
            assert!(is_met || report.status != Status::Ok, "{case}");
        }
    }
}

#[test]
fn a_margin_of_minus_a_thousand_does_not_overflow() {
    let x = Sample { rows: vec![vec![1000.0]], y: vec![-1.0] }.x();
    let f = Objective::from_data(&x, &[-1.0], None, Criterion::new(Loss::Logistic)).unwrap();
    let mut gradient = [0.0];
    assert_eq!(f.evaluate(&[1.0], Some(&mut gradient)).unwrap(), 1000.5);
    assert_eq!(gradient, [1001.0]);
}

#[test]
fn bad_compressed_rows_are_refused_by_position() {
    let faults = [
        ([0, 1, 2], [0, 2], "index[1]"),
        ([0, 1, 2], [-1, 0], "index[0]"),
        ([0, 3, 2], [0, 1], "start[2]"),
        ([0, 1, 3], [0, 1], "start[2]"),
    ];
    for (start, index, place) in faults {
        let error = Matrix::csr(2, 2, &start, &index, &[1.0, 1.0], Layout::default()).unwrap_err();
        assert!(error.to_string().contains(place), "{error}");
    }
}

#[test]
fn bad_arguments_are_refused_with_their_cause() {
    let x = Sample::new(3, 2, &[0.0, 1.0]).x();
    let refusal =
        |trainer: &Trainer, solver: &mut Solver, y: &[f64], weight: &[f64], cause: &str| {
            let error = trainer.train(solver, &x, y, Some(weight)).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
            assert_eq!(solver.report().status, error.status());
        };
    let (solver, y, ones) = (&mut Solver::new(Method::Auto), [0.0, 1.0, 1.0], [1.0; 3]);
    refusal(&logistic(), solver, &[4.0; 3], &ones, "only one class");
    refusal(&logistic(), solver, &[0.0, -0.0, 0.0], &ones, "only one class");
    refusal(&logistic(), solver, &y, &[0.0, 1.0, 1.0], "only one class");
    refusal(&logistic(), solver, &y, &[0.0; 3], "no row");
    refusal(&logistic(), solver, &[0.0, 1.5, 1.0], &ones, "y[1] is 1.5");
    refusal(&logistic(), solver, &[0.0, f64::NAN, 1.0], &ones, "y[1] is NaN");
    refusal(&logistic(), solver, &y[..2], &ones, "y has length 2");
    refusal(&logistic(), solver, &y, &[1.0, -1.0, 1.0], "weight[1]");
    for (loss, label, weight, cause) in [
        (Loss::Logistic, 2, 1.0, "no row has that label"),
        (Loss::Logistic, 1, -1.0, "weight of class 1 is -1"),
        (Loss::Squared, 1, 1.0, "has no classes"),
    ] {
        let mut trainer = Trainer::new(loss);
        trainer.class_weights.insert(label, weight);
        refusal(&trainer, solver, &y, &ones, cause);
    }
    refusal(&logistic(), &mut Solver::new(Method::Mscg), &y, &ones, "mscg");
    solver.split_variables(0, 2, |_| Ok(())).unwrap();
    refusal(&logistic(), solver, &y, &ones, "split");
}
