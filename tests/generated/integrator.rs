//! Bogacki and Shampine's adaptive Runge-Kutta pair. Its choice of steps makes the solution a rough
//! function of the equation's parameters.

/// y at t = 1, 2, …, `end`, for y′ = slope(y). It is NaN from where the steps become too many.
pub fn integrate<const N: usize>(
    slope: impl Fn([f64; N]) -> [f64; N],
    mut y: [f64; N],
    end: usize,
    (rtol, atol): (f64, f64),
) -> Vec<[f64; N]> {
    let (mut t, mut h, mut k1, mut out) = (0.0, 0.1, slope(y), Vec::new());
    for _ in 0..20_000 {
        let along = |k: [f64; N], c: f64| std::array::from_fn(|i| y[i] + c * h * k[i]);
        let k2 = slope(along(k1, 0.5));
        let k3 = slope(along(k2, 0.75));
        let next =
            along(std::array::from_fn(|i| 2.0 * k1[i] + 3.0 * k2[i] + 4.0 * k3[i]), 1.0 / 9.0);
        let k4 = slope(next);
        let scaled_error = |i: usize| {
            let error = h * (-5.0 * k1[i] + 6.0 * k2[i] + 8.0 * k3[i] - 9.0 * k4[i]) / 72.0;
            error / (atol + rtol * y[i].abs().max(next[i].abs()))
        };
        let error = ((0..N).map(|i| scaled_error(i).powi(2)).sum::<f64>() / N as f64).sqrt();
        if error <= 1.0 {
            while out.len() < end && (out.len() + 1) as f64 <= t + h {
                // Hermite's cubic through both ends of the step.
                let s = ((out.len() + 1) as f64 - t) / h;
                out.push(std::array::from_fn(|i| {
                    let rise = next[i] - y[i];
                    let bow = (1.0 - s) * (h * k1[i] - rise) - s * (h * k4[i] - rise);
                    y[i] + s * rise + s * (1.0 - s) * bow
                }));
            }
            (t, y, k1) = (t + h, next, k4);
        }
        if out.len() == end || !error.is_finite() {
            break;
        }
        h *= (0.9 / error.cbrt()).clamp(0.2, 10.0);
    }
    out.resize(end, [f64::NAN; N]);
    out
}
