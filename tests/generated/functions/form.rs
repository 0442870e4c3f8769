//! A base problem as a user might state it: f(x) = scale·ψ(F(d)) + constant, with
//! d = (x − origin)/unit − u*.

use fastrand::Rng;
use trsolve::{Method, ResidualLoss};

use super::base::{Base, FITS, FUNCTIONS, Kind, RESIDUALS};
use super::term::{Shape, Term};
use crate::methods::MINIMISERS;
use crate::random::power_of_ten;
use crate::seeds::{chance, pick, stream};

/// So many seeds in a row share a base problem and its derivatives. The even ones run `auto`.
pub const FORMS: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    Values,
    Gradient,
    HessianProducts,
    HessianMatrix,
    Residuals,
    JacobianProducts,
    JacobianMatrix,
    JacobianBuilder,
    /// With no values.
    JacobianPattern,
}
use Given::*;

impl Given {
    pub fn has_residuals(self) -> bool {
        !matches!(self, Values | Gradient | HessianProducts | HessianMatrix)
    }

    pub fn has_derivatives(self) -> bool {
        !matches!(self, Values | Residuals | JacobianPattern)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    Double,
    SingleOutputs,
    /// x is rounded too.
    Single,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Start {
    Usual,
    Far,
    Near,
    Answer,
}

/// What people do to a smooth function, where they give its values alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Roughness {
    /// The noise differs at each call, as a simulation's does.
    FreshNoise,
    /// Some variables enter as |x − origin|, and start on that kink.
    Kinks,
    /// The solver is not told the bounds, and f is `GUARD` outside them. Some variables start on one.
    Guard,
}

/// In natural units.
pub const GUARD: f64 = 1e10;

#[derive(Debug)]
pub struct Form {
    pub base: Base,
    pub given: Given,
    pub method: Method,
    pub origin: Vec<f64>,
    pub unit: Vec<f64>,
    pub scale: f64,
    /// Beside residuals, it is one more residual √(2·constant).
    pub constant: f64,
    /// The most that is added to a value, a slope or a residual, in natural units. It is also the
    /// relative error of a Hessian or a Jacobian.
    pub noise: f64,
    pub precision: Precision,
    pub roughness: Option<Roughness>,
    /// Whether each variable has a kink or a guard at its origin, and starts there.
    pub has_edge: Vec<bool>,
    /// The loss on the residuals, and its scale in natural units.
    pub loss: (ResidualLoss, f64),
    pub are_equations: bool,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub start: Start,
    pub x0: Vec<f64>,
    pub features: Vec<String>,
}

fn problem(random: &mut Rng) -> (Base, Given) {
    let all = [Values, Gradient, HessianProducts, HessianMatrix, Residuals, JacobianMatrix];
    let given = pick(&[&all[..], &[Values, Gradient, JacobianProducts]].concat(), random);
    let kind = pick(if given.has_residuals() { &RESIDUALS } else { &FUNCTIONS }, random);
    let (medium, large) = if given.has_derivatives() { (0.2, 0.05) } else { (0.05, 0.004) };
    let (low, high) = match random.f64() {
        u if u < large => (2.3, 3.301),
        u if u < medium => (1.3, 2.3),
        _ => (0.0, 1.3),
    };
    (Base::draw(kind, power_of_ten(low, high, random) as usize, random), given)
}

fn sign(random: &mut Rng) -> f64 {
    pick(&[-1.0, 1.0], random)
}

impl Form {
    pub fn draw(seed: u64) -> Self {
        Self::of(problem(&mut stream(seed / FORMS, 0)), None, seed).with_method(seed)
    }

    /// A small function from values alone, in any form, and rough too.
    pub fn draw_rough(roughness: Roughness, seed: u64) -> Self {
        let random = &mut stream(seed / FORMS, 4);
        let (kind, n) = (pick(&FUNCTIONS, random), power_of_ten(0.0, 1.1, random) as usize);
        Self::of((Base::draw(kind, n, random), Values), Some(roughness), seed).with_method(seed)
    }

    fn with_method(mut self, seed: u64) -> Self {
        if seed % 2 == 1 {
            let is_bounded = self.features.iter().any(|it| it.starts_with("bounds"));
            let count = if is_bounded && !self.is_guarded() { 6 } else { 8 };
            self.method = pick(&MINIMISERS[1..count], &mut stream(seed, 2));
        }
        self
    }

    /// Residuals in all their forms, for `auto`.
    pub fn draw_fit(seed: u64) -> Self {
        let random = &mut stream(seed / FORMS, 3);
        let given = pick(
            &[
                Residuals,
                Residuals,
                JacobianMatrix,
                JacobianMatrix,
                JacobianBuilder,
                JacobianPattern,
                JacobianPattern,
                JacobianProducts,
            ],
            random,
        );
        let most = match random.f64() {
            u if u < 0.06 && given != Residuals => 3.301,
            u if u < 0.25 => 2.2,
            _ => 1.2,
        };
        let base = Base::draw(
            pick(&FITS, random),
            power_of_ten(most - 1.2, most, random) as usize,
            random,
        );
        let mut form = Self::of((base, given), None, seed);
        match random.f64() {
            u if u < 0.3 => {
                form.are_equations = true;
                form.features.push(
                    if form.least() == 0.0 { "equations:root" } else { "equations:none" }.into(),
                );
            }
            u if u < 0.6 && form.constant == 0.0 => form.draw_loss(random),
            _ => {}
        }
        form
    }

    /// The errors come in pairs ±e, so the minimum stays where it is. Under a loss that is not convex,
    /// it does so only while they are within its scale.
    fn draw_loss(&mut self, random: &mut Rng) {
        let loss = pick(&ResidualLoss::ALL[1..], random);
        let errors = self.base.terms.iter().map(|term| term.shape.residual(0.0).abs());
        let largest = errors.fold(0.03, f64::max);
        self.loss.0 = loss;
        self.loss.1 =
            largest * power_of_ten(if self.has_convex_loss() { -1.0 } else { 0.5 }, 1.5, random);
        for term in &mut self.base.terms {
            term.shape = Shape::Robust(term.shape.residual(0.0), loss, self.loss.1);
        }
        self.features.push(format!("loss:{loss}={:.0e}", self.loss.1));
    }

    pub fn has_convex_loss(&self) -> bool {
        !matches!(self.loss.0, ResidualLoss::Cauchy | ResidualLoss::Arctan)
    }

    /// f at the minimum.
    pub fn least(&self) -> f64 {
        self.scale * self.base.minimum() + self.constant
    }

    fn of((base, given): (Base, Given), roughness: Option<Roughness>, seed: u64) -> Self {
        let (n, random) = (base.answer.len(), &mut stream(seed, 1));
        let size = format!("n<{}={n}", 10usize.pow(n.ilog10() + 1));
        let mut form = Self {
            features: vec![format!("base:{:?}", base.kind), format!("given:{given:?}"), size],
            base,
            given,
            method: Method::Auto,
            origin: vec![0.0; n],
            unit: vec![1.0; n],
            scale: 1.0,
            constant: 0.0,
            noise: 0.0,
            precision: Precision::Double,
            roughness,
            has_edge: vec![false; n],
            loss: (ResidualLoss::Linear, 1.0),
            are_equations: false,
            lower: vec![f64::NEG_INFINITY; n],
            upper: vec![f64::INFINITY; n],
            start: Start::Usual,
            x0: Vec::new(),
        };
        if chance(0.15, random) {
            form.precision =
                if chance(0.4, random) { Precision::Single } else { Precision::SingleOutputs };
            form.features.push(format!("precision:{:?}", form.precision));
        }
        form.draw_variables(random);
        if chance(0.3, random) {
            form.draw_bounds(random);
        }
        form.draw_values(random);
        form.draw_roughness(&mut stream(seed, 5));
        form.draw_start(random);
        if form.is_guarded() {
            form.x0 = form.projected_start();
        }
        form
    }

    /// Of two ranges in decades, the one that the outputs' precision can hold.
    fn decades(&self, double: f64, single: f64) -> f64 {
        if self.precision == Precision::Double { double } else { single }
    }

    fn draw_variables(&mut self, random: &mut Rng) {
        let decades = self.decades(12.0, 6.0);
        if chance(0.2, random) {
            self.unit.fill(power_of_ten(-decades, decades, random));
            self.features.push(format!("units:same={:.0e}", self.unit[0]));
        } else if chance(0.25, random) {
            let spread = decades * random.f64();
            self.unit.fill_with(|| power_of_ten(-spread, spread, random));
            self.features.push(format!("units:unlike=1e±{spread:.0}"));
        }
        if chance(0.3, random) {
            let decades = if self.precision == Precision::Single { 3.0 } else { 9.0 };
            let (size, fraction) = (power_of_ten(0.0, decades, random), pick(&[1.0, 0.5], random));
            for (origin, unit) in self.origin.iter_mut().zip(&self.unit) {
                *origin = f64::from(chance(fraction, random)) * sign(random) * size * unit;
            }
            self.features.push(format!("origin={size:.0e}"));
        }
    }

    /// Every minimum stays at d = 0: a bound through it gets a term ½(dⱼ ± p)², which presses on it
    /// with the multiplier p.
    fn draw_bounds(&mut self, random: &mut Rng) {
        let name = pick(&["inactive", "active", "active", "fixed"], random);
        // A domain has some width.
        let name = if name == "fixed" && self.is_guarded() { "active" } else { name };
        self.features.push(format!("bounds:{name}"));
        let mut is_first = true;
        for j in 0..self.unit.len() {
            let least = if self.base.takes_near_bound(j) { 0.0 } else { 1.5 };
            let [mut below, mut above] = [(); 2]
                .map(|()| pick(&[least + power_of_ten(-2.0, 2.0, random), f64::INFINITY], random));
            if name != "inactive" && least == 0.0 && (is_first || chance(0.3, random)) {
                is_first = false;
                let p = sign(random) * power_of_ten(-2.0, 1.0, random);
                self.base.terms.push(Term::linear(Shape::Square(p), vec![(j, 1.0)]));
                below = if p > 0.0 || name == "fixed" { 0.0 } else { below };
                above = if p < 0.0 || name == "fixed" { 0.0 } else { above };
            }
            (self.lower[j], self.upper[j]) = (self.place(j, -below), self.place(j, above));
        }
    }

    fn draw_values(&mut self, random: &mut Rng) {
        if chance(0.3, random) {
            let decades = self.decades(20.0, 4.0);
            self.scale = power_of_ten(-decades, decades, random);
            self.features.push(format!("scale={:.0e}", self.scale));
        }
        let has_residuals = self.given.has_residuals();
        if chance(0.25, random) {
            let size = power_of_ten(0.0, self.decades(12.0, 4.0), random);
            let constant = if has_residuals { size } else { sign(random) * size };
            self.constant = self.scale * constant;
            self.features.push(format!("constant={constant:.0e}"));
        } else if chance(0.15, random) && !has_residuals && self.base.minimum() != 0.0 {
            self.constant = -self.scale * self.base.minimum();
            self.features.push("constant:cancels".into());
        }
        if chance(0.2, random) {
            self.noise = power_of_ten(-13.0, -4.0, random);
            self.features.push(format!("noise={:.0e}", self.noise));
        }
    }

    fn draw_roughness(&mut self, random: &mut Rng) {
        match self.roughness {
            None => {}
            Some(Roughness::FreshNoise) => {
                self.noise = power_of_ten(-10.0, -2.0, random);
                self.features.retain(|it| !it.starts_with("noise"));
                self.features.push(format!("noise:fresh={:.0e}", self.noise));
            }
            Some(roughness) => {
                self.draw_edges(random);
                let count = self.has_edge.iter().filter(|&&it| it).count();
                self.features.push(format!("edges:{roughness:?}={count}"));
            }
        }
    }

    /// Puts the answer of some variables a little above their origin, where the edge is. An edge is
    /// like an inactive bound, and a kink mirrors what lies above it, so neither adds a higher
    /// minimum. A bound in the mirror would, so only variables without one are taken.
    fn draw_edges(&mut self, random: &mut Rng) {
        for j in 0..self.unit.len() {
            let is_free = self.lower[j].is_infinite() && self.upper[j].is_infinite();
            let is_first = !self.has_edge.contains(&true);
            if is_free && self.base.takes_near_bound(j) && (is_first || chance(0.5, random)) {
                self.has_edge[j] = true;
                // The barrier ends at d = −1.
                self.base.answer[j] = 0.99 * power_of_ten(-1.0, 0.0, random);
                if self.is_guarded() {
                    self.lower[j] = self.origin[j];
                }
            }
        }
    }

    pub fn is_guarded(&self) -> bool {
        self.roughness == Some(Roughness::Guard)
    }

    /// Whether the minimum lies on a guard, along which no method slides.
    pub fn is_blocked(&self) -> bool {
        let is_on_bound = |j: usize| [self.lower[j], self.upper[j]].contains(&self.place(j, 0.0));
        self.is_guarded() && (0..self.unit.len()).any(is_on_bound)
    }

    fn draw_start(&mut self, random: &mut Rng) {
        use Start::*;
        self.start =
            pick(&[Usual, Usual, Usual, Usual, Usual, Usual, Far, Far, Near, Answer], random);
        let mut factor = match (self.start, self.base.kind) {
            (Usual, _) => 1.0,
            (Far, _) if self.base.is_curve() => 2.0,
            (Far, Kind::Rosenbrock) => power_of_ten(0.5, 1.5, random),
            (Far, _) => power_of_ten(1.0, 4.0, random),
            (Near, _) => power_of_ten(-8.0, -2.0, random),
            (Answer, _) => 0.0,
        };
        let floor = if self.base.kind == Kind::Barrier { -0.99 } else { f64::NEG_INFINITY };
        let offsets = |factor: f64| self.base.start.iter().map(move |d| (factor * d).max(floor));
        // Exponentials, and their derivatives in any units, must not overflow at the start. Nor may a
        // guard be the lower ground.
        let most =
            if self.is_guarded() { 0.5 * GUARD } else { 10f64.powf(self.decades(60.0, 14.0)) };
        loop {
            let place = |(j, d): (usize, f64)| {
                if self.has_edge[j] { self.origin[j] } else { self.place(j, d) }
            };
            self.x0 = offsets(factor).enumerate().map(place).collect();
            if self.base.sum(&self.offset(&self.projected_start())) < most {
                break;
            }
            factor *= 0.7;
        }
        self.features.push(format!("start:{:?}={factor:.0e}", self.start));
    }

    /// xⱼ at the offset d.
    pub fn place(&self, j: usize, d: f64) -> f64 {
        self.origin[j] + self.unit[j] * (self.base.answer[j] + d)
    }

    /// d at x.
    pub fn offset(&self, x: &[f64]) -> Vec<f64> {
        let has_kinks = self.roughness == Some(Roughness::Kinks);
        let offset = |j: usize| {
            let u = (x[j] - self.origin[j]) / self.unit[j];
            (if has_kinks && self.has_edge[j] { u.abs() } else { u }) - self.base.answer[j]
        };
        (0..x.len()).map(offset).collect()
    }

    pub fn projected_start(&self) -> Vec<f64> {
        (0..self.x0.len()).map(|j| self.x0[j].clamp(self.lower[j], self.upper[j])).collect()
    }

    pub fn is_within_bounds(&self, x: &[f64]) -> bool {
        (0..x.len()).all(|j| (self.lower[j]..=self.upper[j]).contains(&x[j]))
    }
}
