//! The choices that are made for the user before a solve begins.

use crate::minimize::check::{MinimizeRequest, obstacle};
use crate::minimize::precondition::{FaceFactor, Metric, Scales};
use crate::problem::Curvature;
use crate::run::{Ability, Method, Preconditioner, Settings, Space};

/// The most variables of a formed model, whose eigenvalues then take about 40 ms.
const MAX_DENSE: usize = 500;
/// Up to this many variables TRON forms its model from the start, if each product calls the user.
const FEW: usize = 4;
/// The same with a Hessian matrix, a Jacobian or a penalty.
const FEW_CHEAP: usize = 64;
/// Without a Hessian, `auto` opens with this many iterations of L-BFGS, and more for each variable.
const OPENING: u64 = 500;
const OPENING_PER_VARIABLE: u64 = 20;
/// With products, those for each variable: as many as would pay for forming H a few times.
const OPENING_WITH_PRODUCTS: u64 = 8;
/// A Hessian's incomplete factor is used unasked up to this mean number of entries in a row.
const SPARSE_ROW: usize = 50;

pub(crate) struct Plan {
    /// Still `Auto` only over data, where the stages are chosen as it runs.
    pub(crate) method: Method,
    /// Whether the start may lose a part in the null space of X, which the ridge would remove
    /// anyway. A method that is named for its paper's iterates keeps it.
    pub(crate) may_move_start: bool,
    /// Whether the model of callbacks can be formed.
    pub(crate) fits_dense: bool,
    /// Whether the user has named no step, first radius or preconditioner.
    pub(super) is_automatic: bool,
    /// Whether the model is formed at every point.
    pub(super) is_few: bool,
    /// Whether a formed model, which costs n calls or more, serves for many steps.
    pub(super) keeps_hessian: bool,
    /// The iterations of L-BFGS with which `auto` opens, for callbacks.
    pub(super) opening: u64,
    uses_diagonal: bool,
    pub(super) uses_cholesky: bool,
}

impl Plan {
    pub(crate) fn new(request: &MinimizeRequest, space: &Space) -> Self {
        let MinimizeRequest { method: named, settings, f, preconditioner } = *request;
        let (data, n) = (f.data(), f.variables());
        let suits_coordinates =
            data.is_some() && obstacle(Method::Coordinate, f, space.is_split()).is_none();
        let method = match named {
            Method::Auto if !f.sparsity.is_void() && suits_coordinates => Method::Coordinate,
            Method::Auto if !f.sparsity.is_void() => Method::Newton,
            Method::Auto if data.is_none() || f.bounds().is_some() => Method::Tron,
            named => named,
        };

        let is_cheap = matches!(f.curvature(), Curvature::Matrix | Curvature::GaussNewton);
        let fits_dense = data.is_none()
            && !space.is_split()
            && n <= MAX_DENSE
            && 40 * (n * n) as u64 <= settings.max_memory;
        let is_automatic = settings.step == Method::Auto
            && settings.initial_radius.is_none()
            && preconditioner.is_none()
            && !settings.preconditioner.is_named();
        let opening = match f.curvature() {
            _ if named != Method::Auto => 0,
            Curvature::Differences => OPENING + OPENING_PER_VARIABLE * space.total_length(n) as u64,
            // At most a tenth of `max_iterations`.
            Curvature::Products if is_automatic && fits_dense && n > FEW => {
                (OPENING_WITH_PRODUCTS * n as u64).min(settings.iteration_limit() / 10)
            }
            _ => 0,
        };
        let uses_diagonal = match settings.preconditioner {
            _ if method == Method::Tron && !settings.step.can(Ability::Precondition) => false,
            Preconditioner::Auto if data.is_some() => method != Method::Ncg,
            Preconditioner::Auto => {
                f.curvature() == Curvature::GaussNewton && settings.initial_radius.is_none()
            }
            other => other == Preconditioner::Diagonal,
        };
        Self {
            method,
            may_move_start: data.is_some_and(|data| data.criterion.l2 > 0.0)
                && matches!(named, Method::Auto | Method::CommonDirections | Method::Dual),
            fits_dense,
            is_automatic,
            is_few: fits_dense
                && n <= if is_cheap || !f.sparsity.is_void() { FEW_CHEAP } else { FEW },
            keeps_hessian: fits_dense && !is_cheap && named == Method::Auto && n <= FEW_CHEAP,
            opening,
            uses_diagonal,
            uses_cholesky: settings.preconditioner == Preconditioner::Cholesky,
        }
    }

    /// Within bounds, a large Hessian with this many entries is preconditioned as Lin and Moré do.
    pub(crate) fn choose_cholesky(&mut self, entries: usize, n: usize, settings: &Settings) {
        let is_auto = self.is_automatic && settings.preconditioner == Preconditioner::Auto;
        self.uses_cholesky |= is_auto && n > MAX_DENSE && entries <= SPARSE_ROW * n;
    }

    /// The preconditioner that knows more than a diagonal, if there is one.
    pub(crate) fn given_metric<'a>(&self, request: &MinimizeRequest<'a>) -> Option<Metric<'a>> {
        let cholesky = self.uses_cholesky.then(|| Metric::Cholesky(FaceFactor::default()));
        request.preconditioner.map(Metric::User).or(cholesky)
    }

    /// The preconditioner of the first stage.
    pub(super) fn metric<'a>(&self, request: &MinimizeRequest<'a>) -> Metric<'a> {
        self.given_metric(request).unwrap_or_else(|| match request.f.data() {
            _ if !self.uses_diagonal => Metric::Euclidean,
            // The centred diagonal couples every weight to the intercept, which an active set would undo.
            Some(data) => {
                Metric::diagonal(data.criterion.intercept && request.f.bounds().is_none())
            }
            None => Metric::Scales(Scales::of_region()),
        })
    }
}

/// The moves that L-BFGS remembers. More save gradients, and cost little while they fit in a cache.
pub(super) fn pairs(n: usize, settings: &Settings) -> usize {
    let n = n.max(1) as u64;
    // About 200,000 / n pairs take 3 MB.
    let own = if n > 250_000 { 6 } else { (200_000 / n).clamp(10, 50) };
    let own = own.min((settings.max_memory / (16 * n)).max(3));
    usize::try_from(settings.pairs.unwrap_or(own)).unwrap_or(usize::MAX)
}
