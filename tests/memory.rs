//! Each large allocation of a job is refused in turn, and the job must say so. One that cannot fail
//! with a status aborts this program.

#[path = "common/methods.rs"]
mod methods;

use std::alloc::{GlobalAlloc, Layout, System};
use std::fmt::Write;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use methods::{DATA_METHODS, STEP_METHODS};
use trsolve::Method::{Auto, Exact, Lanczos};
use trsolve::{
    Along, Criterion, Dataset, Grid, Groups, Layout as Order, Loss, Matrix, Method, Model,
    Objective, Operator, Preconditioner, ResidualLoss, Result, Score, Solver, Source, Sparsity,
    Status, Table, TableOptions, Trainer,
};

/// Above every allocation of a fixed size that these jobs make, and below their vectors.
const LARGE: usize = 4096;

/// How many large allocations succeed before one is refused; negative once it has been.
static GRANTED: AtomicI64 = AtomicI64::new(-1);

struct Refusing;

fn grants(size: usize) -> bool {
    size < LARGE || GRANTED.fetch_sub(1, SeqCst) != 0
}

// SAFETY: a call either fails, or is passed on to the system allocator.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        if grants(layout.size()) { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

fn fails_cleanly<T>(name: &str, job: impl Fn() -> Result<T>) {
    // The first run also starts the threads, and makes the buffers that a thread keeps.
    job().unwrap_or_else(|error| panic!("{name}: {error}"));
    // After an abort, a run with --nocapture shows whose it was.
    println!("{name}");
    for granted in 0.. {
        GRANTED.store(granted, SeqCst);
        let outcome = job().map(drop).map_err(|error| error.status());
        if GRANTED.swap(-1, SeqCst) >= 0 {
            return assert!(granted > 0 && outcome.is_ok(), "{name}: {outcome:?}");
        }
        assert_eq!(outcome, Err(Status::OutOfMemory), "{name}, allocation {granted}");
    }
}

/// Rows of a few frequent features and many rare ones, in the given number of classes.
fn libsvm(rows: usize, words: usize, columns: f64, classes: usize) -> String {
    let (mut random, mut text) = (fastrand::Rng::with_seed(1), String::new());
    for row in 0..rows {
        let mut features: Vec<_> = (0..words).map(|_| columns.powf(random.f64()) as u32).collect();
        features.sort_unstable();
        features.dedup();
        write!(text, "{}", row % classes).unwrap();
        features.iter().rev().for_each(|j| write!(text, " {j}:0.{}", 1 + j % 9).unwrap());
        text.push('\n');
    }
    text
}

fn source(text: &str) -> Source<'_> {
    Source::stream("input", text.as_bytes())
}

fn brief(method: Method) -> Solver<'static> {
    let mut solver = Solver::new(method);
    solver.settings.max_iterations = Some(3);
    solver
}

fn readers_and_matrices() {
    let text = libsvm(1500, 500, 1e5, 2);
    fails_cleanly("LIBSVM", || Dataset::read(source(&text)));

    let n = 1200;
    let mut market = format!("%%MatrixMarket matrix coordinate real symmetric\n{n} {n} {n}\n");
    (1..=n).for_each(|i| writeln!(market, "{i} 1 {i}").unwrap());
    fails_cleanly("market", || Operator::from_matrix(&Matrix::read_market(source(&market))?));

    let values = vec![0.1; n * 500];
    fails_cleanly("dense", || Matrix::dense(n, 500, &values, Order::default()));
    let row = |i: usize| (0..500).map(move |j| (j * 3, (i + j as usize) as f64));
    fails_cleanly("rows", || Matrix::from_rows(n, 1500, row));
    let x = Dataset::read(source(&libsvm(1500, 50, 1e5, 2))).unwrap();
    let csr: sprs::CsMat<f64> = x.matrix().to_sprs().unwrap();
    for a in [csr.to_csc(), csr] {
        fails_cleanly("sprs", || Matrix::from_sprs(a.view())?.to_sprs::<usize, usize>());
    }
}

fn tables() {
    let long = "x".repeat(2 * LARGE);
    let tall = (0..1200)
        .fold(format!("id,{long},y\n{long},1,2\n"), |text, i| text + &format!("r{i},0.{i},1\n"));
    let names: String = (0..1200).map(|j| format!("c{j},")).collect();
    let wide = format!("{names}y\n{}2\n", "1,".repeat(1200));
    let options = TableOptions { target: "y", ..Default::default() };
    for text in [tall, wide] {
        fails_cleanly("a table", || Table::read(source(&text), &options));
        let (table, schema) = Table::read(source(&text), &options).unwrap();
        let mut model = Trainer::new(Loss::Squared)
            .train(&mut brief(Auto), &table.matrix, &table.labels, None)
            .unwrap();
        let mut saved = Vec::new();
        model.set_schema(schema).unwrap();
        model.write(&mut saved).unwrap();
        fails_cleanly("a table's model", || {
            let model = Model::load(Source::stream("input", &saved[..]))?;
            Table::read_for_schema(source(&text), model.schema().unwrap(), None)?
                .score(&model, &table.labels)
        });
    }
}

fn steps() {
    let n = 1024;
    // So stiff that the tridiagonal matrix, too, grows large.
    let h = Operator::from_fn(n, |v, out| {
        (0..n).for_each(|i| out[i] = ((i * i) as f64 - 1.0) * v[i]);
        Ok(())
    });
    let g = vec![1.0; n];
    let d = std::cell::RefCell::new(vec![0.0; n]);
    for method in STEP_METHODS.into_iter().filter(|&method| method != Exact) {
        fails_cleanly(method.name(), || brief(method).step(&h, &g, 1.0, &mut d.borrow_mut()));
    }
    fails_cleanly("a long Lanczos process", || {
        let mut solver = Solver::new(Lanczos);
        solver.settings.max_memory = 0;
        solver.step(&h, &g, 10.0, &mut d.borrow_mut())
    });
    let small =
        Operator::from_gram(&Matrix::dense(1, 40, &g[..40], Order::default()).unwrap(), None, 1.0);
    let small = small.unwrap();
    fails_cleanly("exact", || brief(Exact).step(&small, &g[..40], 1.0, &mut d.borrow_mut()[..40]));

    // An indefinite band with far couplings: the wider, the more its factor fills in.
    for reach in [1, 37] {
        let row = |i: usize| {
            let beside = [1, reach, reach * reach / 7 + 2].map(|far| [i + far, i + n - far]);
            let diagonal = (i as u32, (i as f64).powi(3) - 1.0);
            let beside = beside.as_flattened().iter().map(|j| ((j % n) as u32, 1.0));
            beside.chain([diagonal]).collect::<Vec<_>>().into_iter()
        };
        let h = Operator::from_matrix(&Matrix::from_rows(n, n, row).unwrap()).unwrap();
        let step = |mut solver: Solver| solver.step(&h, &g, 1e3, &mut d.borrow_mut());
        assert_eq!(step(Solver::new(Auto)).unwrap().method, Some(Exact));
        fails_cleanly("a sparse factor", || step(Solver::new(Auto)));
        fails_cleanly("an incomplete factor", || {
            let mut solver = brief(Auto);
            solver.settings.preconditioner = Preconditioner::Cholesky;
            step(solver)
        });
    }
}

fn callbacks() {
    for (n, has_hessian) in [(40, true), (40, false), (600, true), (600, false)] {
        let curvature = |i: usize| 1.0 + (i % 40).pow(3) as f64;
        let value = |x: &[f64], gradient: Option<&mut [f64]>| {
            gradient.into_iter().for_each(|g| (0..n).for_each(|i| g[i] = curvature(i) * x[i]));
            Ok((0..n).map(|i| 1.0 + 0.5 * curvature(i) * x[i] * x[i]).sum())
        };
        let product = |_: &[f64], v: &[f64], out: &mut [f64]| {
            (0..n).for_each(|i| out[i] = curvature(i) * v[i]);
            Ok(())
        };
        let f = if has_hessian {
            Objective::from_fns(n, value, product)
        } else {
            Objective::from_fn(n, value)
        };
        let solve = |f: &Objective| Solver::new(Auto).minimize(f, &mut [1.0; 600][..n]);
        fails_cleanly("callbacks", || solve(&f));
        let (lower, pattern) = ([0.5, -1.0].repeat(n / 2), (0..=n as i64).collect::<Vec<_>>());
        let pattern = Some((&pattern[..], &pattern[..n]));
        let entries = |x: &[f64], out: &mut [f64]| product(x, &[1.0; 600], out);
        fails_cleanly("bounds", || {
            let mut f = f.clone();
            f.set_bounds(Some(&lower), None)?;
            if has_hessian {
                f.set_hessian_matrix(pattern, Order::default(), entries)?;
            }
            solve(&f)
        });
        let held = [1.0, -1.0].repeat(n / 2);
        fails_cleanly("residuals", || {
            let mut f = Objective::from_residuals(n, n, |x, r| product(x, x, r));
            if has_hessian {
                // A bound that holds a variable keeps a square J from its LU.
                f.set_bounds(Some(&held), None)?;
                f.set_jacobian_matrix(pattern, Order::default(), entries)?;
            }
            brief(Auto).minimize(&f, &mut [1.0; 600][..n])
        });
    }
}

/// Each kind of factor, with bounds, a robust loss and the covariance. faer's sparse LU is left out, since
/// it cannot survive the refusal of every allocation.
fn fits() {
    // The variables, the residuals, and whether J is given by its pattern.
    for (n, m, is_sparse) in
        [(25, 600, false), (110, 120, false), (110, 10, false), (600, 900, true)]
    {
        let (start, index): (Vec<i64>, Vec<i64>) = (
            (0..=m as i64).map(|i| 2 * i).collect(),
            (0..m).flat_map(|i| [i % n, (i + 1) % n]).map(|j| j as i64).collect(),
        );
        let lower = vec![-1.0; n];
        fails_cleanly("fits", || {
            let mut f = Objective::from_residuals(n, m, |x, r| {
                (0..m).for_each(|i| r[i] = 3.0 * x[i % n] - x[(i + 1) % n] - (i % 3) as f64);
                Ok(())
            });
            if is_sparse {
                f.set_jacobian_pattern((&start, &index), Order::default())?;
            }
            f.set_bounds(Some(&lower), None)?;
            f.set_residual_loss(ResidualLoss::Huber, 10.0)?;
            let mut solver = Solver::new(Auto);
            solver.settings.covariance = true;
            solver.minimize(&f, &mut [1.0; 600][..n])?;
            solver.covariance(Some((&[0, 1], &[1, 2])), &mut [0.0; 2])
        });
    }
}

/// A function that is given by its values alone, and one with a gradient: the check of derivatives, the
/// Hessian as an operator, and the covariance.
fn differences() {
    for (n, has_gradient) in [(25, false), (600, true)] {
        let value = |x: &[f64]| Ok(x.iter().map(|x| x.cosh()).sum());
        let f = if has_gradient {
            Objective::from_fn(n, |x, gradient| {
                gradient.into_iter().for_each(|g| (0..n).for_each(|j| g[j] = x[j].sinh()));
                value(x)
            })
        } else {
            Objective::from_value(n, value)
        };
        fails_cleanly("differences", || {
            let (x, out) = (&mut [0.5; 600][..n], &mut [0.0; 600][..n]);
            if has_gradient {
                f.check_derivatives(x, 1e-5)?;
            }
            Operator::from_hessian(&f, x)?.apply(x, out)?;
            let mut solver = Solver::new(Auto);
            solver.settings.covariance = true;
            solver.minimize(&f, x)?;
            solver.covariance(Some((&[0, 1], &[1, 2])), &mut out[..2])
        });
    }
}

/// Equations with a root and with none, by a dense Jacobian from differences.
fn equations() {
    for (n, level) in [(25, 2.0), (25, -1.0), (110, 2.0)] {
        fails_cleanly("equations", || {
            let mut f = Objective::from_residuals(n, n, |x, r| {
                (0..n).for_each(|i| r[i] = x[i] * x[i] + 0.1 * x[(i + 1) % n].powi(2) - level);
                Ok(())
            });
            f.set_equations(true)?;
            let mut solver = Solver::new(Auto);
            solver.minimize(&f, &mut [1.0; 110][..n])?;
            solver.jacobian(Some((&[0], &[1])), &mut [0.0])
        });
    }
}

/// A sum and a sphere, whose second derivatives come in each form, on a ridge regression and on a lasso.
fn constraints_over_data() {
    let n = 40;
    let data = Dataset::read(source(&libsvm(600, 10, n as f64, 2))).unwrap();
    let x = data.matrix().widened(n).unwrap();
    let sum = Matrix::dense(1, n, &[1.0; 40], Order::default()).unwrap();
    let diagonal: Vec<i64> = (0..=n as i64).collect();
    for (form, l1) in [("matrix", 0.0), ("builder", 0.0), ("product", 0.0), ("matrix", 1.0)] {
        fails_cleanly(form, || {
            let mut sphere = Objective::from_residuals(n, 1, |x, c| {
                c[0] = x.iter().map(|x| 0.5 * x * x).sum();
                Ok(())
            });
            match form {
                "matrix" => {
                    let pattern = Some((&diagonal[..], &diagonal[..n]));
                    sphere.set_curvature_matrix(pattern, Order::default(), |_, y, out| {
                        out.fill(y[0]);
                        Ok(())
                    })
                }
                "builder" => sphere.set_curvature_builder(|_, y| {
                    Matrix::from_rows(n, n, |i| std::iter::once((i as u32, y[0])))
                }),
                _ => sphere.set_curvature_product(|_, y, v, out| {
                    (0..n).for_each(|j| out[j] = y[0] * v[j]);
                    Ok(())
                }),
            }?;
            let mut f =
                Objective::from_data(&x, data.labels(), None, Criterion::new(Loss::Squared))?;
            let mut sparsity = Sparsity::default();
            sparsity.l1 = l1;
            f.set_sparsity(sparsity)?;
            f.add_linear_constraints(&sum, Some(&[1.0]), Some(&[1.0]))?;
            f.add_constraints(&sphere, None, Some(&[0.1]))?;
            brief(Auto).minimize(&f, &mut [0.0; 40])
        });
    }
}

/// Pairs of variables within circles: by a dense model, by a sparse factor, and by products alone.
fn constraints() {
    for (n, is_by_products, bound) in
        [(40, false, 0.0), (40, false, 2.0), (520, false, 0.0), (520, true, 0.0)]
    {
        let m = n / 2;
        let (start, index): (Vec<i64>, Vec<i64>) =
            ((0..=n as i64).step_by(2).collect(), (0..n as i64).collect());
        // From a bound of 1 up, no circle can be reached.
        let (lower, upper) = (vec![bound; n], vec![1.0; m]);
        fails_cleanly("constraints", || {
            let mut c = Objective::from_residuals(n, m, |x, c| {
                (0..m).for_each(|i| c[i] = x[2 * i].powi(2) + x[2 * i + 1].powi(2));
                Ok(())
            });
            if is_by_products {
                c.set_jacobian_product(|x, transpose, v, out| {
                    out.fill(0.0);
                    for (j, x) in x.iter().enumerate() {
                        let (to, from) = if transpose { (j, j / 2) } else { (j / 2, j) };
                        out[to] += 2.0 * x * v[from];
                    }
                    Ok(())
                })?;
            } else {
                c.set_jacobian_matrix(Some((&start, &index)), Order::default(), |x, out| {
                    (0..n).for_each(|j| out[j] = 2.0 * x[j]);
                    Ok(())
                })?;
            }
            let mut f = Objective::from_fn(n, |x, gradient| {
                gradient.into_iter().for_each(|g| (0..n).for_each(|j| g[j] = x[j] - 1.0));
                Ok(x.iter().map(|x| 0.5 * (x - 1.0).powi(2)).sum())
            });
            f.set_bounds(Some(&lower), None)?;
            f.add_constraints(&c, None, Some(&upper))?;
            let mut solver = if is_by_products { brief(Auto) } else { Solver::new(Auto) };
            solver.minimize(&f, &mut [1.0; 520][..n])
        });
    }
}

fn training() {
    let [wide, narrow, many] = [(1100, 20, 1e5, 2), (1100, 20, 40.0, 2), (600, 2, 3.0, 600)]
        .map(|(rows, words, columns, classes)| libsvm(rows, words, columns, classes))
        .map(|text| Dataset::read(source(&text)).unwrap());
    let trainer = Trainer::new(Loss::Logistic);
    let fit = |method, data: &Dataset| {
        trainer.train(&mut brief(method), data.matrix(), data.labels(), None)
    };
    for method in DATA_METHODS {
        fails_cleanly(method.name(), || fit(method, &wide));
    }
    fails_cleanly("a formed Hessian", || fit(Auto, &narrow));
    // With an intercept, a column of large mean is centred. A kinked loss then takes interior points.
    let raw: Vec<f64> = (0..1100 * 30).map(|at| 1e4 + f64::from(at * at % 101)).collect();
    let [tall, flat] =
        [(1100, 30), (30, 1100)].map(|(m, n)| Matrix::dense(m, n, &raw, Order::default()).unwrap());
    for (x, loss) in
        [&tall, &flat].into_iter().flat_map(|x| [(x, Loss::Logistic), (x, Loss::Absolute)])
    {
        let mut trainer = Trainer::new(loss);
        trainer.criterion.intercept = true;
        for method in [Auto, if loss == Loss::Logistic { Method::Tron } else { Method::Dual }] {
            fails_cleanly("raw columns", || {
                let mut solver = if method == Auto { Solver::new(Auto) } else { brief(method) };
                trainer.train(&mut solver, x, &narrow.labels()[..x.rows()], None)
            });
        }
    }
    for (x, l1) in [&tall, &flat].into_iter().flat_map(|x| [(x, 0.0), (x, 1.0)]) {
        let mut trainer = Trainer::new(Loss::Squared);
        (trainer.criterion.intercept, trainer.sparsity.l1) = (true, l1);
        fails_cleanly("formed products", || {
            trainer.cross_validate(&mut Solver::new(Auto), x, &narrow.labels()[..x.rows()], None, 2)
        });
    }
    for loss in [Loss::Huber, Loss::Tweedie] {
        fails_cleanly(loss.name(), || {
            Trainer::new(loss).train(&mut brief(Auto), narrow.matrix(), narrow.labels(), None)
        });
    }
    let mut uneven = trainer.clone();
    uneven.offset = Some(vec![0.5; wide.matrix().rows()]);
    uneven.l2_weights = Some(vec![2.0; wide.matrix().columns()]);
    fails_cleanly("an offset and l2 weights", || {
        uneven.train(&mut brief(Auto), wide.matrix(), wide.labels(), None)
    });
    fails_cleanly("cross-validation", || {
        trainer.cross_validate(&mut brief(Auto), wide.matrix(), wide.labels(), None, 2)
    });
    let mut by_auc = trainer.clone();
    (by_auc.score, by_auc.balanced) = (Some(Score::Auc), true);
    // With no time, a search is its set-up and its first fit.
    for (name, data) in [("a wide search", &wide), ("a narrow one", &narrow), ("classes", &many)] {
        fails_cleanly(name, || {
            let mut solver = Solver::new(Auto);
            solver.settings.max_seconds = 0.0;
            by_auc.search_c(&mut solver, data.matrix(), data.labels(), None, 2)
        });
    }

    let gram = Operator::from_gram(wide.matrix(), None, 1.0).unwrap();
    let (g, d) = (vec![1.0; gram.size()], std::cell::RefCell::new(vec![0.0; gram.size()]));
    fails_cleanly("a packed step", || brief(Auto).step(&gram, &g, 1.0, &mut d.borrow_mut()));

    let mut text = Vec::new();
    fit(Auto, &many).unwrap().write(&mut text).unwrap();
    let text = String::from_utf8(text).unwrap();
    fails_cleanly("a model", || Model::load(source(&text))?.probabilities(many.matrix()));
}

fn sparse_models() {
    let data = Dataset::read(source(&libsvm(600, 20, 3e3, 3))).unwrap();
    let (x, y) = (data.matrix(), data.labels());
    let index: Vec<i64> = (0..1200).collect();
    let start: Vec<i64> = (0..=600).map(|g| 2 * g).collect();
    let overlapping: Vec<i64> = index.iter().map(|k| k - k / 2 % 2).collect();
    let text: String = (1..1200).map(|j| format!("{j}\n")).collect();
    fails_cleanly("groups", || Groups::read(source(&text), 1200, false));
    for (loss, method, index, l1_bound) in [
        (Loss::Poisson, Auto, None, f64::INFINITY),
        (Loss::Squared, Auto, Some(&index), f64::INFINITY),
        (Loss::Squared, Method::Apg, Some(&overlapping), f64::INFINITY),
        (Loss::Squared, Method::Admm, None, 1.0),
        (Loss::Multinomial, Auto, None, f64::INFINITY),
    ] {
        fails_cleanly(&format!("a path of {loss} by {method}"), || {
            let (mut trainer, mut solver) = (Trainer::new(loss), Solver::new(method));
            (trainer.criterion.intercept, solver.settings.max_iterations) = (true, Some(1));
            trainer.sparsity.l1_bound = l1_bound;
            trainer.sparsity.groups =
                index.map(|index| Groups::new(&start, index, None)).transpose()?;
            trainer.path(&mut solver, x, y, None, (Along::L1, Grid::Points(2)), 0)
        });
    }
    fails_cleanly("the multinomial", || {
        Trainer::new(Loss::Multinomial).cross_validate(&mut brief(Auto), x, y, None, 2)
    });
}

/// One test, since the allocator is the whole program's.
#[test]
fn every_large_allocation_can_fail_with_a_status() {
    for threads in [1, 2] {
        trsolve::set_threads(threads).unwrap();
        readers_and_matrices();
        tables();
        steps();
        callbacks();
        fits();
        differences();
        equations();
        constraints();
        constraints_over_data();
        training();
        sparse_models();
    }
}
