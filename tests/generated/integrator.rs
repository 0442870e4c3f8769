//! Dormand and Prince's adaptive Runge-Kutta pair. Its choice of steps makes the solution a rough
//! function of the equation's parameters.

/// Each stage's weights on the slopes before it. The last stage is the next point.
const STAGES: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];

/// The weights of order five, less those of order four.
const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];

/// y at t = 1, 2, …, `end`, for y′ = slope(y). It is NaN from where the steps become too many.
pub fn integrate<const N: usize>(
    slope: impl Fn([f64; N]) -> [f64; N],
    mut y: [f64; N],
    end: usize,
    (rtol, atol): (f64, f64),
) -> Vec<[f64; N]> {
    let (mut t, mut h, mut k1, mut out) = (0.0, 1e-4, slope(y), Vec::new());
    for _ in 0..20_000 {
        let change = |weights: &[f64], k: &[[f64; N]], i: usize| {
            h * weights.iter().zip(k).map(|(weight, k)| weight * k[i]).sum::<f64>()
        };
        let (mut k, mut next) = (vec![k1], y);
        for weights in STAGES {
            next = std::array::from_fn(|i| y[i] + change(weights, &k, i));
            k.push(slope(next));
        }
        let scaled_error =
            |i: usize| change(&ERROR, &k, i) / (atol + rtol * y[i].abs().max(next[i].abs()));
        let error = ((0..N).map(|i| scaled_error(i).powi(2)).sum::<f64>() / N as f64).sqrt();
        if error <= 1.0 {
            while out.len() < end && (out.len() + 1) as f64 <= t + h {
                // Hermite's cubic through both ends of the step.
                let s = ((out.len() + 1) as f64 - t) / h;
                out.push(std::array::from_fn(|i| {
                    let rise = next[i] - y[i];
                    let bow = (1.0 - s) * (h * k1[i] - rise) - s * (h * k[6][i] - rise);
                    y[i] + s * rise + s * (1.0 - s) * bow
                }));
            }
            (t, y, k1) = (t + h, next, k[6]);
        }
        if out.len() == end || !error.is_finite() {
            break;
        }
        h *= (0.9 * error.powf(-0.2)).clamp(0.2, 10.0);
    }
    out.resize(end, [f64::NAN; N]);
    out
}
