//! The area under the ROC curve.

/// A row's score, and its weight as a negative and as a positive, of which one is zero.
pub(super) type Ranked = (f64, [f64; 2]);

/// The probability that a positive row scores above a negative one, if rows are drawn by weight and
/// a tie counts half. `None` unless both sides have weight.
pub(super) fn area(rows: &mut [Ranked]) -> Option<f64> {
    let sum = |rows: &[Ranked]| [0, 1].map(|side| rows.iter().map(|row| row.1[side]).sum::<f64>());
    let [negatives, positives] = sum(rows);
    if negatives == 0.0 || positives == 0.0 {
        return None;
    }
    rows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut below, mut area) = (0.0, 0.0);
    for [negative, positive] in rows.chunk_by(|a, b| a.0 == b.0).map(sum) {
        area += positive * ((below + 0.5 * negative) / negatives);
        below += negative;
    }
    Some((area / positives).min(1.0))
}
