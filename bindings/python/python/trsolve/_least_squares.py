"""Nonlinear least squares, as `scipy.optimize.least_squares` is called."""

from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._arrays import Function, Vector, doubles
from ._fit import fit
from ._mistakes import checking_first, refuse_booleans, warn_of_broadcast
from ._options import check_fit_tuning, check_scheme, fit_request
from ._results import USUAL_GTOL, Status, print_report


def _status(found: OptimizeResult, gtol: float | None) -> int:
    if found.success:
        return 1 if found.optimality <= (gtol or USUAL_GTOL) else 2
    return 0 if found.outcome == Status.LIMIT_REACHED else -int(found.outcome)


def least_squares(
    fun: Function,
    x0: ArrayLike,
    jac: Function | str | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    ftol: float | EllipsisType | None = ...,
    xtol: float | EllipsisType | None = ...,
    gtol: float | None = None,
    x_scale: ArrayLike | None = None,
    loss: Function | str = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: dict[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: tuple[Any, ...] = (),
    kwargs: dict[str, Any] | None = None,
    callback: Function | None = None,
    workers: Any = None,
    *,
    constraints: Any = (),
    **settings: Any,
) -> OptimizeResult:
    """Minimises ‖fun(x)‖² / 2, or a robust loss, from x0 within the bounds. The arguments are SciPy's.

    `jac` returns an array, a sparse matrix or a `LinearOperator`; without it the Jacobian comes
    from differences. The library chooses scales, differences and steps by itself, so `xtol`,
    `x_scale`, `diff_step`, `tr_solver`, `tr_options` and `workers` change nothing. `status` is
    SciPy's, which is positive for success, and `outcome` is the library's.

    Any of the library's settings is a keyword. With `covariance=True` the result has
    `standard_errors` and `covariance`; `sigma` is then the standard deviation of a residual, if it
    is known. `constraints` are as for `minimize`.
    """
    check_scheme("jac", jac)
    check_fit_tuning(x_scale, tr_solver, verbose)
    named = kwargs or {}
    keys = {it: settings.pop(it, None) for it in ("equations", "sigma")}
    given = {"ftol": None if ftol is ... else ftol, "gtol": gtol, "max_nfev": max_nfev}
    given["verbose"] = verbose == 2 or None
    request = fit_request(method, given | settings, needs_gtol=ftol is None and xtol is None)
    counts_every_call = any(settings.get(it) for it in ("max_evaluations", "maxfev", "maxfun"))
    if np.ndim(keys["sigma"]):
        raise ValueError(
            "sigma must be one number; if each residual has its own, divide by it in fun and "
            "pass sigma=1, or use curve_fit"
        )
    first: list[Vector] = []

    def inspect(residuals: Any) -> None:
        refuse_booleans("fun", residuals)
        first.append(doubles("the result of fun", residuals).copy())

    found = fit(
        request,
        checking_first(inspect, lambda x: fun(x, *args, **named)),
        x0,
        (lambda x: jac(x, *args, **named)) if callable(jac) else None,
        bounds=bounds,
        loss=(loss, f_scale),
        jac_sparsity=jac_sparsity,
        constraints=constraints,
        callback=callback,
        spares_differences=not counts_every_call,
        **keys,
    )
    warn_of_broadcast(first[0], found.fun)
    found.status = _status(found, gtol)
    if verbose:
        print_report(found)
    return found
