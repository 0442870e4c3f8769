"""Nonlinear least squares, as `scipy.optimize.least_squares` is called."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import Bounds, OptimizeResult
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arrays import Function, Vector, box, derivative, overflowing_to, remembering, sides, vector
from ._solver import result, solver


def _set_jacobian(f: _native.Objective, jacobian: Function, start: Vector, m: int) -> None:
    def product(x: Vector, transpose: bool, v: Vector) -> Any:
        return jacobian(x).rmatvec(v) if transpose else jacobian(x).matvec(v)

    first = jacobian(start)
    if isinstance(first, LinearOperator):
        f.set_jacobian_product(product)
    else:
        is_sparse = sparse.issparse(first)
        f.set_jacobian(derivative("the Jacobian", jacobian, (m, start.size), is_sparse), is_sparse)


def least_squares(
    fun: Function,
    x0: ArrayLike,
    jac: Function | str | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    *,
    args: tuple[Any, ...] = (),
    kwargs: dict[str, Any] | None = None,
    callback: Function | None = None,
    **settings: Any,
) -> OptimizeResult:
    """Minimises ‖fun(x)‖² / 2 from x0, within the bounds. The arguments are SciPy's.

    `jac` returns an array, a sparse matrix or a `LinearOperator`; without it the Jacobian comes
    from differences. The keywords are ftol, gtol, max_nfev, and any of the library's settings.
    """
    x, named = vector("x0", x0).copy(), kwargs or {}
    lower, upper = (
        box(bounds, x.size) if isinstance(bounds, Bounds) else sides(bounds[0], bounds[1], x.size)
    )
    start = np.clip(x, lower, upper) if lower.size == upper.size == x.size else x.copy()
    residuals = remembering(lambda x: fun(x, *args, **named))
    m = np.size(residuals(start.copy()))
    guarded = overflowing_to(np.full(m, np.inf), residuals)
    f = _native.Objective.from_residuals(x.size, m, guarded).within(lower, upper)
    jacobian = remembering(lambda x: jac(x, *args, **named)) if callable(jac) else None
    if jacobian:
        _set_jacobian(f, jacobian, start, m)
    own = solver(method, settings, x.size, callback)
    results = own.minimize(f, x)
    gradient, active = own.gradient(), (x == upper).astype(int) - (x == lower)
    return result(
        results,
        x=x,
        cost=results["value"],
        fun=own.residuals(),
        jac=jacobian(x.copy()) if jacobian else own.jacobian().reshape(m, x.size),
        grad=gradient,
        optimality=np.abs(gradient[(active * gradient >= 0) & (lower < upper)]).max(initial=0),
        active_mask=active,
    )
