//! Which method `auto` runs for a step, and when it turns from products to a factorisation.

use super::methods::{exact, factored};
use crate::limits::MAX_FORMED;
use crate::linalg::sparse_cholesky::Fill;
use crate::run::Method;

/// Up to this size, forming H takes fewer products and less time than Lanczos with its check of the hard case.
const MAX_EXACT: usize = 16;
/// With room for fewer vectors, Lanczos takes nearly every product twice, where `subspace` takes
/// about 1.4 times as many as Lanczos with room for all.
const MIN_BASIS: usize = 8;

/// Up to this size an eigendecomposition takes under a millisecond, and `exact` keeps to it.
const ALWAYS_FORMED: usize = 64;

/// All that the choice depends on.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    pub(super) n: usize,
    /// Whether the step must be the global minimum of an H that may be indefinite.
    pub(super) is_global: bool,
    pub(super) is_preconditioned: bool,
    pub(super) is_split: bool,
    pub(super) max_memory: u64,
    pub(super) max_products: u64,
    /// The Lanczos vectors that `max_memory` holds.
    pub(super) capacity: usize,
}

pub(super) fn choose(facts: Facts) -> Method {
    let Facts { n, is_global, is_preconditioned, is_split, max_memory, max_products, capacity } =
        facts;
    let can_form = !is_preconditioned && !is_split && exact::bytes(n) <= max_memory as f64;
    match is_global {
        // Part of H gives no step, where part of a Lanczos process does.
        true if n <= MAX_EXACT && can_form && n as u64 <= max_products => Method::Exact,
        false if capacity < MIN_BASIS => Method::Subspace,
        true | false => Method::Lanczos,
    }
}

/// Whether a method may take a sparse factor of a matrix. `exact` keeps to its eigendecomposition
/// where that fits and H is small or dense, as another radius then costs next to nothing.
pub(crate) fn may_factor(method: Method, n: usize, nonzeros: usize, max_memory: u64) -> bool {
    let can_form = n <= MAX_FORMED && exact::bytes(n) <= max_memory as f64;
    match method {
        Method::Auto => n > MAX_EXACT,
        Method::Exact => {
            n > MAX_EXACT && !(can_form && (n <= ALWAYS_FORMED || nonzeros > n * n / 4))
        }
        _ => false,
    }
}

// Work is in units of one sparse entry of a product, about 0.35 ns. The times are for stiffness,
// network and KKT matrices of 700 to 14,400 rows.

/// What a Lanczos iteration costs beside its product: 2.5 to 6 ns a variable.
const ITERATION: f64 = 10.0;
/// Reading a vector of the basis to orthogonalise: 0.15 ns a variable in cache, and 1 ns out of it.
const PROJECTION: f64 = 1.5;
/// The ordering and symbolic analysis: 45 to 150 ns for each entry and row of H.
const ANALYSIS: f64 = 150.0;
/// H is ordered once Lanczos has cost this many analyses, so an ordering that is never used adds at most
/// about a quarter to the time.
const PATIENCE: f64 = 4.0;
/// A factor with its solves: 0.1 ns a multiplication, and 25 to 45 ns an entry.
const FLOP: f64 = 0.3;
const FACTOR_ENTRY: f64 = 80.0;
/// The factorisations in a step, given the multiplier from Lanczos as a first guess.
const FACTORS: f64 = 2.0;

/// All that the turn from Lanczos to a factorisation depends on.
#[derive(Clone, Copy)]
pub(super) struct Race {
    pub(super) n: usize,
    pub(super) nonzeros: usize,
    /// What a product costs.
    pub(super) pass_cost: usize,
    pub(super) max_memory: u64,
    /// What the step has cost so far.
    pub(super) products: u64,
    pub(super) projections: u64,
    /// The size of a factor, once H is ordered.
    pub(super) fill: Option<Fill>,
    /// Whether this H and g were factored for another radius.
    pub(super) has_factored: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Next {
    Iterate,
    /// Order H, to learn the size of its factor.
    Order,
    Factor,
}

/// Lanczos goes on until it has cost what the factorisations would, so at worst half the time is lost.
pub(super) fn next(race: Race) -> Next {
    let n = race.n as f64;
    let spent = race.products as f64 * (race.pass_cost as f64 + ITERATION * n)
        + race.projections as f64 * PROJECTION * n;
    let analysis = ANALYSIS * (race.nonzeros as f64 + n);
    let factor = |fill: Fill| FLOP * fill.flops + FACTOR_ENTRY * (fill.entries + n);
    let fits = factored::bytes(race.n, race.nonzeros, race.fill) <= race.max_memory as f64;
    match race.fill {
        None if fits && spent >= PATIENCE * analysis => Next::Order,
        Some(fill) if fits && (race.has_factored || spent >= analysis + FACTORS * factor(fill)) => {
            Next::Factor
        }
        _ => Next::Iterate,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_choice_follows_the_table() {
        let small = Facts {
            n: 16,
            is_global: true,
            is_preconditioned: false,
            is_split: false,
            max_memory: 1 << 30,
            max_products: 16,
            capacity: 1000,
        };
        for (row, (facts, expected)) in [
            (small, Method::Exact),
            (Facts { n: 17, ..small }, Method::Lanczos),
            (Facts { is_global: false, ..small }, Method::Lanczos),
            (Facts { is_preconditioned: true, ..small }, Method::Lanczos),
            (Facts { max_products: 15, ..small }, Method::Lanczos),
            (Facts { is_split: true, ..small }, Method::Lanczos),
            (Facts { max_memory: 896, capacity: 7, ..small }, Method::Lanczos),
            (Facts { is_global: false, capacity: 7, ..small }, Method::Subspace),
            (Facts { is_global: false, capacity: 8, ..small }, Method::Lanczos),
        ]
        .into_iter()
        .enumerate()
        {
            assert_eq!(choose(facts), expected, "row {row}");
        }
    }

    #[test]
    fn only_auto_and_exact_factor_and_exact_forms_what_is_small_or_dense() {
        for (row, (method, n, nonzeros, max_memory, expected)) in [
            (Method::Auto, 16, 16, 1 << 30, false),
            (Method::Auto, 17, 289, 1 << 30, true),
            (Method::Lanczos, 1000, 5000, 1 << 30, false),
            (Method::Exact, 64, 64, 1 << 30, false),
            (Method::Exact, 65, 65, 1 << 30, true),
            (Method::Exact, 64, 64, 100_000, true),
            (Method::Exact, 1000, 250_000, 1 << 30, true),
            (Method::Exact, 1000, 250_001, 1 << 30, false),
            (Method::Exact, 5000, 25_000_000, 1 << 30, true),
        ]
        .into_iter()
        .enumerate()
        {
            assert_eq!(may_factor(method, n, nonzeros, max_memory), expected, "row {row}");
        }
    }

    #[test]
    fn the_turn_to_a_factor_follows_the_table() {
        let plate = Race {
            n: 14_400,
            nonzeros: 185_000,
            pass_cost: 300_000,
            max_memory: 1 << 30,
            products: 0,
            projections: 0,
            fill: None,
            has_factored: false,
        };
        let ordered = Race { fill: Some(Fill { entries: 1.2e6, flops: 1e8 }), ..plate };
        let filled = Race { fill: Some(Fill { entries: 3e7, flops: 1e11 }), ..plate };
        for (row, (race, expected)) in [
            (plate, Next::Iterate),
            (Race { products: 250, ..plate }, Next::Iterate),
            (Race { products: 300, ..plate }, Next::Order),
            (Race { products: 100, projections: 4000, ..plate }, Next::Order),
            (Race { products: 300, max_memory: 5 << 20, ..plate }, Next::Iterate),
            (Race { products: 600, ..ordered }, Next::Iterate),
            (Race { products: 700, ..ordered }, Next::Factor),
            (Race { products: 700, max_memory: 20 << 20, ..ordered }, Next::Iterate),
            (Race { products: 100_000, ..filled }, Next::Iterate),
            (Race { products: 200_000, ..filled }, Next::Factor),
            (Race { has_factored: true, ..ordered }, Next::Factor),
            (Race { has_factored: true, max_memory: 20 << 20, ..ordered }, Next::Iterate),
        ]
        .into_iter()
        .enumerate()
        {
            assert_eq!(next(race), expected, "row {row}");
        }
    }
}
