//! What is true at a point, from the clean function.

use super::form::{Form, GUARD, Precision, Roughness};
use super::term::{Shape, Term};

pub struct Truth {
    /// f(x) − f*.
    pub gap: f64,
    /// The gap that OK promises.
    pub promised: f64,
    /// The gap above which OK is false. It allows for a solver's having to estimate both.
    pub limit: f64,
}

impl Truth {
    pub fn at(form: &Form, x: &[f64]) -> Self {
        let gap_at = |x: &[f64]| form.scale * form.base.gap(&form.offset(x));
        if form.is_guarded() && !form.is_within_bounds(x) {
            return Self { gap: form.scale * GUARD, promised: 0.0, limit: 0.0 };
        }
        let (gap, first_gap) = (gap_at(x), gap_at(&form.projected_start()));
        let least = form.least();
        let f = (least + gap).abs();
        let relative = 1e-10 * f.min(first_gap - gap);
        let zero = 1e-24 * (least + first_gap).abs().min(1.0);
        let stated = relative.max(if f <= 10.0 * zero { zero } else { 0.0 });
        let noise = noise(form, x, f);
        // For equations, all of f is the gap, and all of it may be noise.
        let (gap, noise) = match form.are_equations {
            true => (f, noise * (form.base.terms.len() as f64).sqrt()),
            false => (gap, noise),
        };
        Self { gap, promised: stated.max(noise), limit: (10.0 * stated).max(100.0 * noise) }
    }
}

/// The unit roundoff.
fn roundoff(is_single: bool) -> f64 {
    0.5 * if is_single { f32::EPSILON.into() } else { f64::EPSILON }
}

/// The error in f near x, where its size is `f`.
fn noise(form: &Form, x: &[f64], f: f64) -> f64 {
    let (base, d) = (&form.base, form.offset(x));
    let (sum, gradient) = base.sum_with_gradient(&d);
    let [value, factor] = base.outer(sum);
    let is_single = form.precision != Precision::Double;

    // Rounding x moves dⱼ by δⱼ, and f by Σ |gⱼ|δⱼ + ½|Hⱼⱼ|δⱼ².
    let input = roundoff(form.precision == Precision::Single);
    let delta =
        |j: usize| input * (x[j] / form.unit[j]).abs() + f64::EPSILON * base.answer[j].abs();
    let mut diagonal = vec![0.0; x.len()];
    base.hessian(&d, |i, j, h| diagonal[j] += if i == j { h } else { 0.0 });
    let change =
        |j: usize| delta(j) * (factor * gradient[j].abs() + 0.5 * diagonal[j].abs() * delta(j));
    // At its minimum, a quartic term has neither.
    let quartics = base.terms.iter().filter(|term| term.shape == Shape::Quartic);
    let rise = |term: &Term| term.row.iter().map(|&(j, a)| a.abs() * delta(j)).sum::<f64>().powi(4);
    let of_x: f64 = (0..x.len()).map(change).chain(quartics.map(rise)).sum();

    // Each of the m additions rounds a partial sum, and their errors add as a random walk.
    let walk = f64::EPSILON * ((base.terms.len() as f64).sqrt() / 4.0).max(1.0);
    let cancelled: f64 = base.terms.iter().map(|term| term.shape.cancelled()).sum();
    let of_sum = walk * (factor * (sum + cancelled)).max(value.abs());

    let of_outputs = if form.given.has_residuals() {
        // Independent errors δᵢ in the residuals move f by ‖slope∘δ‖ + ½‖δ‖². A constant one has none.
        let (mut linear, mut quadratic) = (0.0, 0.0);
        for term in &base.terms {
            let t = term.at(&d).0;
            let (r, slope) = (term.shape.residual(t), term.shape.at(t)[1]);
            let delta =
                form.noise + roundoff(is_single) * r.abs() + f64::EPSILON * term.cancelled();
            (linear, quadratic) =
                (linear + (slope * delta).powi(2), quadratic + 0.5 * delta * delta);
        }
        form.scale * (linear.sqrt() + quadratic) + walk * f
    } else {
        let underflow = if is_single { f32::from_bits(1).into() } else { 0.0 };
        form.scale * form.noise + roundoff(is_single) * f + underflow
    };
    form.scale * (of_x + of_sum) + of_outputs
}

/// Whether x has left the basin of a curve or of a loss that is not convex, for a plateau or another minimum, where a compass search
/// within the bounds gains no more than `limit`.
pub fn is_another_minimum(form: &Form, x: &[f64], limit: f64) -> bool {
    let has_others = form.base.is_curve() || !form.has_convex_loss();
    if form.are_equations || !has_others || form.offset(x).iter().all(|d| d.abs() < 0.3) {
        return false;
    }
    let value = |x: &[f64]| form.scale * form.base.gap(&form.offset(x));
    let mut best = x.to_vec();
    for halvings in (0..30).cycle().take(300) {
        for (j, sign) in (0..x.len()).flat_map(|j| [(j, 0.1), (j, -0.1)]) {
            let mut trial = best.clone();
            trial[j] += sign * form.unit[j] * 0.5f64.powi(halvings);
            if form.is_within_bounds(&trial) && value(&trial) < value(&best) {
                best = trial;
            }
        }
    }
    value(x) - value(&best) <= limit
}

/// The judge's own facts, at starts and ever nearer the answer.
#[test]
fn the_callbacks_give_the_clean_function_to_within_its_noise() {
    for seed in 0..2600 {
        let roughness = [Roughness::FreshNoise, Roughness::Kinks, Roughness::Guard];
        let form = match seed {
            2000.. => Form::draw_rough(roughness[seed as usize % 3], seed),
            _ if seed % 4 == 3 => Form::draw_fit(seed),
            _ => Form::draw(seed),
        };
        let (callbacks, start) = (super::Callbacks::new(&form), form.projected_start());
        let (f, d) = (callbacks.objective().unwrap(), form.offset(&start));
        for t in [1.0, 1e-3, 1e-6, 1e-9] {
            let place = |j: usize| form.place(j, t * d[j]).clamp(form.lower[j], form.upper[j]);
            let x: Vec<f64> = (0..d.len()).map(place).collect();
            let gap = form.scale * form.base.gap(&form.offset(&x));
            let clean = form.least() + gap;
            let (error, noise) =
                (f.evaluate(&x, None).unwrap() - clean, noise(&form, &x, clean.abs()));
            assert!(
                error.abs() <= 10.0 * noise && -gap <= 10.0 * noise,
                "seed {seed} at {t}: error {error:e}, gap {gap:e}, noise {noise:e}"
            );
        }
    }
}
