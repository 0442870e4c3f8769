"""A solve of residuals, which `least_squares`, `curve_fit` and `root` share."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from ._arrays import Function, Remembering, Vector, box, doubles, sides, vector
from ._constraints import add_constraints, constraint_fields
from ._inference import inferred
from ._mistakes import pairs_for_sides
from ._own_loss import OwnLoss
from ._residuals import (
    as_matrix,
    differenced,
    from_residuals,
    scale_rows,
    set_jacobian,
    set_pattern,
)
from ._results import Results, result, watching
from ._solver import Request, calling

_NAMES = {"the residual callback": "fun", "loss_scale": "f_scale"}


def ends(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if isinstance(bounds, Bounds):
        return box(bounds, n)
    if len(bounds) != 2:
        raise ValueError("bounds must be (lower, upper) or a Bounds, not a pair for each variable")
    return sides(bounds[0], bounds[1], n)


def _under(loss: OwnLoss, residuals: Function, jac: Function | None) -> tuple[Function, Any]:
    def jacobian(x: Vector) -> Any:
        assert jac
        slopes = loss.slopes(residuals(x.copy()))
        return scale_rows(jac(x), slopes)

    return lambda x: loss.residuals(residuals(x)), jac and jacobian


def fit(
    request: Request,
    fun: Function,
    x0: ArrayLike,
    jac: Function | None,
    *,
    bounds: Any = (-np.inf, np.inf),
    loss: tuple[Function | str, float] = ("linear", 1),
    jac_sparsity: Any = None,
    constraints: Any = (),
    callback: Function | None = None,
    spares_differences: bool = False,
    **keys: Any,
) -> OptimizeResult:
    """`fun` and `jac` take x alone, and `keys` are the objective's."""
    x, (rho, scale) = vector("x0", x0).copy(), loss
    if complaint := pairs_for_sides(bounds):
        warnings.warn(complaint, OptimizeWarning, stacklevel=3)
    lower, upper = ends(bounds, x.size)
    start = np.clip(x, lower, upper)
    own_loss = OwnLoss(rho, scale) if callable(rho) else None
    residuals = Remembering(lambda x: doubles("the result of fun", fun(x)).flatten())
    if own_loss:
        solved, jac = _under(own_loss, residuals, jac)
    else:
        solved = residuals if callback else fun
    f, m = from_residuals("the result of fun", solved, start)
    f.set_bounds(lower, upper)
    if not callable(rho):
        f.set_loss(rho)
        keys["loss_scale"] = scale
    calling(_NAMES, f.set, None, [(key, it) for key, it in keys.items() if it is not None])
    jacobian, pattern = jac and Remembering(jac), None
    if jacobian:
        set_jacobian(f, "the Jacobian", jacobian, start, m)
    elif jac_sparsity is not None:
        pattern = set_pattern(f, "jac_sparsity", jac_sparsity, (m, x.size))
    if spares_differences:
        f.spare_differences()
    add_constraints(f, constraints, start, (lower, upper))

    def state(results: Results, x: Vector) -> OptimizeResult:
        r = residuals(x.copy()).copy()
        return result(results, x=x, fun=r, cost=own_loss.cost(r) if own_loss else results["value"])

    request.names |= _NAMES
    request.own_keys = ("jac", "jac_sparsity", "bounds", "constraints", "callback")
    own, results = request.minimize(f, x, watching(callback, state))
    r, cost, gradient = own.residuals(), results["value"], own.gradient()
    J = jacobian(x.copy()) if jacobian else differenced(own, (m, x.size), pattern)
    # As in SciPy, JᵀJ is then the Gauss-Newton Hessian of the cost.
    least = np.finfo(float).eps
    if own_loss:
        r = residuals(x.copy())
        cost, slopes = own_loss.cost(r), own_loss.slopes(r)
        factors = np.sqrt(own_loss.curvatures(r).clip(least)) / np.where(slopes, slopes, np.inf)
        J = scale_rows(J, factors)
    elif rho != "linear":
        J = scale_rows(J, np.sqrt(f.loss_curvatures(r).clip(least)))
    active = (x == upper).astype(int) - (x == lower)
    optimality = np.abs(gradient[~(active * gradient < 0) & (lower < upper)]).max(initial=0)
    return result(
        results,
        x=x,
        cost=cost,
        fun=r,
        jac=as_matrix(J, m),
        grad=gradient,
        optimality=results["residual"] if own.multipliers().size else optimality,
        active_mask=active,
        **inferred(own),
        **constraint_fields(own, results),
    )
