//! Default fits of random problems. `TRSOLVE_CASES` sets how many.

use std::ops::ControlFlow;

use fastrand::Rng;
use trsolve::{Loss, Method, Report, Solver, Status};

use crate::methods::DATA_METHODS;
use crate::reference::Fit;

const LOSSES: [Loss; 6] = [
    Loss::Logistic,
    Loss::SquaredHinge,
    Loss::Hinge,
    Loss::Squared,
    Loss::SquaredInsensitive,
    Loss::Absolute,
];

pub fn normal(random: &mut Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos()
}

pub fn power_of_ten(low: f64, high: f64, random: &mut Rng) -> f64 {
    10f64.powf(low + (high - low) * random.f64())
}

/// Tall or wide, sparse or dense, with columns of any scale and mean, and any weights and c.
fn random_fit(seed: u64) -> Fit {
    let random = &mut Rng::with_seed(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let (m, n) = (power_of_ten(0.7, 2.7, random) as usize, power_of_ten(0.0, 2.1, random) as usize);
    let (density, common) =
        ([1.0, 1.0, 0.3, 0.1][random.usize(..4)], [0.0, 0.0, 1.0, 10.0][random.usize(..4)]);
    let mut row = |_| {
        let shared = common * normal(random);
        (0..n).map(|_| if random.f64() < density { normal(random) + shared } else { 0.0 }).collect()
    };
    let mut rows: Vec<Vec<f64>> = (0..m).map(&mut row).collect();
    let truth: Vec<f64> = (0..n).map(|_| normal(random) / (n as f64 * density).sqrt()).collect();
    let (noise, offset) = (power_of_ten(-2.0, 0.5, random), normal(random));
    let score = |row: &Vec<f64>| {
        row.iter().zip(&truth).map(|(x, w)| x * w).sum::<f64>() + offset + noise * normal(random)
    };
    let mut y: Vec<f64> = rows.iter().map(score).collect();

    let (loss, intercept) = (LOSSES[random.usize(..6)], random.f64() < 0.6);
    if loss.classifies() {
        y.iter_mut().for_each(|y| *y = y.signum());
        (y[0], y[1]) = (1.0, -1.0);
    } else {
        let (scale, shift) = (
            power_of_ten(-0.5, 3.0, random),
            f64::from(random.bool()) * power_of_ten(0.0, 6.0, random),
        );
        y.iter_mut().for_each(|y| *y = scale * *y + shift);
    }
    let (spread, shifted_share) = (random.usize(..5), [0.0, 0.0, 0.2, 1.0][random.usize(..4)]);
    for j in 0..n {
        let scale = match spread {
            0 => 1.0,
            1 => power_of_ten(-2.0, 2.0, random),
            2 => power_of_ten(-2.0, 5.0, random),
            3 => power_of_ten(-5.0, 5.0, random),
            _ => {
                if j == 0 {
                    1e10
                } else {
                    1.0
                }
            }
        };
        let mean = f64::from(random.f64() < shifted_share)
            * power_of_ten(0.0, if intercept { 6.0 } else { 3.0 }, random);
        rows.iter_mut().for_each(|row| row[j] = scale * (row[j] + mean));
    }
    let mut fit = Fit::new(loss, intercept, rows, y);
    fit.criterion.c = power_of_ten(-3.0, 3.0, random);
    if random.bool() {
        fit.weight[2..]
            .fill_with(|| f64::from(random.f64() < 0.9) * power_of_ten(-2.0, 2.0, random));
    }
    fit
}

/// The report and f at the answer, unless the method refuses the fit. It stops at `most_passes`.
fn solve(fit: &Fit, method: Method, most_passes: u64) -> Option<(Report, f64)> {
    let (f, mut solver) = (fit.objective(), Solver::new(method));

    solver.set_progress(|report, _| {
        if report.passes > most_passes { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let mut x = vec![0.0; f.variables()];
    let report = solver
        .minimize(&f, &mut x)
        .inspect_err(|error| assert_eq!(error.status(), Status::InvalidArgument, "{error}"));
    Some((report.ok()?, fit.value(&x) - fit.rounding(&x)))
}

#[test]
fn default_fits_are_ok_at_the_minimum_and_auto_is_never_far_behind() {
    let cases: u64 = std::env::var("TRSOLVE_CASES").map_or(150, |text| text.parse().unwrap());
    let (mut wrong, mut slow) = (Vec::new(), Vec::new());
    for seed in 0..cases {
        let fit = random_fit(seed);
        let minimum = fit.minimum();
        let is_right = |(report, value): &(Report, f64)| {
            report.status == Status::Ok && *value <= (1.0 + 1e-4) * minimum
        };
        let auto = solve(&fit, Method::Auto, 30_000).unwrap();
        if !is_right(&auto) {
            wrong.push(format!("seed {seed}: the minimum is {minimum:e}, but {auto:?}"));
        }
        assert!(minimum <= (1.0 + 1e-5) * auto.1 + 1e-20, "seed {seed}: the reference is too high");
        let third = auto.0.passes.div_ceil(3) - 1;
        let mut named = DATA_METHODS[1..].iter().filter_map(|&method| solve(&fit, method, third));
        if named.any(|it| is_right(&it)) {
            slow.push(seed);
        }
    }
    println!("{} of {cases} took over three times the passes of a named method", slow.len());
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(slow.len() as u64 <= cases.div_ceil(100), "{slow:?}");
}
