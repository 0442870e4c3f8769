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
    /// The Lanczos vectors that `max_memory` holds.
    pub(super) capacity: usize,
}

pub(super) fn choose(facts: Facts) -> Method {
    let Facts { n, is_global, is_preconditioned, is_split, max_memory, capacity } = facts;
    let can_form = !is_preconditioned && !is_split && exact::bytes(n) <= max_memory as f64;
    match is_global {
        true if n <= MAX_EXACT && can_form => Method::Exact,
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
            capacity: 1000,
        };
        for (row, (facts, expected)) in [
            (small, Method::Exact),
            (Facts { n: 17, ..small }, Method::Lanczos),
            (Facts { is_global: false, ..small }, Method::Lanczos),
            (Facts { is_preconditioned: true, ..small }, Method::Lanczos),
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
