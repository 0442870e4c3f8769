//! Every penalty, loss and method together. A tight answer must be a fixed point of a plain
//! proximal step, and is then the measure of what each method calls OK at the defaults.

use trsolve::{Loss, Method, Objective, Status};

use crate::data_problem::{Problem, SMOOTH};
use crate::functions::*;
use crate::plain_penalty::PlainPenalty;
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Lasso,
    Weighted,
    Bounded,
    Disjoint,
    Nested,
    Overlapping,
    Ball,
    BoundedBall,
}
use Kind::*;

const KINDS: [Kind; 8] =
    [Lasso, Weighted, Bounded, Disjoint, Nested, Overlapping, Ball, BoundedBall];

/// `largest` is the largest slope at the start, among the `counted` variables.
fn penalty(
    kind: Kind,
    largest: f64,
    counted: Vec<usize>,
    n: usize,
    random: &mut Random,
) -> PlainPenalty {
    let mut r = PlainPenalty::lasso(largest * random.power_of_ten(-2.0, -0.3), counted.clone(), n);
    let mut runs = |sizes: &[usize], shift: usize| -> Vec<_> {
        let chunks = sizes.iter().flat_map(|&size| counted[shift..].chunks(size));
        chunks
            .map(|members| (members.to_vec(), (0.5 + random.uniform()) / sizes.len() as f64))
            .collect()
    };
    match kind {
        // The first variable is free.
        Weighted => r.groups = runs(&[1], 1),
        Disjoint => r.groups = runs(&[4], 0),
        Nested => r.groups = runs(&[12, 1, 3], 0),
        Overlapping => r.groups = [runs(&[4], 0), runs(&[4], 2)].concat(),
        Ball | BoundedBall => {
            (r.l1, r.l1_bound) = (r.l1 * random.below(2) as f64, random.power_of_ten(-1.0, 0.7))
        }
        Lasso | Bounded => {}
    }
    for &j in counted.iter().filter(|_| matches!(kind, Bounded | BoundedBall)) {
        [r.lower[j], r.upper[j]] =
            [[0.0, f64::INFINITY], [-0.1, 0.05], [f64::NEG_INFINITY, 0.0]][random.below(3)];
    }
    r
}

/// Columns with scales from 0.01 to 1000, and means far from 0.
fn make_raw(problem: &mut Problem, random: &mut Random) {
    let shape = |_| (random.power_of_ten(-2.0, 3.0), 30.0 * random.uniform().powi(4));
    let shapes: Vec<_> = (0..problem.x.columns).map(shape).collect();
    for row in &mut problem.x.rows {
        let mut dense: Vec<f64> =
            shapes.iter().map(|(_, mean)| mean + 0.2 * random.normal()).collect();
        row.iter().for_each(|&(j, value)| dense[j] += value);
        *row = dense.iter().zip(&shapes).map(|(x, (scale, _))| x * scale).enumerate().collect();
    }
}

/// What is wrong with the answers of these methods.
fn faults(
    f: &Objective,
    smooth: &impl Fn(&[f64]) -> (f64, Vec<f64>),
    r: &PlainPenalty,
    methods: &[Method],
    accuracy: f64,
) -> Vec<String> {
    let zero = vec![0.0; f.variables()];
    let value = |x: &[f64]| smooth(x).0 + r.value(x);
    let (best, report, _) = Setup::new(Method::Auto)
        .with(|s| (s.tolerance, s.accuracy) = (Some(1e-9), Some(1e-11)))
        .run(f, &zero);
    let (scale, least) = (norm(&smooth(&zero).1), value(&best));
    let residual = r.residual(norm(&best).max(1e-3) / scale, &best, &smooth(&best).1) / scale;
    let is_minimum = residual <= 1e-7 && (report.value - least).abs() <= 1e-10 * least.abs();
    if !is_minimum {
        return vec![format!("the tight answer has a residual of {residual:e}: {report:?}")];
    }
    let fault = |&method: &Method| {
        let is_first_order = matches!(method, Method::Pg | Method::Apg | Method::Admm);
        let setup = Setup::new(method).with(|s| s.max_iterations = is_first_order.then_some(300));
        let (x, report, history) = setup.run(f, &zero);
        // With one class and an intercept, the minimum is 0.
        let gap = (value(&x) - least) / least.abs().max(f64::MIN_POSITIVE);
        let has_risen = !history
            .windows(2)
            .all(|it| it[1].0.value <= it[0].0.value + 1e-10 * it[0].0.value.abs());
        let is_true = match report.status {
            Status::Ok => gap <= 1.01 * accuracy,
            status => is_first_order && status == Status::LimitReached,
        };
        (has_risen || !is_true)
            .then(|| format!("{method} has a gap of {gap:e}, risen {has_risen}: {report:?}"))
    };
    methods.iter().filter_map(fault).collect()
}

fn fit_faults(seed: u64) -> Vec<String> {
    let random = &mut Random(seed);
    let (round, kind) = (seed as usize / KINDS.len(), KINDS[seed as usize % KINDS.len()]);
    let loss = SMOOTH[round % SMOOTH.len()];
    // The last is wide and skewed, so the library packs it.
    let shape = [(150, 24), (150, 12), (40, 90), (60, 3001)]
        [random.below(if kind == Overlapping { 3 } else { 4 })];
    let mut problem = Problem::new(loss, random.below(2) == 0, shape, random);
    if shape.1 == 12 && loss != Loss::LogBarrier {
        make_raw(&mut problem, random);
    }
    if loss != Loss::LogBarrier && random.below(3) > 0 {
        problem.criterion.l2 = 0.0;
    }
    let (f, n) = (problem.objective(), problem.objective().variables());
    let counted: Vec<usize> = (0..n).filter(|j| j % problem.stride() < shape.1).collect();
    let gradient = problem.by_definition(&vec![0.0; n]).1;
    let largest = counted.iter().map(|&j| gradient[j].abs()).fold(0.0, f64::max);
    let r = penalty(kind, largest, counted, n, random);

    let mut methods = vec![Method::Auto, Method::Newton, Method::Pg, Method::Apg];
    if loss != Loss::Multinomial {
        methods.push(Method::Admm);
        methods.extend(
            matches!(kind, Lasso | Weighted | Bounded | Disjoint).then_some(Method::Coordinate),
        );
    }
    let case = format!(
        "seed {seed}, {kind:?} {loss} {shape:?} l2 {} b {}",
        problem.criterion.l2, problem.criterion.intercept
    );
    let found = faults(&r.on(f), &|x| problem.by_definition(x), &r, &methods, 1e-5);
    found.into_iter().map(|fault| format!("{case}: {fault}")).collect()
}

fn callback_faults(seed: u64) -> Vec<String> {
    let random = &mut Random(seed);
    let (round, kind) = (seed as usize / KINDS.len(), KINDS[seed as usize % KINDS.len()]);
    let n = [6, 30, 90][round % 3];
    let (h, g) = (definite(n, random.power_of_ten(0.0, 3.0), random), random.normals(n));
    // A quadratic, plus Σ exp(xᵢ).
    let exp = |x: &[f64]| x.iter().map(|x| x.exp()).collect::<Vec<_>>();
    let f = Function {
        value: Box::new(|x| {
            let hx = times(&h, x);
            (
                model_value(&hx, &g, x) + exp(x).iter().sum::<f64>(),
                plus(&plus(&hx, 1.0, &g), 1.0, &exp(x)),
            )
        }),
        product: Box::new(|x, v| (0..n).map(|i| dot(&h[i], v) + x[i].exp() * v[i]).collect()),
    };
    let r = penalty(kind, 3.0, (0..n).collect(), n, random);
    let methods = [Method::Auto, Method::Pg, Method::Apg];
    let found =
        faults(&r.on(f.objective(n, (seed / 24).is_multiple_of(2))), &f.value, &r, &methods, 1e-10);
    found.into_iter().map(|fault| format!("seed {seed}, {kind:?} {n}: {fault}")).collect()
}

fn assert_sound(seeds: std::ops::Range<u64>, faults: fn(u64) -> Vec<String>) {
    let found: Vec<String> = seeds.flat_map(faults).collect();
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn ok_is_true_of_penalised_fits() {
    assert_sound(0..128, fit_faults);
}

#[test]
fn ok_is_true_of_penalised_callbacks() {
    assert_sound(0..48, callback_faults);
}

#[test]
#[ignore = "takes minutes"]
fn ok_is_true_of_many_more() {
    assert_sound(128..1500, fit_faults);
    assert_sound(48..500, callback_faults);
}
