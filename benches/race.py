"""A CUTEst problem that counts a contestant's gradients, and ends its run once it is solved."""

import contextlib
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .cutest_problems import load

TOLERANCE = 1e-6
MOST_GRADIENTS = 5000


class Over(Exception):
    """The problem is solved, or the gradients are spent."""


class Race:
    def __init__(self, name: str) -> None:
        warnings.simplefilter("ignore")
        self._problem = problem = load(name)
        self.lower, self.upper, start = (
            np.ravel(it).astype(float) for it in (problem.xlower, problem.xupper, problem.x0)
        )
        self.start = np.clip(start, self.lower, self.upper)
        self._first, gradient = self.evaluate(self.start)
        self._enough = TOLERANCE * self._projected_norm(self.start, gradient)
        self.gradients, self.is_solved = 0, False

    def _projected_norm(self, x: Any, gradient: Any) -> float:
        """Without the entries that press on a bound, or on one that is only a rounding away."""
        slack = 1e-14 * np.abs(x)
        held = np.where(gradient > 0, x - slack <= self.lower, x + slack >= self.upper)
        return float(np.linalg.norm(gradient[~held]))

    def evaluate(self, x: Any) -> tuple[float, Any]:
        """A point where f has no value gets infinity, from which every contestant backs off."""
        with contextlib.suppress(ArithmeticError, ValueError):
            f, gradient = self._problem.fgx(x.reshape(-1, 1))
            if np.isfinite(f):
                return float(np.ravel(f)[0]), np.ravel(gradient).astype(float)
        return math.inf, np.zeros_like(x)

    def value(self, x: Any) -> tuple[float, Any]:
        if self.is_solved or self.gradients >= MOST_GRADIENTS:
            raise Over
        self.gradients += 1
        f, gradient = self.evaluate(x)
        self.is_solved = f <= self._first and self._projected_norm(x, gradient) <= self._enough
        return f, gradient

    def hessian(self, x: Any) -> Any:
        with contextlib.suppress(ArithmeticError, ValueError):
            h = np.asarray(self._problem.fgHx(x.reshape(-1, 1))[2])
            return (h + h.T) / 2
        return np.zeros((x.size, x.size))

    def run(self, contestant: Callable[["Race"], object]) -> int | None:
        """The gradients that solved it, if any did."""
        with contextlib.suppress(Over):
            contestant(self)
        return self.gradients if self.is_solved else None
