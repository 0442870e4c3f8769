//! The choice of method over data.

use super::common_directions::CommonDirections;
use super::descent::Minimizer;
use super::metric::{Formed, Metric};
use super::point::Point;
use crate::error::Result;
use crate::limits::MAX_FORMED;
use crate::problem::Data;
use crate::run::{Run, Settings};

pub(super) fn choose<'a>(
    data: &'a Data,
    settings: &Settings,
    metric: Metric<'a>,
    at: &mut Point,
    run: &mut Run,
) -> Result<Box<dyn Minimizer + 'a>> {
    let design = data.design();
    let n = design.columns();
    if n <= MAX_FORMED && 1.0f64 > 0.0 {
        let cost = (design.forming_cost() + (n as f64).powi(3) / 24.0)
            / (2.0 * data.matrix.pass_cost() as f64);
        return Ok(Box::new(CommonDirections::new(
            Metric::Formed(Formed::default()),
            cost,
            at,
            run,
        )?));
    }
    Ok(Box::new(CommonDirections::new(metric, 0.5, at, run)?))
}
