//! A form's callbacks, with its noise and its precision. They keep their own count.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use fastrand::Rng;
use trsolve::{Layout, Matrix, Objective, Result};

use super::form::{Form, GUARD, Given, Precision, Roughness};
use crate::seeds::mix;

pub struct Callbacks<'a> {
    form: &'a Form,
    pub calls: AtomicU64,
    pub has_left_bounds: AtomicBool,
}

fn single(x: f64) -> f64 {
    f64::from(x as f32)
}

/// Where each of a sequence of entries goes in a matrix.
struct Pattern {
    compressed: Option<(Vec<i64>, Vec<i64>)>,
    slots: Vec<usize>,
}

impl Pattern {
    fn new(rows: usize, columns: usize, is_dense: bool, entries: &[(usize, usize)]) -> Self {
        if is_dense {
            let slots = entries.iter().map(|(i, j)| i * columns + j).collect();
            return Self { compressed: None, slots };
        }
        let sorted = Vec::from_iter(BTreeSet::from_iter(entries.iter().copied()));
        let start = (0..=rows).map(|i| sorted.partition_point(|it| it.0 < i) as i64).collect();
        let index = sorted.iter().map(|it| it.1 as i64).collect();
        let slots = entries.iter().map(|it| sorted.binary_search(it).unwrap()).collect();
        Self { compressed: Some((start, index)), slots }
    }
}

impl<'a> Callbacks<'a> {
    pub fn new(form: &'a Form) -> Self {
        Self { form, calls: 0.into(), has_left_bounds: false.into() }
    }

    /// Counts a call. It returns d, and a source of errors that depends only on the bits of x, and
    /// for fresh noise on the count.
    fn enter(&self, x: &[f64]) -> (Vec<f64>, impl FnMut() -> f64) {
        let form = self.form;
        let earlier = self.calls.fetch_add(1, Relaxed);
        self.has_left_bounds.fetch_or(!form.is_guarded() && !form.is_within_bounds(x), Relaxed);
        let mut x = x.to_vec();
        if form.precision == Precision::Single {
            x.iter_mut().for_each(|x| *x = single(*x));
        }
        let noise = form.noise;
        let salt = if form.roughness == Some(Roughness::FreshNoise) { mix(earlier) } else { 1 };
        let hash = || x.iter().fold(salt, |hash, x| mix(hash ^ (x + 0.0).to_bits()));
        let mut random = (noise > 0.0).then(|| Rng::with_seed(hash()));
        (form.offset(&x), move || random.as_mut().map_or(0.0, |it| noise * (2.0 * it.f64() - 1.0)))
    }

    fn round(&self, value: f64) -> f64 {
        if self.form.precision == Precision::Double { value } else { single(value) }
    }

    fn finish(&self, out: &mut [f64]) -> Result<()> {
        out.iter_mut().for_each(|value| *value = self.round(*value));
        Ok(())
    }

    fn value(&self, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        let Form { base, scale, constant, unit, .. } = self.form;
        let (d, mut error) = self.enter(x);
        if self.form.is_guarded() && !self.form.is_within_bounds(x) {
            return Ok(self.round(scale * GUARD + constant));
        }
        let (sum, slopes) = if gradient.is_some() {
            base.sum_with_gradient(&d)
        } else {
            (base.sum(&d), Vec::new())
        };
        let [value, factor] = base.outer(sum);
        let value = self.round(scale * (value + error()) + constant);
        for (j, g) in gradient.into_iter().flatten().enumerate() {
            *g = self.round(scale * (factor * slopes[j] + error()) / unit[j]);
        }
        Ok(value)
    }

    fn residuals(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let Form { base, scale, constant, .. } = self.form;
        let (d, mut error) = self.enter(x);
        out.fill((2.0 * constant).sqrt());
        for (residual, term) in out.iter_mut().zip(&base.terms) {
            *residual = scale.sqrt() * (term.shape.residual(term.at(&d).0) + error());
        }
        self.finish(&mut out[..base.terms.len()])
    }

    /// Visits the entries of the Jacobian, or without residuals those of the Hessian.
    fn entries(&self, x: &[f64], mut visit: impl FnMut(usize, usize, f64)) {
        let Form { base, scale, unit, given, .. } = self.form;
        let (d, mut error) = self.enter(x);
        if !given.has_residuals() {
            let factor = scale * (1.0 + error());
            return base.hessian(&d, |i, j, h| visit(i, j, factor * h / (unit[i] * unit[j])));
        }
        for (i, term) in base.terms.iter().enumerate() {
            for (j, slope) in term.variables().zip(term.at(&d).1) {
                visit(i, j, scale.sqrt() * slope * (1.0 + error()) / unit[j]);
            }
        }
    }

    fn product(&self, x: &[f64], transpose: bool, v: &[f64], out: &mut [f64]) -> Result<()> {
        out.fill(0.0);
        self.entries(x, |i, j, a| if transpose { out[j] += a * v[i] } else { out[i] += a * v[j] });
        self.finish(out)
    }

    fn set_matrix(&'a self, f: &mut Objective<'a>, rows: usize) -> Result<()> {
        let mut entries = Vec::new();
        Callbacks::new(self.form)
            .entries(&self.form.projected_start(), |i, j, _| entries.push((i, j)));
        let is_dense = f.variables() <= 12
            && matches!(self.form.given, Given::HessianMatrix | Given::JacobianMatrix);
        let Pattern { compressed, slots } = Pattern::new(rows, f.variables(), is_dense, &entries);
        let pattern = compressed.as_ref().map(|(start, index)| (&start[..], &index[..]));
        let fill = move |x: &[f64], out: &mut [f64]| {
            let mut slots = slots.iter();
            out.fill(0.0);
            self.entries(x, |_, _, a| out[*slots.next().unwrap()] += a);
            self.finish(out)
        };
        let (n, layout) = (f.variables(), Layout::default());
        match self.form.given {
            Given::HessianMatrix => f.set_hessian_matrix(pattern, layout, fill),
            Given::JacobianPattern => {
                f.set_jacobian_pattern(pattern.expect("it is sparse"), layout)
            }
            Given::JacobianBuilder => f.set_jacobian_builder(move |x| {
                let (start, index) = compressed.as_ref().expect("it is sparse");
                let mut values = vec![0.0; index.len()];
                fill(x, &mut values)
                    .and_then(|()| Matrix::csr(rows, n, start, index, &values, layout))
            }),
            _ => f.set_jacobian_matrix(pattern, layout, fill),
        }
    }

    pub fn objective(&'a self) -> Result<Objective<'a>> {
        let Form { base, given, constant, lower, upper, .. } = self.form;
        let (n, m) = (lower.len(), base.terms.len() + usize::from(*constant != 0.0));
        let value = |x: &[f64], gradient: Option<&mut [f64]>| self.value(x, gradient);
        let mut f = match given {
            Given::Values => Objective::from_value(n, |x| self.value(x, None)),
            Given::Gradient | Given::HessianMatrix => Objective::from_fn(n, value),
            Given::HessianProducts => {
                Objective::from_fns(n, value, |x, v, out| self.product(x, false, v, out))
            }
            _ => Objective::from_residuals(n, m, |x, out| self.residuals(x, out)),
        };
        match given {
            Given::HessianMatrix => self.set_matrix(&mut f, n)?,
            Given::JacobianMatrix | Given::JacobianBuilder | Given::JacobianPattern => {
                self.set_matrix(&mut f, m)?
            }
            Given::JacobianProducts => {
                f.set_jacobian_product(|x, transpose, v, out| self.product(x, transpose, v, out))?
            }
            _ => {}
        }
        if given.has_residuals() {
            f.set_residual_loss(self.form.loss.0, self.form.scale.sqrt() * self.form.loss.1)?;
            f.set_equations(self.form.are_equations)?;
        }
        if !self.form.is_guarded() {
            f.set_bounds(Some(lower), Some(upper))?;
        }
        Ok(f)
    }
}

#[test]
fn drawn_roughness_shows_in_the_values_at_the_start() {
    for roughness in [Roughness::FreshNoise, Roughness::Kinks, Roughness::Guard] {
        let mut shown = 0;
        for seed in 0..400 {
            let form = Form::draw_rough(roughness, seed);
            let (f, start) = (Callbacks::new(&form), form.projected_start());
            let j = form.has_edge.iter().position(|&it| it).unwrap_or(0);
            let at = |t: f64| {
                let mut x = start.clone();
                x[j] += t * form.unit[j];
                (f.value(&x, None).unwrap() - form.constant) / form.scale
            };
            // The two sides' slopes differ by as much at either distance only at a kink.
            let bend = |t: f64| (at(t) - 2.0 * at(0.0) + at(-t)) / t;
            shown += u32::from(match roughness {
                Roughness::FreshNoise => at(0.0) != at(0.0),
                Roughness::Kinks => (bend(1e-3) / bend(1e-4) - 1.0).abs() < 0.5,
                Roughness::Guard => at(-1e-3) > 0.99 * GUARD && at(0.0) < 0.51 * GUARD,
            });
        }
        // Rounding hides some, and a variable with bounds has no edge.
        assert!(shown >= 200, "{roughness:?} shows in {shown}");
    }
}

/// The generator's own derivatives, against central differences.
#[test]
fn drawn_derivatives_agree_with_differences() {
    use super::form::Start;
    let is_plain = |it: &Form| {
        let is_exact = it.noise == 0.0 && it.precision == Precision::Double && it.constant == 0.0;
        is_exact && it.start == Start::Usual && it.origin.iter().all(|&origin| origin == 0.0)
    };
    for (seed, form) in
        (0..3000).step_by(3).map(|it| (it, Form::draw(it))).filter(|it| is_plain(&it.1))
    {
        let (f, n, h) = (Callbacks::new(&form), form.x0.len(), 1e-6);
        let random = &mut Rng::with_seed(seed);
        let v: Vec<f64> = form.unit.iter().map(|unit| unit * (0.5 + random.f64())).collect();
        let m = if form.given.has_residuals() { form.base.terms.len() } else { n };
        // f, and the residuals or the gradient, at x₀ + t·v.
        let at = |t: f64| {
            let x: Vec<f64> = form.x0.iter().zip(&v).map(|(x, v)| x + t * v).collect();
            let mut out = vec![0.0; m];
            if form.given.has_residuals() {
                f.residuals(&x, &mut out).unwrap();
                return (0.5 * dot(&out, &out), out);
            }
            (f.value(&x, Some(&mut out)).unwrap(), out)
        };
        let ((ahead, up), (value, here), (behind, down)) = (at(h), at(0.0), at(-h));
        let mut product = vec![0.0; m];
        f.product(&form.x0, false, &v, &mut product).unwrap();
        let weight = if form.given.has_residuals() { &here } else { &v };
        let slope = if form.given.has_residuals() { dot(&here, &product) } else { dot(&here, &v) };
        for (exact, change) in [
            (slope, ahead - behind),
            (dot(weight, &product), dot(weight, &up) - dot(weight, &down)),
        ] {
            let error = (exact - change / (2.0 * h)).abs();
            assert!(error <= 1e-5 * (exact.abs() + value.abs()), "seed {seed}: {error:e}");
        }
    }

    fn dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }
}
