//! The stages of the work on a sparse H: its ordering, then its factors, within `max_memory`.

use super::more_sorensen::MoreSorensen;
use crate::error::{Error, Result};
use crate::linalg::sparse_cholesky::{Fill, Ordered, SparseCholesky};
use crate::step::subproblem::candidate::Candidate;
use crate::step::subproblem::model::Subproblem;
use crate::step::subproblem::submatrix::Submatrix;

/// About the most memory that the method takes: the factor with its indices or padding, two
/// copies of a triangle of H, and the vectors. Until the fill is known, the factor is left out.
pub(crate) fn bytes(n: usize, nonzeros: usize, fill: Option<Fill>) -> f64 {
    let entries = fill.map_or(0.0, |fill| fill.entries);
    16.0 * entries + 24.0 * nonzeros as f64 + 200.0 * n as f64
}

/// The stages are boxed, since every minimiser holds the step methods and none needs this one.
#[derive(Default)]
pub(crate) struct Factored {
    ordered: Option<Box<Ordered>>,
    method: Option<Box<MoreSorensen>>,
    fill: Option<Fill>,
}

impl Factored {
    pub(crate) fn forget(&mut self) {
        *self = Self::default();
    }

    /// The size of a factor, once H is ordered.
    pub(crate) fn fill(&self) -> Option<Fill> {
        self.fill
    }

    pub(crate) fn has_factored(&self) -> bool {
        self.method.is_some()
    }

    /// Orders H, unless that is done.
    pub(crate) fn order(&mut self, h: Submatrix) -> Result<()> {
        if self.fill.is_none() {
            let triangle = h.triangle()?;
            self.fill = Some(self.ordered.insert(Box::new(Ordered::new(triangle)?)).fill);
        }
        Ok(())
    }

    pub(crate) fn solve(
        &mut self,
        h: Submatrix,
        at: &mut Candidate,
        problem: &mut Subproblem,
    ) -> Result<()> {
        problem.begin_iteration()?;
        self.check_fits(h, problem.terms.max_memory)?;
        self.order(h)?;
        self.check_fits(h, problem.terms.max_memory)?;
        if let Some(ordered) = self.ordered.take() {
            let method = SparseCholesky::new(*ordered).map(MoreSorensen::new).map(Box::new);
            self.method = Some(method.inspect_err(|_| self.forget())?);
        }
        self.method.as_mut().expect("an ordering has become the method").solve(at, problem)
    }

    fn check_fits(&self, h: Submatrix, max_memory: u64) -> Result<()> {
        let bytes = bytes(h.whole.rows(), h.whole.nonzeros(), self.fill);
        if bytes <= max_memory as f64 {
            return Ok(());
        }
        let more = if self.fill.is_some() { "" } else { " or more" };
        Err(Error::invalid(format!(
            "method exact needs {bytes:.0} bytes{more} to factor this matrix, but max_memory is \
             {max_memory}; raise it, or use auto"
        )))
    }
}
