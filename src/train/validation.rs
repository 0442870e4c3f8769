//! What cross-validation and the search for c return.

use super::Score;
use crate::named::named_enum;

/// The outcome of cross-validation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Validation {
    /// The c that was used, or found to be best.
    pub c: f64,
    /// The score at that c, weighted by the rows' weights.
    pub score: f64,
    /// Which score that is.
    pub scored_by: Score,
    /// The held-out loss at that c; see [`CurvePoint::loss`].
    pub loss: f64,
    /// Each row's prediction by the model that did not see it.
    pub predictions: Vec<f64>,
    /// Every c that was tried, in rising order.
    pub curve: Vec<CurvePoint>,
    /// The end of the curve at which a search found its best, if it did so at one.
    pub best_at_end: Option<CurveEnd>,
}

/// Cross-validation at one c.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The weight of the losses.
    pub c: f64,
    /// The score of the held-out rows.
    pub score: f64,
    /// Their loss, with its row and class weights, summed over the outputs and divided by the
    /// rows' total weight. It is NaN if `max_seconds` left a fit out.
    pub loss: f64,
}

named_enum! {
    /// An end of the range that was searched.
    CurveEnd, "end" {
        /// The smallest c, at which the weights have hardly left zero.
        Smallest = "smallest",
        /// The largest c, or one with the very same score and held-out loss.
        Largest = "largest",
    }
}
