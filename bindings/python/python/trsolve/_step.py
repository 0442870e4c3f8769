"""Trust-region steps."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._arrays import Function, vector
from ._problems import operator
from ._results import result
from ._solver import solver


def step(
    H: Any,
    g: ArrayLike,
    radius: float,
    *,
    method: str = "auto",
    tol: float | None = None,
    x0: ArrayLike | None = None,
    callback: Function | None = None,
    reusable: bool = False,
    options: dict[str, Any] | None = None,
    **settings: Any,
) -> OptimizeResult:
    """Minimises x @ H @ x / 2 + g @ x over ‖x‖ ≤ radius, for an indefinite H too.

    H is a symmetric array or sparse matrix, a `LinearOperator`, or a function of a vector. Any of
    the library's settings is a keyword or an option. A `reusable` result keeps the work of the
    solve, for `step_again`.
    """
    g = vector("g", g)
    x = np.zeros(g.size) if x0 is None else vector("x0", x0).copy()
    if x.size != g.size:
        raise ValueError(f"x0 has {x.size} entries, but g has {g.size}")
    given = {"tol": tol, "warm_start": None if x0 is None else True}
    own = solver(method, given | (options or {}) | settings, g.size, callback)
    h = operator("H", H, g.size, copy=reusable)
    if h.size != g.size:
        raise ValueError(f"g has {g.size} entries, but H is {h.size} by {h.size}")
    return result(own.step(h, g, radius, x), x=x, **({"work": (own, h)} if reusable else {}))


def step_again(last: OptimizeResult, radius: float) -> OptimizeResult:
    """The step of `last` with another radius. A smaller one costs about one product."""
    if "work" not in last:
        raise ValueError("step_again needs the result of step(..., reusable=True)")
    (own, h), x = last.work, last.x.copy()
    return result(own.step(h, None, radius, x), x=x, work=last.work)


def mscg(
    H: Any, g: ArrayLike, radius: float, tol: float | None = None, **others: Any
) -> OptimizeResult:
    """`step` by multi-stage conjugate gradients, for a positive definite H."""
    return step(H, g, radius, method="mscg", tol=tol, **others)
