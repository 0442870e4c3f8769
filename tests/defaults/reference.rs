//! A fit held plainly, and its minimum by a Newton method that shares nothing with the library.

use faer::linalg::solvers::SolveLstsq;
use faer::{Col, Mat};
use trsolve::{Criterion, Layout, Loss, Matrix, Objective};

#[derive(Clone)]
pub struct Fit {
    pub rows: Vec<Vec<f64>>,
    pub y: Vec<f64>,
    pub weight: Vec<f64>,
    pub criterion: Criterion,
}

/// max(0, t) and its two derivatives, rounded over a width μ.
fn ramp(t: f64, mu: f64) -> [f64; 3] {
    let root = t.hypot(2.0 * mu).max(1e-100);
    let value = if t >= 0.0 { t.midpoint(root) } else { 2.0 * mu * mu / (root - t) };
    [value, value / root, 2.0 * mu * mu / root.powi(3)]
}

/// Σ aᵢbᵢ as if in twice the precision.
fn exact_dot(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut sum, mut error) = (0.0, 0.0);
    for (a, b) in terms {
        let next = sum + a * b;
        error += a.mul_add(b, -(a * b)) + (sum - (next - (next - sum))) + (a * b - (next - sum));
        sum = next;
    }
    sum + error
}

impl Fit {
    pub fn new(loss: Loss, intercept: bool, rows: Vec<Vec<f64>>, y: Vec<f64>) -> Self {
        let mut criterion = Criterion::new(loss);
        criterion.intercept = intercept;
        Self { weight: vec![1.0; y.len()], rows, y, criterion }
    }

    pub fn columns(&self) -> usize {
        self.rows[0].len()
    }

    pub fn objective(&self) -> Objective<'static> {
        let x = Matrix::dense(self.y.len(), self.columns(), &self.rows.concat(), Layout::default());
        Objective::from_data(&x.unwrap(), &self.y, Some(&self.weight), self.criterion).unwrap()
    }

    /// The loss and its two derivatives in z, from the residual z − y.
    fn loss(&self, residual: f64, y: f64, mu: f64) -> [f64; 3] {
        let square = |[v, s, c]: [f64; 3]| [v * v, 2.0 * v * s, 2.0 * (s * s + v * c)];
        let side = |sign: f64, epsilon: f64, is_squared: bool| {
            let ramp = ramp(sign * residual - epsilon, mu);
            let [value, slope, curve] = if is_squared { square(ramp) } else { ramp };
            [value, sign * slope, curve]
        };
        let loss = self.criterion.loss;
        match loss {
            Loss::Logistic => {
                let margin = y * residual + 1.0;
                let wrong = 1.0 / (1.0 + margin.exp());
                let value = (-margin).max(0.0) + (-margin.abs()).exp().ln_1p();
                [value, -y * wrong, wrong / (1.0 + (-margin).exp())]
            }
            Loss::Squared => square([residual, 1.0, 0.0]),
            Loss::SquaredHinge | Loss::Hinge => side(-y, 0.0, loss == Loss::SquaredHinge),
            _ => {
                let [up, down] = [1.0, -1.0]
                    .map(|sign| side(sign, self.criterion.epsilon, loss != Loss::Absolute));
                std::array::from_fn(|k| up[k] + down[k])
            }
        }
    }

    fn terms(&self, x: &[f64], mu: f64) -> impl Iterator<Item = [f64; 3]> {
        (0..self.y.len()).map(move |i| {
            let products = self.rows[i].iter().chain(&[1.0]).copied().zip(x.iter().copied());
            let residual = exact_dot(products.chain([(self.y[i], -1.0)]));
            self.loss(residual, self.y[i], mu).map(|term| self.criterion.c * self.weight[i] * term)
        })
    }

    fn smoothed_value(&self, x: &[f64], mu: f64) -> f64 {
        let ridge: f64 = x[..self.columns()].iter().map(|w| w * w).sum();
        0.5 * self.criterion.l2 * ridge + self.terms(x, mu).map(|[value, ..]| value).sum::<f64>()
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.smoothed_value(x, 0.0)
    }

    /// What f would gain if each z were off in its last digit, which no solver can help.
    pub fn rounding(&self, x: &[f64]) -> f64 {
        let size = |i: usize| {
            self.rows[i].iter().zip(x).map(|(a, b)| (a * b).abs()).sum::<f64>() + self.y[i].abs()
        };
        (0..self.y.len())
            .map(|i| self.criterion.c * self.weight[i] * (f64::EPSILON * size(i)).powi(2))
            .sum()
    }

    /// Newton's step, as the least-squares solution of [√D·X; √l2·I]·s = −[slope / √D; √l2·w].
    fn newton_step(&self, x: &[f64], mu: f64) -> Vec<f64> {
        let (m, n, root) = (self.y.len(), self.columns(), self.criterion.l2.sqrt());
        let (mut a, mut b) = (Mat::zeros(m + n, x.len()), Col::zeros(m + n));
        for (i, [_, slope, curve]) in self.terms(x, mu).enumerate() {
            let scale = curve.max(1e-14 * slope.abs()).max(1e-200).sqrt();
            (0..x.len()).for_each(|j| a[(i, j)] = scale * self.rows[i].get(j).unwrap_or(&1.0));
            b[i] = -slope / scale;
        }
        (0..n).for_each(|j| (a[(m + j, j)], b[m + j]) = (root, -root * x[j]));
        a.qr().solve_lstsq(&b).iter().copied().collect()
    }

    /// The same fit with its first row taken from all, which changes only b.
    fn shifted(&self) -> Self {
        let mut shifted = self.clone();
        for (row, y) in shifted.rows.iter_mut().zip(&mut shifted.y) {
            row.iter_mut().zip(&self.rows[0]).for_each(|(x, first)| *x -= first);
            *y -= if self.criterion.loss.classifies() { 0.0 } else { self.y[0] };
        }
        shifted
    }

    /// The least value met while Newton's method follows the rounding of the kinks down to nothing.
    pub fn minimum(&self) -> f64 {
        let fit = if self.criterion.intercept { &self.shifted() } else { self };
        let mut x = vec![0.0; fit.columns() + usize::from(fit.criterion.intercept)];
        let is_smooth = matches!(fit.criterion.loss, Loss::Logistic | Loss::Squared);
        let mut mu =
            if is_smooth { 0.0 } else { fit.y.iter().fold(1.0, |most, y| y.abs().max(most)) };
        let mut least = fit.value(&x);
        loop {
            for _ in 0..200 {
                let (before, s) = (fit.smoothed_value(&x, mu), fit.newton_step(&x, mu));
                let at = |k: i32| {
                    x.iter().zip(&s).map(|(x, s)| x + 0.5f64.powi(k) * s).collect::<Vec<_>>()
                };
                let value = |k: i32| fit.smoothed_value(&at(k), mu);
                let Some(mut k) = (0..80).find(|&k| value(k) < before) else { break };
                while value(k + 1) < value(k) {
                    k += 1;
                }
                let after = value(k);
                x = at(k);
                if k == 0 && before - after <= 1e-8 * after {
                    break;
                }
            }
            least = least.min(fit.value(&x));
            if mu < 1e-20 || fit.smoothed_value(&x, mu) <= (1.0 + 1e-7) * fit.value(&x) {
                return least;
            }
            mu *= 0.1;
        }
    }
}
