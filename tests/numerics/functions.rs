//! Functions to minimise, and every configuration of a minimiser.

use std::ops::ControlFlow;
use std::sync::Mutex;

use trsolve::{
    Beta, LineSearch, Method, Objective, RadiusRule, Report, Settings, Solver, StepEstimate,
};

use crate::support::*;

/// A function by its value and gradient, and its Hessian product.
pub struct Function<'a> {
    pub value: Box<Value<'a>>,
    pub product: Box<Product<'a>>,
}
type Value<'a> = dyn Fn(&[f64]) -> (f64, Vec<f64>) + Sync + 'a;
type Product<'a> = dyn Fn(&[f64], &[f64]) -> Vec<f64> + Sync + 'a;

impl<'a> Function<'a> {
    /// From f, f′ and f″.
    pub fn scalar(f: impl Fn(f64) -> [f64; 3] + Copy + Sync + 'a) -> Self {
        Self {
            value: Box::new(move |x| (f(x[0])[0], vec![f(x[0])[1]])),
            product: Box::new(move |x, v| vec![f(x[0])[2] * v[0]]),
        }
    }

    pub fn rosenbrock(scale: f64) -> Self {
        Self {
            value: Box::new(move |x| {
                let (bend, miss) = (x[1] - x[0] * x[0], 1.0 - x[0]);
                (
                    scale * (100.0 * bend * bend + miss * miss),
                    scaled(scale, &[-400.0 * x[0] * bend - 2.0 * miss, 200.0 * bend]),
                )
            }),
            product: Box::new(move |x, v| {
                let h = vec![
                    vec![1200.0 * x[0] * x[0] - 400.0 * x[1] + 2.0, -400.0 * x[0]],
                    vec![-400.0 * x[0], 200.0],
                ];
                scaled(scale, &times(&h, v))
            }),
        }
    }

    pub fn quadratic(h: &'a Dense, g: &'a [f64]) -> Self {
        Self {
            value: Box::new(|x| (model_value(&times(h, x), g, x), plus(&times(h, x), 1.0, g))),
            product: Box::new(|_, v| times(h, v)),
        }
    }

    pub fn objective(&self, n: usize, with_hessian: bool) -> Objective<'_> {
        let value = |x: &[f64], gradient: Option<&mut [f64]>| {
            let (value, found) = (self.value)(x);
            gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&found));
            Ok(value)
        };
        let product = |x: &[f64], v: &[f64], out: &mut [f64]| {
            out.copy_from_slice(&(self.product)(x, v));
            Ok(())
        };
        if with_hessian {
            Objective::from_fns(n, value, product)
        } else {
            Objective::from_fn(n, value)
        }
    }
}

#[derive(Clone, Copy)]
pub struct Setup {
    pub method: Method,
    pub settings: Settings,
}

impl std::fmt::Display for Setup {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Settings { step, radius_rule, step_estimate, line_search, beta, .. } = self.settings;
        write!(out, "{} ({step} {radius_rule} {step_estimate} {line_search:?} {beta})", self.method)
    }
}

pub type History = Vec<(Report, Vec<f64>)>;

impl Setup {
    pub fn new(method: Method) -> Self {
        Self { method, settings: Settings::default() }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }

    pub fn solver<'a>(&self) -> Solver<'a> {
        let mut solver = Solver::new(self.method);
        solver.settings = self.settings;
        solver
    }

    /// The point reached, the report, and all that the progress callback saw.
    pub fn run(&self, f: &Objective, start: &[f64]) -> (Vec<f64>, Report, History) {
        let (history, mut x) = (Mutex::new(Vec::new()), start.to_vec());
        let mut solver = self.solver();
        solver.set_progress(|report, x| {
            history.lock().unwrap().push((*report, x.unwrap().to_vec()));
            ControlFlow::Continue(())
        });
        let report = solver.minimize(f, &mut x).unwrap_or_else(|error| panic!("{self}: {error}"));
        drop(solver);
        (x, report, history.into_inner().unwrap())
    }
}

/// Every minimiser that takes callbacks, with each value of each of its choices.
pub fn setups() -> Vec<Setup> {
    let mut all = [Method::Auto, Method::Newton, Method::Cgso, Method::Lbfgs, Method::Apg]
        .map(Setup::new)
        .to_vec();
    all.push(Setup::new(Method::Lbfgs).with(|s| s.pairs = Some(2)));
    all.push(Setup::new(Method::Newton).with(|s| s.line_search = Some(LineSearch::Exact)));
    all.push(Setup::new(Method::Auto).with(|s| s.always_gradient = true));
    all.extend(STEP_METHODS.map(|step| Setup::new(Method::Tron).with(|s| s.step = step)));
    for &rule in RadiusRule::ALL {
        all.extend(StepEstimate::ALL.iter().map(|&estimate| {
            Setup::new(Method::Tron).with(|s| (s.radius_rule, s.step_estimate) = (rule, estimate))
        }));
    }
    for &beta in Beta::ALL {
        all.extend(LineSearch::ALL.iter().map(|&search| {
            Setup::new(Method::Ncg).with(|s| (s.beta, s.line_search) = (beta, Some(search)))
        }));
    }
    all
}
