//! Where a line meets the boundary of the trust region.

/// The distances, backward then forward, from d to the boundary along a unit vector p, given
/// `norm` = ‖d‖ and `along` = dᵀp. Both are NaN if the line misses the boundary.
pub(crate) fn crossings(norm: f64, along: f64, radius: f64) -> [f64; 2] {
    // In units of the radius nothing overflows, and each root is taken in the form that adds.
    let (norm, along) = (norm / radius, along / radius);
    let room = (1.0 - norm) * (1.0 + norm);
    let reach = (along * along + room).sqrt() + along.abs();
    let near = if reach == 0.0 { 0.0 } else { room / reach };
    if along > 0.0 { [-reach * radius, near * radius] } else { [-near * radius, reach * radius] }
}

/// The signed distance to the nearer of the two crossings.
pub(crate) fn nearest_crossing(norm: f64, along: f64, radius: f64) -> f64 {
    let [back, forth] = crossings(norm, along, radius);
    if back.abs() < forth.abs() { back } else { forth }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crossings_match_a_three_four_five_triangle_at_any_scale() {
        for scale in [1.0, 1e-200, 1e200] {
            let [back, forth] = crossings(10f64.sqrt() * scale, scale, 5.0 * scale);
            assert!((back / scale + 5.0).abs() < 1e-14 && (forth / scale - 3.0).abs() < 1e-14);
        }
    }
}
