//! Every key of the C interface, once.

use super::{Access, Key, Number};
use crate::error::Result;
use crate::problem::{Criterion, Parameter, ResidualLoss};
use crate::run::Ability::*;
use crate::run::Method::{self, *};
use crate::run::{Beta, LineSearch, Preconditioner, RadiusRule, Report, Settings, StepEstimate};
use crate::train::{CurveEnd, Score};

/// A numeric setting: the field of that name in [`Settings`].
macro_rules! number {
    ($field:ident, $used_by:expr, $meaning:literal) => {{
        let set = |settings: &mut Settings, value| -> Result<()> {
            settings.$field = Number::read(stringify!($field), value)?;
            Ok(())
        };
        let get = |settings: &Settings| settings.$field.to_f64();
        Key::new(stringify!($field), $meaning, Access::Number { used_by: $used_by, set, get })
    }};
}

/// A text setting, with the variants of `$kind` that `$allows` lets a method take.
macro_rules! text {
    ($field:ident: $kind:ident, $used_by:expr, $meaning:literal) => {
        text!($field: $kind, $used_by, $meaning, |_, _| true)
    };
    ($field:ident: $kind:ident, $used_by:expr, $meaning:literal, $allows:expr) => {{
        let set = |settings: &mut Settings, name: &str| -> Result<()> {
            settings.$field = name.parse::<$kind>()?.into();
            Ok(())
        };
        let names = |method| {
            let allows: fn(Method, $kind) -> bool = $allows;
            $kind::ALL.iter().filter(|&&it| allows(method, it)).map(|it| it.name()).collect()
        };
        Key::new(stringify!($field), $meaning, Access::Text { used_by: $used_by, set, names })
    }};
}

/// A result: the field of that name in [`Report`].
macro_rules! result {
    ($field:ident, $meaning:literal) => {
        Key::new(stringify!($field), $meaning, Access::Result(|it: &Report| it.$field.to_f64()))
    };
}

/// An objective's setting: the field of that name in [`Criterion`].
macro_rules! objective {
    ($field:ident, $used_by:expr, $meaning:literal) => {{
        let set = |criterion: &mut Criterion, value| -> Result<()> {
            criterion.$field = Number::read(stringify!($field), value)?;
            Ok(())
        };
        Key::new(stringify!($field), $meaning, Access::Objective { used_by: $used_by, set })
    }};
}

/// `auto` takes every setting, so the rules below need not name it.
#[rustfmt::skip]
pub(crate) static KEYS: &[Key] = &[
    number!(tolerance, |_| true, "the relative tolerance"),
    number!(absolute_tolerance, |_| true, "a residual that always suffices"),
    number!(accuracy, |it| it.can(Minimize), "the most that gap may be, relative to f or to its decrease"),
    number!(noise, |it| it.can(Minimize) && it.can(Callbacks), "the error in a value of f"),
    number!(feasibility_tolerance, |it| it.can(Constraints), "the most by which a constraint may be violated"),
    number!(max_step, |it| it.can(Minimize) && it.can(Callbacks), "the most that any variable moves in one trial"),
    number!(max_iterations, |_| true, "the most outer iterations"),
    number!(max_products, |it| it.can(Products), "the most Hessian products"),
    number!(max_evaluations, |it| it.can(Minimize), "the most evaluations of f"),
    number!(max_seconds, |_| true, "the most wall time"),
    number!(max_memory, |it| matches!(it, Lanczos | Exact) || it.can(Minimize), "the most bytes for a Lanczos basis, a dense matrix or a factor"),
    number!(verbose, |_| true, "1 prints each iteration to standard error"),
    number!(convex, |it| it.can(Step) || matches!(it, Tron | Newton), "1 promises that H is positive semidefinite"),
    number!(warm_start, |it| it.can(WarmStart), "1 starts a step from the d that it is given"),
    number!(initial_radius, |it| it == Tron, "the first trust-region radius"),
    number!(always_gradient, |it| it.can(Minimize) && it.can(Callbacks), "1 asks for the gradient with every value"),
    number!(covariance, |it| it.can(Minimize), "1 also finds the covariance of the answer"),
    number!(rho, |it| it == Cgso, "the bound in the block check"),

    number!(pairs, |it| it == Lbfgs, "the moves that are remembered"),
    text!(step: Method, |it| it == Tron, "the step method", |_, step| step.can(Step)),
    text!(radius_rule: RadiusRule, |it| it == Tron, "how the radius is updated"),
    text!(step_estimate: StepEstimate, |it| it == Tron, "how the best length of the last step is estimated"),
    text!(line_search: LineSearch, |it| matches!(it, Newton | Ncg), "how far to move along a direction",
        |method, search| method != Newton || matches!(search, LineSearch::Backtracking | LineSearch::Exact)),
    text!(beta: Beta, |it| it == Ncg, "the weight of the last direction"),
    text!(preconditioner: Preconditioner, |it| it.can(Precondition), "the built-in preconditioner"),

    result!(value, "f(x), or for a step d'Hd/2 + g'd"),
    result!(residual, "the left side of the stopping test"),
    result!(gap, "f(x) less the minimum nearby, bounded or estimated"),
    result!(allowed_gap, "the largest gap that is OK"),
    result!(violation, "the most by which a constraint is violated"),
    result!(undetermined, "the number of variables that the problem does not determine"),
    result!(initial_gradient_norm, "the norm to which the tolerance is relative"),
    result!(iterations, "outer iterations"),
    result!(products, "Hessian products"),
    result!(evaluations, "evaluations of f, with or without its gradient"),
    result!(gradients, "evaluations of the gradient, or of a Jacobian"),
    result!(hessians, "evaluations of a Hessian matrix"),
    result!(passes, "multiplications by a matrix or its transpose"),
    result!(seconds, "wall time, less that in progress callbacks"),
    result!(step_norm, "the length of the last step, in the norm of M"),
    result!(radius, "the radius of a step, or the next one of tron"),
    result!(multiplier, "the Lagrange multiplier of the step"),
    result!(on_boundary, "1 if the step lies on the boundary"),
    result!(hard_case, "1 if the step needed an eigenvector that g does not see"),
    result!(corrections, "the blocks of correction steps of cgso"),
    result!(rho_max, "the largest rho that cgso measured"),
    Key::new("curve_points", "the values of c that were cross-validated", Access::Validation(|it| it.curve.len() as f64)),
    Key::new("best_at_end", "-1 if the best c is the smallest that was searched, 1 if the largest is as good, or else 0", Access::Validation(|it| match it.best_at_end {
        Some(CurveEnd::Smallest) => -1.0,
        Some(CurveEnd::Largest) => 1.0,
        None => 0.0,
    })),
    Key::new("method", "the method that ran last, which auto may have chosen", Access::TextResult(|it| it.method.map_or(c"", Method::c_name))),

    Key::new("gradient", "the gradient at the point returned", Access::Vector(|it| it.gradient())),
    Key::new("residuals", "the residuals at the point returned", Access::Vector(|it| it.residuals())),
    Key::new("constraints", "the constraints' values at the point returned", Access::Vector(|it| it.constraints())),
    Key::new("multipliers", "the Lagrange multipliers of the constraints", Access::Vector(|it| it.multipliers())),
    Key::new("bound_multipliers", "those of the bounds, under constraints", Access::Vector(|it| it.bound_multipliers())),
    Key::new("undetermined_mask", "1 for each variable that the problem does not determine", Access::Vector(|it| it.undetermined())),
    Key::new("standard_errors", "the roots of the covariance's diagonal", Access::Vector(|it| it.standard_errors())),
    Key::new("jacobian", "the Jacobian of the residuals at the point returned", Access::Matrix(|it, places, out| it.jacobian(places, out))),
    Key::new("covariance", "the covariance of the point returned", Access::Matrix(|it, places, out| it.covariance(places, out))),

    objective!(c, |_| true, "the weight of the losses"),
    objective!(l2, |_| true, "the weight of the ridge"),
    objective!(intercept, |_| true, "1 adds an unpenalised b as the last variable"),
    objective!(epsilon, |it| it.properties().parameter == Some(Parameter::Epsilon), "the error that costs nothing"),
    objective!(power, |it| it.properties().parameter == Some(Parameter::Power), "the even exponent of the loss, or the power of a Tweedie variance"),
    objective!(loss_scale, |it| it.properties().parameter == Some(Parameter::Scale), "the error from which the loss is linear"),
    Key::new("offset", "a known number that is added to each row's prediction", Access::DataVector {
        of_objective: |f, values| f.set_offset(values),
        of_trainer: |it| &mut it.offset,
    }),
    Key::new("l2_weights", "each column's factor on l2", Access::DataVector {
        of_objective: |f, values| f.set_l2_weights(values),
        of_trainer: |it| &mut it.l2_weights,
    }),

    Key::new("equations", "1 declares that only a root of the residuals is OK", Access::Residuals(|f, value| {
        f.set_equations(Number::read("equations", value)?)
    })),
    Key::new("sigma", "the standard deviation of a residual, for the covariance", Access::Residuals(|f, value| f.set_sigma(Some(value)))),
    Key::new("loss_scale", "the size of residual from which a robust loss departs from the square", Access::Residuals(|f, value| {
        let loss = f.residuals_mut()?.robust.loss;
        f.set_residual_loss(loss, value)
    })),
    Key::new("loss", "the loss on each residual", Access::ResidualsText {
        set: |f, name| {
            let scale = f.residuals_mut()?.robust.scale;
            f.set_residual_loss(name.parse()?, scale)
        },
        names: || ResidualLoss::ALL.iter().map(|it| it.name()).collect(),
    }),

    Key::new("zero_based", "1 records that the training file counts features from 0", Access::Trainer(|it, value| {
        Number::read("zero_based", value).map(|value| it.zero_based = value)
    })),
    Key::new("balanced", "1 gives every class the same total weight", Access::Trainer(|it, value| {
        Number::read("balanced", value).map(|value| it.balanced = value)
    })),
    Key::new("l1", "the weight of the L1 norm, or of the groups' norms", Access::Sparsity(|it, value| it.l1 = value)),
    Key::new("l1_bound", "the most that the L1 norm may be", Access::Sparsity(|it, value| it.l1_bound = value)),
    Key::new("score", "what cross-validation and the search for c go by", Access::TrainerText {
        set: |it, name| {
            let score: Score = name.parse()?;
            score.check(it.criterion.loss).map(|()| it.score = Some(score))
        },
        names: || Score::ALL.iter().map(|it| it.name()).collect(),
    }),

    Key::new("rows", "the number of rows", Access::Dataset(|it| it.matrix().rows() as f64)),
    Key::new("columns", "the number of features", Access::Dataset(|it| it.matrix().columns() as f64)),
    Key::new("nonzeros", "the entries that are not zero", Access::Dataset(|it| it.matrix().nonzeros() as f64)),
    Key::new("zero_based", "1 if the file counts features from 0", Access::Dataset(|it| it.zero_based().into())),

    Key::new("columns", "the number of features", Access::Model(|it| it.columns() as f64)),
    Key::new("classes", "the number of labels; 0 for a regression", Access::Model(|it| it.labels().len() as f64)),
    Key::new("outputs", "the number of weight vectors", Access::Model(|it| it.outputs() as f64)),
    Key::new("intercept", "1 if there is a b", Access::Model(|it| it.has_intercept().into())),
    Key::new("zero_based", "1 if the training file counted features from 0", Access::Model(|it| it.zero_based().into())),
    Key::new("points", "the number of models", Access::Path(|it| it.points.len() as f64)),
    Key::new("best", "the point with the best score, or -1 without folds", Access::Path(|it| it.best.map_or(-1.0, |best| best as f64))),
];
