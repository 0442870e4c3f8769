"""Minimisation, as `scipy.optimize.minimize` is called."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, OptimizeWarning
from scipy.optimize import minimize as scipy_minimize
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arrays import (
    Function,
    Remembering,
    Vector,
    box,
    derivative,
    group_lists,
    overflowing_to,
    vector,
)
from ._constraints import add_constraints, constraint_fields, listed
from ._inference import inferred
from ._method_fields import (
    slsqp_fields,
    trust_constr_fields,
    trust_constr_state,
    with_hess_inv,
)
from ._mistakes import check_value, checking_first, warn_of_sides_for_pairs
from ._options import MINIMIZERS, check_scheme, minimize_options, minimize_request
from ._problems import Objective
from ._results import (
    Deferring,
    Results,
    outside_domain,
    print_report,
    result,
    wants_result,
    watching,
)
from ._solver import Progress

_PENALTY = ("l1", "l1_bound", "groups", "group_weights")
_ARGUMENTS = ("jac", "hess", "hessp", "bounds", "constraints", "tol", "callback")


def _evaluator(fun: Remembering, jac: Function | bool, args: tuple[Any, ...]) -> Function:
    def together(x: Vector, _wants_gradient: bool) -> Any:
        answer = fun(x)
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise ValueError("with jac=True, fun must return the value and the gradient")
        return answer

    def apart(x: Vector, wants_gradient: bool) -> Any:
        assert callable(jac)
        value = fun(x.copy() if wants_gradient else x)
        return value, jac(x, *args) if wants_gradient and np.isfinite(value).all() else None

    return apart if callable(jac) else together


def _objective(
    fun: Remembering, start: Vector, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any
) -> _native.Objective:
    n = start.size
    check_scheme("jac", jac)
    check_scheme("hess", hess)
    if not callable(jac) and jac is not True:
        if callable(hess) or hessp:
            warnings.warn("hess and hessp are used only with jac", OptimizeWarning, stacklevel=3)
        return _native.Objective.from_value(n, overflowing_to(np.inf, fun))
    evaluate = overflowing_to((np.inf, None), _evaluator(fun, jac, args))
    if not callable(hess):
        product = hessp and (lambda x, v: hessp(x, v, *args))
        return _native.Objective.from_functions(n, evaluate, product)
    hessian = Remembering(lambda x: hess(x, *args))
    first = hessian(start.copy())
    if isinstance(first, LinearOperator):
        return _native.Objective.from_functions(n, evaluate, lambda x, v: hessian(x).matvec(v))
    f, is_sparse = _native.Objective.from_functions(n, evaluate, None), sparse.issparse(first)
    f.set_hessian(derivative("the Hessian", hessian, (n, n), is_sparse), is_sparse)
    return f


def _start(fun: Function | Objective, x0: ArrayLike | None, simplex: Any) -> Vector:
    if x0 is None and not isinstance(fun, Objective):
        raise ValueError("a function needs a start x0")
    x = vector("x0", np.zeros(getattr(fun, "variables", 0)) if x0 is None else x0)
    if simplex is None:
        return x.copy()
    if np.shape(simplex) != (shape := (x.size + 1, x.size)):
        raise ValueError(f"initial_simplex has the shape {np.shape(simplex)}, not {shape}")
    return vector("initial_simplex", simplex[0]).copy()


def _trust_constr_progress(callback: Function | None) -> Progress | None:
    """Its callback takes x and the state, and may also stop the solve by returning True."""
    if callback is None:
        return None
    takes_state = wants_result(callback)

    def told(intermediate_result: OptimizeResult) -> None:
        state = trust_constr_state(intermediate_result)
        if callback(intermediate_result=state) if takes_state else callback(state.x.copy(), state):
            raise StopIteration

    return watching(told)


def _recording(path: list[Vector], progress: Progress | None) -> Progress:
    def stops(results: Results, x: Vector) -> bool:
        if results["iterations"]:
            path.append(x.copy())
        return bool(progress and progress(results, x))

    return stops


def minimize(
    fun: Function | Objective,
    x0: ArrayLike | None = None,
    args: Any = (),
    method: str | Function | None = None,
    jac: Function | bool | str | None = None,
    hess: Any = None,
    hessp: Function | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: dict[str, Any] | None = None,
    **settings: Any,
) -> OptimizeResult:
    """Minimises `fun` from x0, within any bounds and constraints. The arguments are SciPy's.

    Each of SciPy's names of methods runs `auto`, and chooses only what options and results mean.
    `fun` may also be an `Objective`, whose x0 is zero by default. A value that is not finite says
    that x is outside the domain. Any of the library's settings is a keyword or an option, as are
    l1, l1_bound, groups and group_weights, which add a penalty to a function.

    `constraints` is a dictionary, a `LinearConstraint` or a `NonlinearConstraint`, or several. They
    need not hold at every call, as bounds do. At a minimum, the result has
    jac + J.T @ multipliers + bound_multipliers = 0, where J is the Jacobian of all their rows.
    """
    if callable(method) and not isinstance(method, Method):
        given = args, method, jac, hess, hessp, bounds, constraints, tol, callback
        return scipy_minimize(fun, x0, *given, (options or {}) | settings)
    name = method.__name__ if isinstance(method, Method) else method and method.lower()
    settings = {"tol": tol} | minimize_options(name, options) | settings
    x, constraints = _start(fun, x0, settings.get("initial_simplex")), listed(constraints)
    ends = None if bounds is None else box(bounds, x.size)
    if ends:
        warn_of_sides_for_pairs(bounds, *ends)
    start = np.clip(x, *ends) if ends else x.copy()
    penalty = {key: settings[key] for key in _PENALTY if settings.get(key) is not None}
    args = args if isinstance(args, tuple) else (args,)
    check = partial(check_value, has_gradient=jac is True)
    called = Remembering(checking_first(check, lambda x: fun(x, *args)))
    has_gradient = callable(jac) or jac is True or isinstance(fun, Objective)
    if isinstance(fun, Objective):
        if penalty:
            raise ValueError(f"an Objective takes {' and '.join(penalty)} when it is made")
        f = fun._native.copy()
    else:
        f = _objective(called, start, args, jac, hess, hessp)
        groups = group_lists(penalty.get("groups"), penalty.get("group_weights"))
        f.set(groups, [(key, penalty[key]) for key in ("l1", "l1_bound") if key in penalty])
        settings.setdefault("always_gradient", jac is True or None)
    if ends:
        f.set_bounds(*ends)
    blocks = add_constraints(f, constraints, start, ends)
    # SciPy's default under constraints is SLSQP, whose meaning `tol` then has.
    request = minimize_request(
        name or ("slsqp" if blocks else None), settings, x.size, has_gradient
    )
    request.own_keys = (*_ARGUMENTS, "options", *_PENALTY)
    request.names["the value callback"] = "fun"
    progress = _trust_constr_progress(callback) if name == "trust-constr" else watching(callback)
    path = [start.copy()] if settings.get("return_all") else []
    try:
        own, results = request.minimize(f, x, _recording(path, progress) if path else progress)
    except ValueError as error:
        # SciPy's searches from many starts expect a bad one to fail, and not to end the search.
        is_in_scipys_place = name in MINIMIZERS or isinstance(method, Method)
        if is_in_scipys_place and str(error).startswith("x is outside the domain"):
            return outside_domain(x, str(error))
        raise
    fields = inferred(own) | constraint_fields(own, results) | ({"allvecs": path} if path else {})
    found = result(results, x=x, jac=own.gradient(), **fields)
    found.nfev -= called.repeats
    if ends and name != "trust-constr" and not has_gradient:
        # No difference fits between equal bounds.
        found.jac[ends[0] == ends[1]] = np.nan
    if name == "slsqp":
        found |= slsqp_fields(found, blocks)
    elif name == "trust-constr":
        found = trust_constr_state(found)
        found |= trust_constr_fields(found, blocks, ends, request.wish)
        if settings.get("verbose"):
            print_report(found)
    elif name in ("dogleg", "trust-ncg", "trust-exact", "trust-krylov") and callable(hess):
        return Deferring(found, "hess", partial(hess, x.copy(), *args))
    elif name in (None, "bfgs", "l-bfgs-b") and not (
        blocks or penalty or isinstance(fun, Objective)
    ):
        return with_hess_inv(found, f, name == "l-bfgs-b" or (name is None and ends is not None))
    return found


class Method:
    """`minimize` by one of the library's methods. It is also a `method` for SciPy's `minimize`,
    `basinhopping`, `shgo` and `dual_annealing`, which pass their options as keywords."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(
        self, fun: Function | Objective, x0: ArrayLike | None = None, args: Any = (), **others: Any
    ) -> OptimizeResult:
        given = {key: others.pop(key) for key in _ARGUMENTS if key in others}
        options = (others.pop("options", None) or {}) | others
        return minimize(fun, x0, args, self, options=options, **given)

    def __repr__(self) -> str:
        return f"trsolve.{self.__name__}"

    def lower(self) -> str:
        """`shgo` takes its method for a name. Under this one it passes bounds and constraints."""
        return "_custom"


tron, cgso, lbfgs = Method("tron"), Method("cgso"), Method("lbfgs")
