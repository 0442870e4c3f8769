//! The function that a trainer minimises, as a formula for the summary.

use trsolve::{Along, Criterion, Loss, Trainer};

use crate::summary::Rounded;

/// The parameter that `varies` along a search or a path is written by its name, not its value.
pub fn formula(trainer: &Trainer, has_row_weights: bool, varies: Option<Along>) -> String {
    let Criterion { loss, c, l2, intercept, epsilon, power, loss_scale, .. } = trainer.criterion;
    let sparsity = &trainer.sparsity;
    let factor = |value: f64, key: Option<Along>| match key {
        Some(key) if Some(key) == varies => format!("{key}·"),
        _ if value == 1.0 => String::new(),
        _ => format!("{}·", Rounded(value)),
    };
    let only_if = |holds: bool, text: &'static str| if holds { text } else { "" };

    let mut terms = Vec::new();
    if l2 != 0.0 {
        let ridge = if trainer.l2_weights.is_some() { "Σ l2_weight·w²" } else { "‖w‖²" };
        terms.push(format!("{}{ridge}", factor(0.5 * l2, None)));
    }
    if sparsity.l1 != 0.0 || varies == Some(Along::L1) {
        let norm = if sparsity.groups.is_some() {
            "Σ group_weight·‖w of the group‖"
        } else {
            "‖w‖₁"
        };
        terms.push(format!("{}{norm}", factor(sparsity.l1, Some(Along::L1))));
    }
    let parameter = match loss {
        Loss::SquaredInsensitive | Loss::Absolute => format!("; epsilon {}", Rounded(epsilon)),
        Loss::Tweedie | Loss::Power => format!("; power {}", Rounded(power)),
        Loss::Huber => format!("; scale {}", Rounded(loss_scale)),
        _ => String::new(),
    };
    terms.push(format!(
        "{}Σ {}{}{loss}(xᵀw{}{}, y{parameter})",
        factor(c, Some(Along::C)),
        only_if(has_row_weights, "weight·"),
        only_if(trainer.balanced || !trainer.class_weights.is_empty(), "class_weight·"),
        only_if(intercept, " + b"),
        only_if(trainer.offset.is_some(), " + offset"),
    ));
    let sum = terms.join(" + ");
    match sparsity.l1_bound {
        f64::INFINITY => sum,
        bound => format!("{sum}, with ‖w‖₁ ≤ {}", Rounded(bound)),
    }
}
