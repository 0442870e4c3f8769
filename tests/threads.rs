//! The dual on two threads. A program of its own, since the thread count is global.

use trsolve::{Criterion, Loss, Matrix, Method, Objective, Solver, Status};

const ROWS: usize = 1500;
const COLUMNS: usize = 130_001;

/// So wide that threads share its sweeps. A tenth of the columns have one entry, and are merged.
fn row(i: usize, value: fn(usize) -> f64) -> Vec<(u32, f64)> {
    let mut random = fastrand::Rng::with_seed(i as u64);
    let length = if i % 100 == 1 { i % 3 } else { 300 };
    (0..length).map(|k| ((k * 433 + random.usize(..433)) as u32, value(k))).collect()
}

fn fit(f: &Objective, adjust: impl Fn(&mut Solver)) -> (Status, Vec<f64>) {
    let (mut solver, mut x) = (Solver::new(Method::Dual), vec![0.0; f.variables()]);
    adjust(&mut solver);
    (solver.minimize(f, &mut x).unwrap().status, x)
}

/// ‖∇f‖∞ of the logistic objective with c = l2 = 1, by its definition.
fn largest_slope(x: &[f64], value: fn(usize) -> f64, y: &[f64], weight: &[f64]) -> f64 {
    let mut gradient = [&x[..COLUMNS], &[0.0]].concat();
    for i in 0..ROWS {
        let entries = [row(i, value), vec![(COLUMNS as u32, 1.0)]].concat();
        let z: f64 = entries.iter().map(|&(j, value)| value * x[j as usize]).sum();
        let slope = -weight[i] * y[i] / (1.0 + (y[i] * z).exp());
        entries.iter().for_each(|&(j, value)| gradient[j as usize] += slope * value);
    }
    gradient.iter().fold(0.0, |most, slope| slope.abs().max(most))
}

#[test]
fn shared_sweeps_find_the_minimum_with_the_same_bits_however_the_threads_run() {
    trsolve::set_threads(2).unwrap();
    let y: Vec<f64> = (0..ROWS).map(|i| if i % 4 == 0 { 1.0 } else { -1.0 }).collect();
    let weight: Vec<f64> = (0..ROWS).map(|i| (i % 3) as f64).collect();
    let mut criterion = Criterion::new(Loss::Logistic);
    criterion.intercept = true;
    // One for each way of storing values.
    let values: [fn(usize) -> f64; 4] =
        [|_| 0.1, |k| (1 + k % 2) as f64, |k| (k % 2) as f64 - 0.25, |k| 1.0 / (1 + k) as f64];
    for value in values {
        let matrix = Matrix::from_rows(ROWS, COLUMNS, |i| row(i, value).into_iter()).unwrap();
        let f = Objective::from_data(&matrix, &y, Some(&weight), criterion).unwrap();
        let tight = || fit(&f, |solver| solver.settings.tolerance = Some(1e-9));
        let (status, x) = tight();
        assert!(status == Status::Ok && largest_slope(&x, value, &y, &weight) < 1e-6);

        // Only one of these gets the pool, and it has to share the cores.
        std::thread::scope(|scope| {
            (0..3).for_each(|_| _ = scope.spawn(|| assert!(tight().1 == x)));
        });

        // With no memory for the halves, one thread makes the same visits but for rounding.
        let [shared, alone] = [1 << 30, 0].map(|bytes| {
            let brief = |solver: &mut Solver| {
                (solver.settings.max_iterations, solver.settings.max_memory) = (Some(1), bytes);
            };
            fit(&f, brief).1
        });
        assert!(shared != alone && shared.iter().zip(alone).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}
