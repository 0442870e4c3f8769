//! Steps by sparse Cholesky factors, and the preconditioner `cholesky`, against closed forms.

use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::sync::Mutex;

use trsolve::{Method, Objective, Operator, Preconditioner, Report, Solver, Status};

use crate::global_minimum::least_value;
use crate::support::*;

/// A sparse H and a g, with H's eigenvalues and g in its eigenvectors.
struct Known {
    h: Sparse,
    g: Vec<f64>,
    values: Vec<f64>,
    c: Vec<f64>,
}

impl Known {
    /// Three layers of plane rotations, each of which pairs off the variables at random.
    fn rotated(values: Vec<f64>, c: Vec<f64>, random: &mut Random) -> Self {
        let (n, mut h, mut g) = (c.len(), diagonal(&values), c.clone());
        for _ in 0..3 {
            let mut left: Vec<usize> = (0..n).collect();
            while left.len() > 1 {
                let [p, q] = [(); 2].map(|()| left.swap_remove(random.below(left.len())));
                let (sine, cosine) = random.normal().sin_cos();
                let turn = |a: f64, b: f64| (cosine * a - sine * b, sine * a + cosine * b);
                (g[p], g[q]) = turn(g[p], g[q]);
                h.iter_mut().for_each(|row| (row[p], row[q]) = turn(row[p], row[q]));
                (0..n).for_each(|j| (h[p][j], h[q][j]) = turn(h[p][j], h[q][j]));
            }
        }
        let row = |i: usize| (0..n).map(|j| (j, h[i.max(j)][i.min(j)])).collect();
        Self { h: Sparse { columns: n, rows: (0..n).map(row).collect() }, g, values, c }
    }

    /// The square of tridiag(−1, 2, −1), plus shift·I. Its eigenvectors are sines.
    fn beam(n: usize, shift: f64) -> Self {
        let row = |i: usize| {
            let middle = shift + if i == 0 || i == n - 1 { 5.0 } else { 6.0 };
            let columns = (0..5).map(|k| (i + k).wrapping_sub(2));
            columns.zip([1.0, -4.0, middle, -4.0, 1.0]).filter(|&(j, _)| j < n).collect()
        };
        let angle = |k: usize| PI * (k + 1) as f64 / (n + 1) as f64;
        let values = (0..n).map(|k| (2.0 * (0.5 * angle(k)).sin()).powi(4) + shift).collect();
        let g = Random(1).normals(n);
        let along = |k| g.iter().zip(1..).map(|(g, i)| g * (angle(k) * f64::from(i)).sin()).sum();
        let c = scaled((2.0 / (n + 1) as f64).sqrt(), &(0..n).map(along).collect::<Vec<f64>>());
        Self { h: Sparse { columns: n, rows: (0..n).map(row).collect() }, g, values, c }
    }

    fn operator(&self) -> Operator<'static> {
        Operator::from_matrix(&self.h.matrix()).unwrap()
    }

    fn value(&self, d: &[f64]) -> f64 {
        model_value(&self.h.times(d), &self.g, d)
    }

    fn assert_solved(&self, radius: f64, (d, report): &(Vec<f64>, Report), case: &str) {
        let (value, best) = (self.value(d), least_value(&self.values, &self.c, radius));
        assert_eq!(report.status, Status::Ok, "{case}: {report:?}");
        assert!(relative_residual(&self.h.times(d), &self.g, radius, d) <= 1.001e-6, "{case}");
        assert!((value - best).abs() <= 1e-6 * best.abs(), "{case}: {value:e} against {best:e}");
    }
}

/// The Laplacian of a square grid, plus shift·I. With no shift its null space is the constants.
fn grid(side: usize, shift: f64) -> Sparse {
    let row = |i: usize| {
        let (x, y) = (i % side, i / side);
        let around = [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)];
        let inside = around.into_iter().filter(|&(x, y)| x.max(y) < side);
        let mut row: Vec<_> = inside.map(|(x, y)| (x + side * y, -1.0)).collect();
        row.push((i, row.len() as f64 + shift));
        row
    };
    Sparse { columns: side * side, rows: (0..side * side).map(row).collect() }
}

fn exact_step(h: &Sparse, g: &[f64], radius: f64) -> (Vec<f64>, Report) {
    let h = Operator::from_matrix(&h.matrix()).unwrap();
    take_step(&mut Solver::new(Method::Exact), &h, g, radius)
}

fn with_cholesky(method: Method) -> Solver<'static> {
    let mut solver = Solver::new(method);
    solver.settings.preconditioner = Preconditioner::Cholesky;
    solver
}

#[test]
fn factors_reach_the_global_minimum_of_every_kind_at_any_scale_and_again() {
    let cases = std::env::var("TRSOLVE_CASES").map_or(600, |count| count.parse().unwrap());
    let (mut steps, mut factors, mut judged) = (0, 0, 0);
    for case in 0..cases {
        let random = &mut Random(case);
        let (n, spread) = (100 + random.below(30), 7.0 * random.uniform());
        let mut values: Vec<f64> = (0..n).map(|_| random.power_of_ten(-spread, 0.0)).collect();
        let (mut c, negative) = (random.normals(n), -random.power_of_ten(-6.0, 1.0));
        // Definite, indefinite, singular, hard, nearly hard, and g = 0.
        let (lowest, visible) = match case % 6 {
            0 => (values[0], 1.0),
            1 => (negative, 1.0),
            2 => (0.0, [0.0, 1.0, random.power_of_ten(-10.0, -2.0)][random.below(3)]),
            4 => (negative, random.power_of_ten(-14.0, -2.0)),
            _ => (negative, 0.0),
        };
        for i in 0..if case % 6 == 5 { n } else { 1 + random.below(3) } {
            let next_to_lowest = lowest * (1.0 - random.power_of_ten(-9.0, 1.0) * (i % 2) as f64);
            (values[i], c[i]) = (next_to_lowest, visible * c[i]);
        }
        let (scale, length) = (random.power_of_ten(-50.0, 50.0), random.power_of_ten(-3.0, 3.0));
        let known = Known::rotated(scaled(scale, &values), scaled(scale * length, &c), random);
        let (h, mut solver) = (known.operator(), Solver::new(Method::Exact));
        for is_again in [false, true, true] {
            let (radius, mut d) = (length * random.power_of_ten(-2.0, 5.0), vec![0.0; n]);
            let report = match is_again {
                false => solver.step(&h, &known.g, radius, &mut d),
                true => solver.step_again(&h, radius, &mut d),
            };
            let report = report.unwrap_or_else(|error| panic!("case {case}: {error}"));
            assert!(report.products <= 2 && report.iterations <= 25, "case {case}: {report:?}");
            // Beyond this the minimum is blurred by the rounding of H itself.
            if least_value(&known.values, &known.c, radius) < -1e-8 * scale * radius * radius {
                known.assert_solved(radius, &(d, report), &format!("case {case}"));
                judged += 1;
            }
            (steps, factors) = (steps + 1, factors + report.iterations);
        }
    }
    assert!(4 * judged >= 3 * steps, "only {judged} of {steps} steps were judged");
    assert!(factors <= 4 * steps, "{factors} factors for {steps} steps");
}

#[test]
fn the_hard_case_is_solved_past_the_size_of_a_dense_matrix() {
    // The lowest eigenvector is constant, and g is along the next: a cosine across the grid.
    let (side, radius) = (70, 1e6);
    let g: Vec<f64> =
        (0..side * side).map(|i| (PI * ((i % side) as f64 + 0.5) / side as f64).cos()).collect();
    let (h, next) = (grid(side, -0.5), 1.5 - 2.0 * (PI / side as f64).cos());
    let known = Known { h, values: vec![-0.5, next], c: vec![0.0, norm(&g)], g };
    let step = exact_step(&known.h, &known.g, radius);
    known.assert_solved(radius, &step, "the grid");
    assert!(step.1.hard_case && (step.1.multiplier - 0.5).abs() < 1e-6, "{:?}", step.1);
}

#[test]
fn without_a_radius_a_step_is_unbounded_unless_h_is_semidefinite_and_g_in_its_range() {
    for side in 9..20 {
        let outside = Random(2).normals(side * side);
        let inside = grid(side, 0.0).times(&outside);
        for (shift, g, status) in [
            (1e-3, &outside, Status::Ok),
            (0.0, &inside, Status::Ok),
            (0.0, &outside, Status::Unbounded),
            (-1e-9, &inside, Status::Unbounded),
            (-5.0, &inside, Status::Unbounded),
        ] {
            let h = grid(side, shift);
            let (d, report) = exact_step(&h, g, f64::INFINITY);
            assert_eq!(report.status, status, "side {side}, shift {shift}");
            assert!(status != Status::Ok || norm(&plus(&h.times(&d), 1.0, g)) <= 1e-6 * norm(g));
        }
    }
}

#[test]
fn without_a_radius_a_graded_matrix_is_solved_though_its_norm_hides_its_least_eigenvalue() {
    // S·A·S·d = −S·A·x for d = −S⁻¹x.
    let (a, x) = (grid(10, 1.0), Random(6).normals(100));
    let size = |i: usize| 10f64.powi(-(i as i32 % 2) * 8);
    let row = |i: usize| a.rows[i].iter().map(|&(j, it)| (j, it * (size(i) * size(j)))).collect();
    let h = Sparse { columns: 100, rows: (0..100).map(row).collect() };
    let g: Vec<f64> = a.times(&x).iter().enumerate().map(|(i, it)| size(i) * it).collect();
    let (d, report) = exact_step(&h, &g, f64::INFINITY);
    assert_eq!(report.status, Status::Ok);
    assert!((0..100).all(|i| (size(i) * d[i] + x[i]).abs() < 1e-10));
}

#[test]
fn without_a_radius_the_shift_that_a_singular_matrix_needs_leaves_no_trace() {
    let values: Vec<f64> = (0..100).map(|i| [0.0, 1e-10, 1.0][i % 3]).collect();
    let g: Vec<f64> = values.iter().map(|&value| f64::from(value > 0.0)).collect();
    let (d, report) = exact_step(&Sparse::from_dense(&diagonal(&values)), &g, f64::INFINITY);
    assert!(report.status == Status::Ok && report.products == 1, "{report:?}");
    assert!((0..100).all(|i| (values[i] * d[i] + g[i]).abs() < 1e-8));
}

#[test]
fn with_no_gradient_a_semidefinite_h_gives_no_step() {
    let zero = Sparse { columns: 100, rows: vec![Vec::new(); 100] };
    for h in [grid(10, 1.0), grid(10, 0.0), zero] {
        for radius in [1.0, f64::INFINITY] {
            let (d, report) = exact_step(&h, &[0.0; 100], radius);
            assert_eq!((report.status, norm(&d)), (Status::Ok, 0.0));
        }
    }
}

#[test]
fn a_huge_radius_on_a_singular_matrix_gives_a_true_status_and_descends() {
    let (h, outside) = (grid(12, 0.0), Random(3).normals(144));
    let inside = h.times(&outside);
    for radius in [1e8, 1e20, 1e200] {
        let (d, report) = exact_step(&h, &inside, radius);
        let (value, best) = (model_value(&h.times(&d), &inside, &d), -0.5 * dot(&inside, &outside));
        assert!(report.status == Status::Ok && (value / best - 1.0).abs() < 1e-6, "{report:?}");

        let (d, report) = exact_step(&h, &outside, radius);
        assert_eq!(report.status, if radius < 1e9 { Status::Ok } else { Status::Stalled });
        assert!(model_value(&h.times(&d), &outside, &d) < -1e6, "{report:?}");
    }
}

#[test]
fn auto_factors_a_stiff_matrix_and_keeps_the_factor_for_another_radius() {
    for shift in [0.0, -1e-6] {
        let (known, mut solver) = (Known::beam(400, shift), Solver::new(Method::Auto));
        let (h, radius) = (known.operator(), 1e7);
        let mut step = take_step(&mut solver, &h, &known.g, radius);
        known.assert_solved(radius, &step, "the first");
        assert!(step.1.method == Some(Method::Exact) && step.1.products < 300, "{:?}", step.1);
        step.1 = solver.step_again(&h, 0.5 * radius, &mut step.0).unwrap();
        known.assert_solved(0.5 * radius, &step, "again");
        assert_eq!((step.1.method, step.1.products), (Some(Method::Exact), 1));

        // Nothing of it is left for another H.
        let other = Known::beam(400, 1.0);
        let step = take_step(&mut solver, &other.operator(), &other.g, 1.0);
        other.assert_solved(1.0, &step, "another H");
        assert_eq!(step.1.method, Some(Method::Lanczos));
    }
}

#[test]
fn auto_factors_where_rounding_keeps_lanczos_from_the_tolerance() {
    // With four distinct eigenvalues the process ends at once, but blurs the small ones.
    let values: Vec<f64> = (0..100).map(|i| [-1e-4, 0.0, 1.0, 1e8][i % 4]).collect();
    let (h, g) = (Sparse::from_dense(&diagonal(&values)), vec![0.0; 100]);
    let known = Known { h, c: g.clone(), g, values };
    let step = take_step(&mut Solver::new(Method::Auto), &known.operator(), &known.g, 1.0);
    known.assert_solved(1.0, &step, "graded");
    assert_eq!(step.1.method, Some(Method::Exact));
}

#[test]
fn auto_is_lanczos_to_the_bit_on_an_easy_step_or_without_room_for_a_factor() {
    let known = Known::beam(400, 0.0);
    for (radius, max_memory) in [(10.0, 1 << 30), (1e5, 100_000)] {
        let [auto, lanczos] = [Method::Auto, Method::Lanczos].map(|method| {
            let mut solver = Solver::new(method);
            solver.settings.max_memory = max_memory;
            let (d, report) = take_step(&mut solver, &known.operator(), &known.g, radius);
            (d, report.method, report.products)
        });
        assert!(auto == lanczos, "radius {radius}");
    }
}

#[test]
fn exact_refuses_a_factor_that_max_memory_cannot_hold() {
    let h = Operator::from_matrix(&grid(70, 1.0).matrix()).unwrap();
    // Too little for H itself, and then for its fill.
    for max_memory in [1000, 2_000_000] {
        let mut solver = Solver::new(Method::Exact);
        solver.settings.max_memory = max_memory;
        let error = solver.step(&h, &[1.0; 4900], 1.0, &mut [0.0; 4900]).unwrap_err();
        assert_eq!(error.status(), Status::InvalidArgument);
        assert!(error.to_string().contains("max_memory"), "{error}");
    }
}

#[test]
fn a_stop_between_factors_returns_the_best_step_so_far() {
    let (known, radius) = (Known::beam(400, -1e-6), 1e7);
    let (h, shown) = (known.operator(), Mutex::new(Vec::new()));
    let mut solver = Solver::new(Method::Auto);
    solver.set_progress(|report, _| {
        shown.lock().unwrap().push(*report);
        ControlFlow::Continue(())
    });
    let last = take_step(&mut solver, &h, &known.g, radius).1.iterations;
    let shown = shown.lock().unwrap().clone();
    let turn = shown.iter().position(|it| it.method == Some(Method::Exact)).unwrap() as u64;
    assert!(turn + 1 < last, "too few factors to stop between");
    let mut best = shown[turn as usize - 1].value;
    for stop in turn..last {
        let (mut limited, mut interrupted) = (Solver::new(Method::Auto), Solver::new(Method::Auto));
        limited.settings.max_iterations = Some(stop);
        interrupted.set_progress(move |report, _| match report.iterations < stop {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        });
        for (mut solver, status) in
            [(limited, Status::LimitReached), (interrupted, Status::Interrupted)]
        {
            let (d, report) = take_step(&mut solver, &h, &known.g, radius);
            let value = known.value(&d);
            assert_eq!((report.status, report.iterations), (status, stop));
            assert!(norm(&d) <= radius * (1.0 + 1e-12) && value <= best * (1.0 - 1e-6));
            assert!((report.value / value - 1.0).abs() < 1e-6, "{value} for {report:?}");
            best = value;
        }
    }
    let mut solver = Solver::new(Method::Exact);
    solver.settings.max_seconds = 0.0;
    let (d, report) = take_step(&mut solver, &h, &known.g, radius);
    assert_eq!((report.status, report.iterations, norm(&d)), (Status::LimitReached, 0, 0.0));
}

#[test]
fn cholesky_is_h_itself_where_nothing_is_dropped() {
    // In the norm of H the step is Newton's, cut to the radius.
    let known = Known::beam(50, 0.0);
    let newton = known.c.iter().zip(&known.values).map(|(c, it)| c * c / it).sum::<f64>().sqrt();
    for method in [Method::Auto, Method::Mscg, Method::Steihaug, Method::Lanczos] {
        let (d, report) = take_step(&mut with_cholesky(method), &known.operator(), &known.g, 2.0);
        assert!(report.status == Status::Ok && report.products <= 4, "{report:?}");
        assert!((dot(&d, &known.h.times(&d)) - 4.0).abs() < 1e-7, "{method}");
        assert!((known.value(&d) / (2.0 - 2.0 * newton) - 1.0).abs() < 1e-7, "{method}");
    }
}

#[test]
fn cholesky_takes_a_fraction_of_the_products_that_diagonal_does() {
    let (h, g) = (grid(40, 1e-3), Random(4).normals(1600));
    let operator = Operator::from_matrix(&h.matrix()).unwrap();
    let [diagonal, cholesky] = [Preconditioner::Diagonal, Preconditioner::Cholesky].map(|kind| {
        let mut solver = Solver::new(Method::Lanczos);
        solver.settings.preconditioner = kind;
        let (d, report) = take_step(&mut solver, &operator, &g, f64::INFINITY);
        assert!(norm(&plus(&h.times(&d), 1.0, &g)) <= 1e-5 * norm(&g), "{kind}");
        report.products
    });
    assert!(4 * cholesky < diagonal, "{cholesky} against {diagonal}");
}

#[test]
fn cholesky_is_shifted_to_a_norm_on_indefinite_and_singular_matrices() {
    let g = Random(5).normals(400);
    let zero = Sparse { columns: 400, rows: vec![Vec::new(); 400] };
    for h in [grid(20, -1.0), grid(20, -4.0), grid(20, -20.0), grid(20, 0.0), zero] {
        let operator = Operator::from_matrix(&h.matrix()).unwrap();
        let (d, report) = take_step(&mut with_cholesky(Method::Auto), &operator, &g, 0.1);
        assert!(report.status == Status::Ok && report.on_boundary, "{report:?}");
        // dᵀ(Hd + g) = −μ·dᵀMd, whatever M is.
        let outward = dot(&d, &plus(&h.times(&d), 1.0, &g));
        assert!((outward / (-0.01 * report.multiplier) - 1.0).abs() < 1e-5, "{report:?}");
    }
}

#[test]
fn cholesky_is_refused_where_it_cannot_apply() {
    let (x, g, mut d) = (grid(3, 1.0).matrix(), [1.0; 9], [0.0; 9]);
    let (h, gram) =
        (Operator::from_matrix(&x).unwrap(), Operator::from_gram(&x, None, 1.0).unwrap());
    let f = Objective::from_fn(9, |_, _| Ok(0.0));
    let mut both = with_cholesky(Method::Auto);
    both.set_preconditioner(Some(h.clone())).unwrap();
    let mut changed = with_cholesky(Method::Auto);
    changed.step(&h, &g, 1.0, &mut d).unwrap();
    changed.settings.preconditioner = Preconditioner::Diagonal;
    let auto = || with_cholesky(Method::Auto);
    for (outcome, cause) in [
        (auto().step(&operator(9, <[f64]>::to_vec), &g, 1.0, &mut d), "needs H as a matrix"),
        (auto().step(&gram, &g, 1.0, &mut d), "needs H as a matrix"),
        (auto().minimize(&f, &mut d), "needs the Hessian as a matrix"),
        (with_cholesky(Method::Exact).step(&h, &g, 1.0, &mut d), "cannot use a preconditioner"),
        (both.step(&h, &g, 1.0, &mut d), "both"),
        (changed.step_again(&h, 1.0, &mut d), "has changed"),
    ] {
        let error = outcome.unwrap_err();
        assert_eq!(error.status(), Status::InvalidArgument);
        assert!(error.to_string().contains(cause), "{error}");
    }
}
