//! The penalty seam, through a lasso and a proximal method that know nothing of each other.

use super::driver::descend;
use super::minimizer::Minimizer;
use super::output::Output;
use super::precondition::metric::Metric;
use super::state::State;
use super::stopping::Stopping;
use crate::error::Result;
use crate::linalg::vector;
use crate::matrix::{Layout, Matrix};
use crate::problem::{Criterion, Direction, Local, Loss, Objective, Order, Penalty};
use crate::run::{Method, Run, Settings, Space};

struct Lasso;

fn shrink(x: f64, by: f64) -> f64 {
    (x.abs() - by).max(0.0).copysign(x)
}

impl Penalty for Lasso {
    fn value(&self, x: &[f64], _: &mut Run) -> Result<f64> {
        Ok(x.iter().map(|x| x.abs()).sum())
    }

    fn change(
        &self,
        x: &[f64],
        span: &[Direction],
        t: &[f64],
        _: &mut Vec<f64>,
        _: &mut Run,
    ) -> Result<f64> {
        Ok(x.iter().zip(span[0].v()).map(|(x, d)| (x + t[0] * d).abs() - x.abs()).sum())
    }

    fn prox(&self, t: f64, x: &mut [f64], _: &mut Run) -> Result<()> {
        x.iter_mut().for_each(|x| *x = shrink(*x, t));
        Ok(())
    }

    fn shortest_subgradient<'a>(
        &self,
        x: &[f64],
        gradient: &'a [f64],
        work: &'a mut Vec<f64>,
        _: &mut Run,
    ) -> Result<&'a [f64]> {
        let entry = |(&x, &g): (&f64, &f64)| if x == 0.0 { shrink(g, 1.0) } else { g + x.signum() };
        *work = x.iter().zip(gradient).map(entry).collect();
        Ok(work)
    }

    fn is_rotation_invariant(&self) -> bool {
        false
    }
}

/// Steps of length ½, each of which must lower f + r by what its probe said.
struct ProximalGradient<'a>(&'a dyn Penalty);

impl Minimizer for ProximalGradient<'_> {
    fn method(&self) -> Method {
        Method::Pg
    }

    fn iterate(&mut self, at: &mut State, run: &mut Run) -> Result<()> {
        let (mut span, mut local, before) =
            ([at.iterate.new_direction(run)?], Local::default(), at.value());
        let d = span[0].edit();
        vector::combine(d, 0.0, &[(1.0, at.iterate.x()), (-0.5, at.iterate.gradient())]);
        self.0.prox(0.5, d, run)?;
        vector::add(d, -1.0, at.iterate.x());
        let _ = at.probe(&mut span, &[1.0], Order::Value, &mut local, run)?;
        let _ = at.advance_in(&mut span, &[1.0], run)?;
        assert!((at.value() - before - local.change).abs() < 1e-13);
        Ok(())
    }

    fn restart(&mut self) {}
}

/// ½‖w − y‖² + ‖w‖₁ is least at y shrunk by one, where ∇f is far from zero.
#[test]
fn the_stopping_test_and_the_probe_see_the_penalty() {
    let x = Matrix::dense(2, 2, &[1.0, 0.0, 0.0, 1.0], Layout::default()).unwrap();
    let criterion = Criterion { c: 0.5, l2: 0.0, ..Criterion::new(Loss::Squared) };
    let f = Objective::from_data(&x, &[3.0, 0.5], None, criterion).unwrap();
    let settings =
        Settings { tolerance: Some(1e-6), accuracy: Some(f64::INFINITY), ..Settings::default() };
    Run::once(Space::default(), 2, Ok(()), |run| {
        let mut w = [0.0, 2.0];
        let mut at = State::new(f.start(&w, false, run)?, &Lasso, run)?;
        let mut stopping = Stopping::new(&settings, Metric::Euclidean, false, &mut at, run)?;
        descend(
            &mut ProximalGradient(&Lasso),
            &mut stopping,
            &mut at,
            &settings,
            &mut Output::new(&mut w),
            run,
        )?;
        assert!((at.iterate.x()[0] - 2.0).abs() < 1e-5 && at.iterate.x()[1] == 0.0);
        assert!((run.monitor.report.value - 2.625).abs() < 1e-9);
        Ok(())
    })
    .unwrap();
}

#[test]
fn columns_are_packed_only_under_a_penalty_that_rotations_keep() {
    let rows = |i: usize| (0..3).map(move |j| (1000 * j + i as u32, 1.0));
    let x = Matrix::from_rows(2, 5000, rows).unwrap();
    let plain =
        Objective::from_data(&x, &[1.0, -1.0], None, Criterion::new(Loss::Logistic)).unwrap();
    let mut bounded = plain.clone();
    bounded.set_bounds(Some(&[0.0; 5000]), None).unwrap();
    Run::once(Space::default(), 5000, Ok(()), |run| {
        assert!(Output::new(&mut [0.0; 5000]).pack(&plain, false, true, run)?.is_some());
        assert!(Output::new(&mut [0.0; 5000]).pack(&bounded, false, true, run)?.is_none());
        Ok(())
    })
    .unwrap();
}
