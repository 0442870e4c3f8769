//! Balances between products of powers, as chemistry and physics write them, with every variable and
//! every row in a unit of its own. Each row is judged against its own terms.

use fastrand::Rng;
use trsolve::{Layout, Method, Objective, Solver, Status};

use crate::random::power_of_ten;
use crate::seeds::{chance, is_verbose, mix, pick, seeds, stream};
use crate::tally::{Outcome, Tally, minimize, verdict};

/// A coefficient, and the powers of one or two variables.
struct Term(f64, Vec<(usize, i32)>);

impl Term {
    /// Its value, or its derivative in the variable `by`.
    fn at(&self, u: &[f64], by: Option<usize>) -> f64 {
        if by.is_some_and(|by| self.1.iter().all(|&(j, _)| j != by)) {
            return 0.0;
        }
        let factor = |&(j, power): &(usize, i32)| match by == Some(j) {
            true => f64::from(power) * u[j].powi(power - 1),
            false => u[j].powi(power),
        };
        self.0 * self.1.iter().map(factor).product::<f64>()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Job {
    Equations,
    /// The same as a fit.
    SquareFit,
    /// Some rows come twice, with errors ±e. The minimum is then still the root.
    TallFit,
}

/// Row i is its unit times Σ terms(u), where u = x / `units`. It is 0 at u = 1.
struct System {
    rows: Vec<Vec<Term>>,
    row_units: Vec<f64>,
    units: Vec<f64>,
}

impl System {
    /// The first term of row i is in variable i and outweighs the others, so J is regular at the root.
    fn draw(n: usize, decades: f64, random: &mut Rng) -> Self {
        let mut row = |i: usize| {
            let mut terms = vec![Term(1.0, vec![(i, random.i32(1..=4))])];
            for _ in 0..random.usize(1..=2) {
                let (j, k) = (random.usize(..n), random.usize(..n));
                let mut powers = vec![(j, random.i32(1..=2))];
                powers.extend((j != k && random.bool()).then_some((k, 1)));
                terms.push(Term(0.3 * (random.f64() - 0.5), powers));
            }
            terms.push(Term(-terms.iter().map(|it| it.0).sum::<f64>(), Vec::new()));
            terms
        };
        let rows = (0..n).map(&mut row).collect();
        let mut units = || (0..n).map(|_| power_of_ten(-decades, decades, random)).collect();
        Self { rows, row_units: units(), units: units() }
    }

    fn natural(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect()
    }

    fn row(&self, i: usize, u: &[f64], by: Option<usize>) -> f64 {
        let sum: f64 = self.rows[i].iter().map(|it| it.at(u, by)).sum();
        sum * self.row_units[i] / by.map_or(1.0, |j| self.units[j])
    }

    /// The largest ratio of a residual to its own terms.
    fn imbalance(&self, u: &[f64]) -> f64 {
        let ratio = |terms: &Vec<Term>| {
            let values = || terms.iter().map(|it| it.at(u, None));
            values().sum::<f64>().abs() / values().map(f64::abs).sum::<f64>()
        };
        self.rows.iter().map(ratio).max_by(f64::total_cmp).unwrap()
    }
}

fn solve(seed: u64) -> (Vec<String>, Outcome) {
    let random = &mut stream(seed, 0);
    let n = if chance(0.01, random) { random.usize(101..130) } else { random.usize(2..=10) };
    let decades = pick(&[1.0, 3.0, 6.0, 12.0], random);
    let system = System::draw(n, decades, random);
    let job = pick(&[Job::Equations, Job::Equations, Job::SquareFit, Job::TallFit], random);
    let (has_jacobian, is_bounded) = (chance(0.3, random), chance(0.3, random));
    // From far away a fit may end at another minimum, which could not be judged.
    let far = if job == Job::Equations && chance(0.4, random) {
        power_of_ten(1.0, 5.0, random)
    } else {
        1.0
    };
    let mut x: Vec<f64> =
        system.units.iter().map(|unit| far * unit * power_of_ten(-0.3, 0.3, random)).collect();

    // Each residual's row, and its error.
    let mut rows: Vec<(usize, f64)> = (0..n).map(|i| (i, 0.0)).collect();
    for i in (0..n).filter(|&i| job == Job::TallFit && i % 2 == 0) {
        rows[i].1 = 0.01 * system.row_units[i];
        rows.push((i, -rows[i].1));
    }
    let mut f = Objective::from_residuals(n, rows.len(), |x, r| {
        let u = system.natural(x);
        r.iter_mut().zip(&rows).for_each(|(r, &(i, error))| *r = system.row(i, &u, None) + error);
        Ok(())
    });
    if has_jacobian {
        let fill = |x: &[f64], out: &mut [f64]| {
            let u = system.natural(x);
            let entry = |at: usize| system.row(rows[at / n].0, &u, Some(at % n));
            out.iter_mut().enumerate().for_each(|(at, out)| *out = entry(at));
            Ok(())
        };
        f.set_jacobian_matrix(None, Layout::default(), fill).unwrap();
    }
    f.set_equations(job == Job::Equations).unwrap();
    f.set_bounds(is_bounded.then_some(&vec![0.0; n]), None).unwrap();

    let mut solver = Solver::new(Method::Auto);
    solver.settings.max_evaluations = (2000 * n as u64).min(20_000);
    let report = minimize(&mut solver, &f, &mut x);
    let u = system.natural(&x);
    let (gap, promised) = match job {
        Job::Equations => (system.imbalance(&u), 1e-8),
        // A fit promises f alone: to its accuracy, or to the rounding of its largest terms.
        _ => {
            let half_squares = |of: &dyn Fn(&(usize, f64)) -> f64| {
                rows.iter().map(|it| 0.5 * of(it).powi(2)).sum::<f64>()
            };
            let rounding = half_squares(&|it| 100.0 * f64::EPSILON * system.row_units[it.0]);
            (
                half_squares(&|it| system.row(it.0, &u, None)),
                1e-9 * half_squares(&|it| it.1) + rounding,
            )
        }
    };
    if is_verbose() {
        println!("u = {u:?}\nunits of rows {:?}\n{report:?}", system.row_units);
    }
    let features = [
        format!("{job:?}"),
        format!("decades:{decades}"),
        format!("jacobian:{has_jacobian}"),
        format!("far:{}={far:.0e}", far > 1.0),
        format!("bounds:{is_bounded}"),
        format!("large:{}={n}", n > 100),
    ];
    let (verdict, calls) = (
        verdict(&report, Status::Ok, gap <= promised),
        report.as_ref().map_or(0, |it| it.evaluations),
    );
    (features.into(), Outcome { report, verdict, gap, promised, calls })
}

#[test]
fn ok_is_true_of_every_row_whatever_its_units() {
    let mut tally = Tally::default();
    for seed in seeds(1500) {
        let (features, outcome) = solve(seed);
        tally.add(seed, Method::Auto, &features, &outcome);
    }
    tally.print();
    tally.assert_sound(0.04);
}

/// Equations such as range(x) = measurement, whose two sides hold a constant that dwarfs the terms in x. Its
/// rounding is what is left of r at the root. A system with no root has spare rows, of which the last
/// is off by 3e-6 to 1e-3 of its terms.
fn solve_beside_constants(seed: u64, has_root: bool) -> (Vec<String>, Outcome) {
    let random = &mut stream(seed, 1);
    let n = random.usize(1..=6);
    let decades = pick(&[0.01, 1.0, 6.0], random);
    let mut system = System::draw(n, decades, random);
    let spare = System::draw(n, decades, random);
    let m = n + if !has_root || random.bool() { random.usize(1..=n) } else { 0 };
    system.rows.extend(spare.rows);
    system.row_units.extend(spare.row_units);
    system.rows.truncate(m);
    let (size, has_jacobian) = (power_of_ten(0.5, 6.0, random), random.bool());
    let constants: Vec<f64> = (0..m).map(|_| size * (0.5 + random.f64())).collect();
    let mut x: Vec<f64> =
        system.units.iter().map(|unit| unit * power_of_ten(-0.1, 0.1, random)).collect();

    if !has_root {
        system.rows[m - 1].push(Term(power_of_ten(-5.5, -3.0, random), Vec::new()));
    }

    let noise =
        if has_root && chance(0.3, random) { power_of_ten(-11.0, -5.0, random) } else { 0.0 };

    let mut f = Objective::from_residuals(n, m, |x, r| {
        let u = system.natural(x);
        let errors = &mut Rng::with_seed(x.iter().fold(seed, |hash, x| mix(hash ^ x.to_bits())));
        for (i, terms) in system.rows.iter().enumerate() {
            let side = terms.iter().fold(constants[i], |sum, it| sum + it.at(&u, None));
            r[i] = system.row_units[i] * (side - constants[i] + noise * (errors.f64() - 0.5));
        }
        Ok(())
    });
    if has_jacobian {
        f.set_jacobian_matrix(None, Layout::default(), |x, out| {
            let u = system.natural(x);
            out.iter_mut()
                .enumerate()
                .for_each(|(at, out)| *out = system.row(at / n, &u, Some(at % n)));
            Ok(())
        })
        .unwrap();
    }
    f.set_equations(true).unwrap();

    let report = minimize(&mut Solver::new(Method::Auto), &f, &mut x);
    let (gap, promised) = (system.imbalance(&system.natural(&x)), 1e-8 + 100.0 * noise);
    let features = [
        format!("tall:{}", m > n),
        format!("noise:{}={noise:.0e}", noise > 0.0),
        format!("decades:{decades}"),
        format!("jacobian:{has_jacobian}"),
        format!("constant>1e3:{}={size:.0e}", size > 1e3),
    ];
    let expected = if has_root { Status::Ok } else { Status::Infeasible };
    let (verdict, calls) = (
        verdict(&report, expected, gap <= promised),
        report.as_ref().map_or(0, |it| it.evaluations),
    );
    (features.into(), Outcome { report, verdict, gap, promised, calls })
}

fn check_beside_constants(has_root: bool, count: u64, failure_rate: f64) {
    let mut tally = Tally::default();
    for seed in seeds(count) {
        let (features, outcome) = solve_beside_constants(seed, has_root);
        tally.add(seed, Method::Auto, &features, &outcome);
    }
    tally.print();
    tally.assert_sound(failure_rate);
}

#[test]
fn a_root_is_ok_beside_large_constants() {
    check_beside_constants(true, 1000, 0.001);
}

#[test]
fn a_near_miss_is_not_ok_beside_large_constants() {
    // Where the rows are graded, it may end as a stall.
    check_beside_constants(false, 300, 0.15);
}

fn root(start: [f64; 2], r: impl Fn(f64, f64) -> [f64; 2] + Send + Sync) -> (Status, [f64; 2]) {
    let (mut x, mut solver) = (start, Solver::new(Method::Auto));
    let mut f = Objective::from_residuals(2, 2, |x, out| {
        out.copy_from_slice(&r(x[0], x[1]));
        Ok(())
    });
    f.set_equations(true).unwrap();
    (solver.minimize(&f, &mut x).unwrap().status, x)
}

#[test]
fn a_row_that_shrinks_by_many_orders_is_solved_to_its_last_size() {
    let diode = |volts: f64| 1e-12 * (volts / 0.02585).exp_m1();
    for k in 0..=50 {
        let start = [0.1 * f64::from(k), 5e-3];
        let (status, [volts, amperes]) = root(start, |v, i| [5.0 - 1e3 * i - v, diode(v) - i]);
        assert_eq!(status, Status::Ok, "from {start:?}");
        assert!((diode(volts) / amperes - 1.0).abs() < 1e-9, "from {start:?}");
        assert!((1e3 * amperes + volts - 5.0).abs() < 1e-12, "from {start:?}");
    }
}

#[test]
fn a_tiny_equation_with_no_root_is_not_ok() {
    for size in [1e-5, 1e-15, 1e-30] {
        let (status, _) = root([1.0; 2], |x, y| [x - 3.0, size * (y * y + 1.0)]);
        assert!(matches!(status, Status::Infeasible | Status::Stalled), "{size:e}: {status:?}");
    }
}

#[test]
fn a_jump_across_zero_is_no_root() {
    for seed in seeds(300) {
        let random = &mut stream(seed, 2);
        let [unit, scale] = [(); 2].map(|()| power_of_ten(-6.0, 6.0, random));
        let [below, above] = [(); 2].map(|()| power_of_ten(-1.0, 0.0, random));
        let r = |x: f64| {
            let u = x / unit;
            scale * (u * u - 1.0 + if u < 1.0 { -below } else { above })
        };
        let mut f = Objective::from_residuals(1, 1, |x, out| {
            out[0] = r(x[0].abs());
            Ok(())
        });
        f.set_equations(true).unwrap();
        let mut x = [unit * power_of_ten(-0.5, 0.5, random)];
        for attempt in ["first", "from the point returned"] {
            let status = Solver::new(Method::Auto).minimize(&f, &mut x).unwrap().status;
            assert!(
                matches!(status, Status::Infeasible | Status::Stalled),
                "seed {seed}, {attempt}"
            );
        }
    }
}

#[test]
fn tiny_equations_that_disagree_are_not_ok_from_zero() {
    let mut f = Objective::from_residuals(2, 3, |x, r| {
        r.copy_from_slice(&[1e-3 * x[0] - 125_458.26, x[1] - 1e-10, x[1] - 2e-10]);
        Ok(())
    });
    f.set_equations(true).unwrap();
    let status = Solver::new(Method::Auto).minimize(&f, &mut [1e8, 0.0]).unwrap().status;
    assert!(matches!(status, Status::Infeasible | Status::Stalled), "{status:?}");
}

#[test]
fn a_start_with_vanishing_tails_is_differenced() {
    let (n, h) = (200, 1.0 / 201.0);
    let neighbours = |i: usize| i.saturating_sub(1) as i64..n.min(i + 2) as i64;
    let index: Vec<i64> = (0..n).flat_map(neighbours).collect();
    let start: Vec<i64> = (0..=n).map(|i| (0..i).flat_map(neighbours).count() as i64).collect();
    let mut f = Objective::from_residuals(n, n, |u, r| {
        let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
        (0..n)
            .for_each(|i| r[i] = (at(i.wrapping_sub(1)) - 2.0 * u[i] + at(i + 1)) / (h * h) + 8.0);
        Ok(())
    });
    f.set_jacobian_pattern((&start, &index), Layout::default()).unwrap();
    let place = |i: usize| (i + 1) as f64 * h;
    let mut u: Vec<f64> = (0..n).map(|i| (-(25.0 * (place(i) - 0.5)).powi(2)).exp()).collect();
    assert_eq!(Solver::new(Method::Auto).minimize(&f, &mut u).unwrap().status, Status::Ok);
    assert!((0..n).all(|i| (u[i] - 4.0 * place(i) * (1.0 - place(i))).abs() < 1e-9));
}
