"""Systems of equations, as `scipy.optimize.root` is called."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult

from ._arrays import Function, Remembering, Vector
from ._fit import fit
from ._mistakes import checking_first, refuse_booleans
from ._options import root_options, root_request
from ._results import Status

# MINPACK's numbers, in which 4 is any want of progress.
_STATUS = {Status.OK: 1, Status.LIMIT_REACHED: 2}


def _banded(below: int, above: int, n: int) -> Any:
    offsets = range(-min(below, n - 1), min(above, n - 1) + 1)
    return sparse.diags([1.0] * len(offsets), offsets, (n, n))


def root(
    fun: Function,
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    jac: Function | bool | None = None,
    tol: float | None = None,
    callback: Function | None = None,
    options: dict[str, Any] | None = None,
    **settings: Any,
) -> OptimizeResult:
    """Solves fun(x) = 0 from x0. The arguments are SciPy's, and `success` means a root.

    At a minimum of ‖fun(x)‖ that is no root, the `outcome` is INFEASIBLE. `jac` may return a sparse
    matrix. Further keywords and options are bounds, jac_sparsity, and the library's settings.
    """
    name, args = method and method.lower(), args if isinstance(args, tuple) else (args,)
    # SciPy's other methods keep the shape of x0.
    shape = (-1,) if name in (None, "hybr", "lm") else np.shape(np.atleast_1d(x0))
    settings = {"tol": tol} | root_options(method, options) | settings
    by_column, band = settings.pop("col_deriv", False), settings.pop("band", None)
    problem = {
        it: settings.pop(it) for it in ("bounds", "jac_sparsity", "constraints") if it in settings
    }
    if band is not None:
        problem.setdefault("jac_sparsity", _banded(band[0], band[1], np.size(x0)))
    is_paired = bool(jac) and not callable(jac)
    checked = checking_first(lambda it: refuse_booleans("fun", it[0] if is_paired else it), fun)
    called = Remembering(lambda x: checked(x.reshape(shape), *args))

    def residuals(x: Vector) -> Any:
        return np.ravel(called(x)[0] if is_paired else called(x))

    def jacobian(x: Vector) -> Any:
        given = jac(x.reshape(shape), *args) if callable(jac) else called(x)[1]
        return np.transpose(given) if by_column else given

    found = fit(
        root_request(name, settings),
        residuals,
        np.ravel(x0),
        jacobian if jac else None,
        callback=callback and (lambda x: callback(x.reshape(shape), residuals(x))),
        equations=True,
        **problem,
    )
    found.x, found.status = found.x.reshape(shape), _STATUS.get(found.outcome, 4)
    return found
