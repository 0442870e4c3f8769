//! Which product is formed, if any pays. Costs are in the units of a pass.

use crate::matrix::{Design, Matrix};

/// The passes that one fit takes without a product: a ridge on dense and on sparse rows, and the lasso.
const RIDGE_PASSES: [f64; 2] = [120.0, 40.0];
const LASSO_PASSES: [f64; 2] = [6.0, 30.0];
/// A well-conditioned ridge takes fewer: a + b·√condition, for these a and b.
const CG_PASSES: [f64; 2] = [6.0, 4.0];
/// Without a penalty nothing bounds the condition, so a fit takes this many times more.
const UNPENALISED: f64 = 30.0;
/// Work that takes a negligible time.
const NEGLIGIBLE: f64 = 2e5;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Form {
    /// XᵀX.
    Columns,
    /// XXᵀ, for a ridge.
    Rows,
    /// XᵀX among the columns that have entered a lasso.
    Entered,
}

/// What is to be fitted.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    pub(crate) folds: usize,
    pub(crate) points: usize,
    pub(crate) targets: usize,
    /// Whether weights are held at zero, by l1 or by a bound.
    pub(crate) is_lasso: bool,
    /// The most that 2c·Σ weight / l2 is at any point. Times a row's ‖x‖², it bounds the condition.
    pub(crate) stiffness: f64,
}

/// A ridge is invariant under rotations of the weights, so it can work in packed columns.
pub(super) fn own_columns(x: &Matrix, is_lasso: bool) -> Matrix {
    x.packed().filter(|_| !is_lasso).unwrap_or_else(|| x.clone())
}

impl Form {
    pub(crate) fn choose(x: &Matrix, need: Need, max_memory: u64) -> Option<Self> {
        let x = &own_columns(x, need.is_lasso);
        let [m, n, folds, points, targets] =
            [x.rows(), x.columns(), need.folds, need.points, need.targets].map(|it| it as f64);
        let is_sparse = 8.0 * (x.nonzeros() as f64) < m * n;
        let fits = |squares: f64| {
            n > 0.0 && 8.0 * (squares + folds * (m + 2.0 * n * targets)) <= max_memory as f64
        };
        let (has_l2, condition) =
            (need.stiffness.is_finite(), 1.0 + need.stiffness * x.mean_squared_norm());
        let passes = match need {
            Need { is_lasso: true, .. } => LASSO_PASSES[usize::from(is_sparse)],
            _ if has_l2 => RIDGE_PASSES[usize::from(is_sparse)]
                .min(CG_PASSES[0] + CG_PASSES[1] * condition.sqrt()),
            _ => UNPENALISED * RIDGE_PASSES[usize::from(is_sparse)],
        };
        let saved = NEGLIGIBLE + folds * points * targets * passes * x.pass_cost() as f64;
        // A ridge needs a factor for each fold and point, and a lasso a few readings of the product. Only
        // without l2 is a lasso's support small, and no larger than the number of rows.
        let (readings, support) = if has_l2 { (1.0, n) } else { (0.25, m.min(n)) };
        let uses = |size: f64| match need.is_lasso {
            true => folds * size * size * (4.0 + points * targets * readings),
            false => folds * points * size * size * (size / 80.0 + 8.0 + targets / 8.0),
        };
        let by_columns = (x.packed().is_none() && fits((2.0 * folds + 2.0) * n * n))
            .then(|| (Self::Columns, Design::new(x, false).forming_cost() + uses(n)));
        let by_rows = (!need.is_lasso && m <= n && fits(4.0 * m * m))
            .then(|| (Self::Rows, x.kernel_cost() + uses(m)));
        // Without a ridge, XᵀX has a null vector for each column beyond the rows.
        let by_columns = by_columns.filter(|_| has_l2 || by_rows.is_none());
        let cheapest = by_columns.into_iter().chain(by_rows).min_by(|a, b| a.1.total_cmp(&b.1));
        // Columns that enter are made dense.
        let entering = folds * targets * m * support * support / 80.0 + uses(support);
        let may_enter = need.is_lasso && fits(0.0) && (!is_sparse || entering <= saved);
        cheapest.filter(|it| it.1 <= saved).map(|it| it.0).or(may_enter.then_some(Self::Entered))
    }
}
