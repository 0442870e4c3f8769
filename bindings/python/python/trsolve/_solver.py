"""A method and its settings as a solver, whose messages use the caller's names."""

import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arrays import Function, Vector
from ._mistakes import listing, with_both_triangles
from ._problems import operator
from ._results import COUNTS, Results, Status, watching

# It is called with the results so far and x, and says whether to stop.
Progress: TypeAlias = Callable[[Results, Vector], bool]
Solved: TypeAlias = tuple[_native.Solver, Results]

ALIASES = {
    "tol": "tolerance",
    "gtol": "absolute_tolerance",
    "ftol": "accuracy",
    "maxiter": "max_iterations",
    "maxfun": "max_evaluations",
    "maxfev": "max_evaluations",
    "max_nfev": "max_evaluations",
    "maxcor": "pairs",
    "initial_trust_radius": "initial_radius",
    "disp": "verbose",
}
_LIMITS = ("iterations", "evaluations", "products", "seconds")


def renamed(message: str, names: Mapping[str, str]) -> str:
    """With the caller's word for each of the library's that is a key of `names`."""
    if not message:
        return message
    return re.sub(rf"\b({'|'.join(map(re.escape, names))})\b", lambda it: names[it[0]], message)


def calling(names: Mapping[str, str], native: Function, *given: Any) -> Any:
    """Calls the extension, and renames its errors. Those of a user's function pass as they are."""
    try:
        return native(*given)
    except ValueError as error:
        if error.__traceback__ and error.__traceback__.tb_next is None:
            error.args = (with_both_triangles(renamed(str(error), names)),)
        raise


class Request:
    """What a caller asks of a solver. An option that is None is left at its default."""

    def __init__(
        self, method: str | None, options: Mapping[str, Any], aliases: Mapping[str, str] = ALIASES
    ) -> None:
        given = {key: it for key, it in options.items() if it is not None}
        self.method = (method or "auto").lower()
        self.settings = {aliases.get(key, key): it for key, it in given.items()}
        self.names = {aliases[key]: key for key in given if key in aliases}
        for key, limit in self.settings.items():
            # SciPy takes any number for a count.
            is_count = key in self.names and key in ("max_iterations", "max_evaluations")
            if is_count and isinstance(limit, float):
                self.settings[key] = np.ceil(limit)
        self.names["the progress callback"] = "callback"
        # A residual that is met before OK, unless noise or a limit puts it out of reach.
        self.wish = 0.0
        # The caller's other keywords, for the message about an unknown one.
        self.own_keys: tuple[str, ...] = ()

    def require(self, name: str, residual: float) -> None:
        """Makes this residual needed for OK, where `absolute_tolerance` alone is only enough."""
        self.settings |= {"absolute_tolerance": residual, "tolerance": 0}
        self.names |= {"absolute_tolerance": name, "tolerance": name}

    def solver(self, n: int, progress: Progress | None = None) -> _native.Solver:
        settings, inverse = dict(self.settings), None
        if not isinstance(settings.get("preconditioner", ""), str):
            inverse = operator("preconditioner", settings.pop("preconditioner"), n, copy=True)
        for key, value in settings.items():
            if isinstance(value, Real | str | np.bool_):
                continue
            name = self.names.get(key, key)
            if key not in (known := _native.settings(self.method)):
                valid = ", ".join((*self.own_keys, *known))
                raise TypeError(f"there is no option {name}; the valid keys are: {valid}")
            raise TypeError(f"the option {name} takes a number or a name, not {value!r}")
        given = self.method, list(settings.items()), inverse, progress
        with listing(self.own_keys):
            own: _native.Solver = calling(self.names, _native.Solver, *given)
        return own

    def minimize(self, f: _native.Objective, x: Vector, progress: Progress | None = None) -> Solved:
        """Moves x. The solver that comes back holds the vectors of the results."""
        own = self.solver(x.size, progress)
        results = calling(self.names, own.minimize, f, x)
        results["message"] = renamed(results["message"], self.names)
        if self.wish and results["status"] == Status.OK and results["residual"] > self.wish:
            return self._pursue(f, x, progress, (own, results))
        return own, results

    def _pursue(
        self, f: _native.Objective, x: Vector, progress: Progress | None, answer: Solved
    ) -> Solved:
        """Goes on from an answer towards the wish. If that is out of reach, the answer stands."""
        first, further, point = answer[1], Request(self.method, self.settings), x.copy()
        further.require("gtol", self.wish)
        spent = first | {"evaluations": first["evaluations"] - first["spared"]}
        left = {f"max_{it}": self.settings.get(f"max_{it}", np.inf) - spent[it] for it in _LIMITS}
        # A solve has gained half of all the digits that there are.
        left["max_iterations"] = min(left["max_iterations"], 2 * first["iterations"] + 20)
        left = {key: max(it, 0) for key, it in left.items() if it < np.inf}
        if not left.get("max_evaluations", 1):
            return answer
        further.settings |= left

        def totals(results: Results) -> Results:
            return {key: first[key] + results[key] for key in (*COUNTS, "seconds")}

        def going_on(now: Results, x: Vector) -> bool:
            return bool(progress and now["iterations"] and progress(now | totals(now), x))

        own, results = further.minimize(f, point, going_on if progress else None)
        if results["status"] not in (Status.OK, Status.INTERRUPTED):
            return answer[0], first | totals(results)
        x[:] = point
        return own, results | totals(results)


def solver(
    method: str | None, options: Mapping[str, Any], n: int, callback: Function | None = None
) -> _native.Solver:
    return Request(method, options).solver(n, watching(callback))
