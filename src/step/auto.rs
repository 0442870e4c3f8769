//! What `auto` runs for a step.

use super::methods::exact;
use crate::run::Method;

/// Up to this size, forming H takes fewer products than Lanczos with its check, and less time: at
/// n = 10, 11 products and 13 µs against 21 and 20 µs.
const MAX_EXACT: usize = 16;
/// With room for fewer vectors, Lanczos takes nearly every product twice, where `subspace` takes
/// about 1.4 times as many as Lanczos with room for all.
const MIN_BASIS: usize = 8;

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
}
