"""SciPy's three kinds of constraint, as blocks of rows on an objective."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from . import _native
from ._arrays import Function, Remembering, Vector, derivative, matrix, vector
from ._mistakes import numeric
from ._residuals import (
    as_matrix,
    check_shape,
    differenced,
    from_residuals,
    set_jacobian,
    set_pattern,
)
from ._solver import solver

_UPPER_ENDS = {"eq": 0.0, "ineq": np.inf}

Box = tuple[Vector, Vector] | None


@dataclass
class Block:
    """One constraint's ends, and its Jacobian as a function of x."""

    lower: Vector
    upper: Vector
    jacobian: Function


def listed(constraints: Any) -> list[Any]:
    """From None, one constraint, or any iterable of them."""
    if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping):
        return list(constraints)
    return [] if constraints is None or constraints == {} else [constraints]


def _from_dictionary(name: str, given: Mapping[str, Any]) -> NonlinearConstraint:
    kind, fun, jac = (given.get(key) for key in ("type", "fun", "jac"))
    upper, args = _UPPER_ENDS.get(str(kind).lower()), given.get("args", ())
    if upper is None:
        raise ValueError(f"the type of {name} is {kind!r}, but must be 'eq' or 'ineq'")
    args = tuple(args) if np.iterable(args) else (args,)

    def of_x(function: Any) -> Any:
        return (lambda x: function(x, *args)) if callable(function) else function

    return NonlinearConstraint(of_x(fun), 0.0, upper, of_x(jac))


def _ends(name: str, given: Any, m: int) -> list[Vector]:
    ends = {key: vector(f"the {key} of {name}", getattr(given, key)) for key in ("lb", "ub")}
    for key, end in ends.items():
        if end.size not in (1, m):
            raise ValueError(f"the {key} of {name} has {end.size} entries, but must have 1 or {m}")
    return [np.resize(end, m) for end in ends.values()]


def _add_linear(f: _native.Objective, name: str, given: LinearConstraint, n: int) -> Block:
    # A copy, since the user's functions run while the library reads it.
    a = matrix(f"the matrix of {name}", given.A, copy=True)
    m = a.shape[0]
    check_shape(f"the matrix of {name}", a, (m, n))
    lower, upper = _ends(name, given, m)
    if m:
        f.add_linear_constraints(a, lower, upper)
    return Block(lower, upper, lambda _: given.A)


def _set_curvature(c: _native.Objective, name: str, hess: Function, start: Vector, m: int) -> None:
    curvature, shape = Remembering(hess), (start.size, start.size)
    first = curvature(start.copy(), np.zeros(m))
    # The library asks for none while the multipliers are 0, so a wrong shape could pass unseen.
    if start.size > 1:
        check_shape(name, first if hasattr(first, "shape") else np.asarray(first), shape)
    if isinstance(first, LinearOperator):
        c.set_curvature_product(name, lambda x, weights, v: curvature(x, weights).matvec(v))
    else:
        is_sparse = sparse.issparse(first)
        c.set_curvature(name, derivative(name, curvature, shape, is_sparse), is_sparse)


def _add_nonlinear(
    f: _native.Objective, name: str, given: NonlinearConstraint, start: Vector, box: Box
) -> Block:
    if not callable(given.fun):
        raise TypeError(f"the fun of {name} is {given.fun!r}, but must be a function")
    c, m = from_residuals(f"the result of {name}", numeric(name, given.fun), start)
    if not m:
        return Block(np.empty(0), np.empty(0), lambda x: np.empty((0, x.size)))
    (lower, upper), pattern, shape = _ends(name, given, m), None, (m, start.size)
    if callable(given.jac):
        set_jacobian(c, f"the Jacobian of {name}", Remembering(given.jac), start, m)
    elif (sparsity := given.finite_diff_jac_sparsity) is not None:
        pattern = set_pattern(c, f"the finite_diff_jac_sparsity of {name}", sparsity, shape)
    if callable(given.hess):
        _set_curvature(c, f"the Hessian of {name}", given.hess, start, m)
    f.add_constraints(c, lower, upper)

    def jacobian(x: Vector) -> Any:
        if callable(given.jac):
            return as_matrix(given.jac(x), m)
        alone, own = c.copy(), solver(None, {"max_evaluations": 1}, x.size)
        alone.spare_differences()
        if box:
            alone.set_bounds(*box)
        own.minimize(alone, x)
        return differenced(own, shape, pattern)

    return Block(lower, upper, jacobian)


def add_constraints(f: _native.Objective, constraints: Any, start: Vector, box: Box) -> list[Block]:
    """Their functions are called at `start`, which must be within the bounds."""
    blocks = []
    for index, given in enumerate(listed(constraints)):
        name = f"constraints[{index}]"
        if isinstance(given, Mapping):
            given = _from_dictionary(name, given)
        if not isinstance(given, LinearConstraint | NonlinearConstraint):
            kinds = "a dictionary, a LinearConstraint or a NonlinearConstraint"
            raise TypeError(f"{name} is a {type(given).__name__}, but must be {kinds}")
        if np.any(given.keep_feasible):
            cause = f"{name} sets keep_feasible, but only bounds hold at every call"
            warnings.warn(cause, OptimizeWarning, stacklevel=3)
        if isinstance(given, LinearConstraint):
            blocks.append(_add_linear(f, name, given, start.size))
        else:
            blocks.append(_add_nonlinear(f, name, given, start, box))
    return blocks


def constraint_fields(own: _native.Solver, results: dict[str, Any]) -> dict[str, Any]:
    return {
        "multipliers": own.multipliers(),
        "bound_multipliers": own.bound_multipliers(),
        "constraints": own.constraints(),
        "constr_violation": results["violation"],
        "maxcv": results["violation"],
    }
