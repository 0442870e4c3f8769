"""Iterations and passes on the CGSO paper's functions, beside CG_DESCENT with no memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import trsolve
from scipy import linalg

from . import cache, data
from .data import Vector
from .report import Report, figure, main, mean

MOST_ITERATIONS = 100_000


class OverData:
    """The sum of −log(r), or of a power of r, over r = Ax − b."""

    def __init__(self, a: Vector, b: Vector, power: int = 0) -> None:
        self.a, self.b, self.power, self.n = a, b, power, a.shape[1]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        r, power = self.a @ x - self.b, self.power
        if power:
            return float(np.sum(r**power)), self.a.T @ (power * r ** (power - 1))
        if r.min() <= 0:
            return math.inf, np.full(self.n, math.nan)
        return float(-np.log(r).sum()), self.a.T @ (-1 / r)

    def arguments(self) -> dict[str, Any]:
        keys: dict[str, Any] = (
            {"loss": "power", "power": self.power} if self.power else {"loss": "log_barrier"}
        )
        return {"fun": trsolve.Objective(data.csr(self.a), self.b, l2=0, **keys)}


class LogDeterminant:
    """−weight·Σx − log det(C − diag(x))."""

    def __init__(self, c: Vector, weight: float) -> None:
        self.c, self.weight, self.n = c, weight, len(c)
        self._inverse = c

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        try:
            factor = linalg.cho_factor(self.c - np.diag(x))
        except ValueError:
            return math.inf, np.full(self.n, math.nan)
        self._inverse = linalg.cho_solve(factor, np.eye(self.n))
        value = -self.weight * x.sum() - 2 * np.log(factor[0].diagonal()).sum()
        return value, self._inverse.diagonal() - self.weight

    def arguments(self) -> dict[str, Any]:
        given = {"fun": self.evaluate, "jac": True, "hessp": lambda _, v: self._inverse**2 @ v}
        return given | {"always_gradient": False}


Function = OverData | LogDeterminant


def normal(random: np.random.Generator, rows: int, columns: int, density: float) -> Vector:
    return random.standard_normal((rows, columns)) * (random.random((rows, columns)) < density)


def f1(density: float, random: np.random.Generator) -> Function:
    return OverData(normal(random, 1500, 500, density), -random.uniform(0.5, 1.5, 1500))


def f2(n: int, weight: float, random: np.random.Generator) -> Function:
    half = np.triu(normal(random, n, n, 6 / n), 1)
    c = half + half.T
    return LogDeterminant(c + (1 - np.linalg.eigvalsh(c)[0]) * np.eye(n), weight)


def f3(rows: int, power: int, random: np.random.Generator) -> Function:
    return OverData(normal(random, rows, 2 * rows, 0.5), random.standard_normal(rows), power)


def f3_ill_conditioned(random: np.random.Generator) -> Function:
    u, _, v = np.linalg.svd(normal(random, 50, 50, 1))
    return OverData(u * np.logspace(0, 3, 50) @ v, random.standard_normal(50), 4)


# Each with the paper's bound on the norm of the gradient.
INSTANCES: dict[str, tuple[Callable[[np.random.Generator], Function], float]] = {
    "f1, 1500×500, dense": (partial(f1, 1), 1e-8),
    "f1, 1500×500, half full": (partial(f1, 0.5), 1e-8),
    "f2, n = 125, weight 100": (partial(f2, 125, 100), 1e-3),
    "f2, n = 250, weight 10": (partial(f2, 250, 10), 1e-8),
    "f3, 375×750, degree 6": (partial(f3, 375, 6), 1e-18),
    "f3, 625×1250, degree 4": (partial(f3, 625, 4), 1e-18),
    "f3, 50×50, condition 1e3": (f3_ill_conditioned, 1e-8),
}


@dataclass(frozen=True)
class Counts:
    solved: bool
    iterations: int
    passes: int

    def __str__(self) -> str:
        return f"{self.iterations}" + ("" if self.solved else ", not reached")


def is_solved(f: Function, x: Vector, enough: float) -> bool:
    return bool(np.linalg.norm(f.evaluate(x)[1]) <= enough)


def by_cg_descent(f: Function, enough: float) -> tuple[bool, int, int]:
    """A new point costs a pass, and a gradient inside the domain costs one more."""
    import pycgdescent

    passes, last = 0, b""

    def evaluate(x: Vector, gradient: Vector | None = None) -> float:
        nonlocal passes, last
        value, g = f.evaluate(x)
        passes += (x.tobytes() != last) + (gradient is not None and math.isfinite(value))
        last = x.tobytes()
        if gradient is not None:
            gradient[:] = g
        return value

    def differentiate(gradient: Vector, x: Vector) -> None:
        evaluate(x, gradient)

    result = pycgdescent.minimize(
        evaluate,
        np.zeros(f.n),
        jac=differentiate,
        funjac=lambda gradient, x: evaluate(x, gradient),
        tol=0.0,  # its own test is in another norm
        options={"memory": 0, "maxit": MOST_ITERATIONS},
        callback=lambda state: int(np.linalg.norm(state.g) > enough),
    )
    return is_solved(f, result.x, enough), result.nit, passes


def by_trsolve(f: Function, enough: float) -> Counts:
    found = trsolve.cgso(x0=np.zeros(f.n), tol=0, gtol=enough, **f.arguments())
    return Counts(is_solved(f, found.x, enough), found.iterations, found.passes)


def measure(report: Report) -> None:
    families = report.chosen(name[:2] for name in INSTANCES)
    columns = "iterations, CG_DESCENT", "`cgso`", "passes, CG_DESCENT", "`cgso`"
    report.table("", "function", "‖∇f‖", *columns)
    solved, iterations, passes = [], [], []
    for name, (make, enough) in INSTANCES.items():
        if name[:2] not in families:
            continue
        f = make(np.random.default_rng(0))
        theirs = Counts(*cache.cached(f"cgso/{name}", partial(by_cg_descent, f, enough)))
        ours = by_trsolve(f, enough)
        over_data = isinstance(f, OverData)
        cells = (theirs.passes, ours.passes) if over_data else ("–", "–")
        report.row(name, f"{enough:.0e}", str(theirs), str(ours), *cells)
        solved.append(ours.solved)
        if ours.solved and theirs.solved:
            iterations.append(ours.iterations / theirs.iterations)
            passes += [ours.passes / theirs.passes] if over_data else []
    report.summary.text(
        f"On the CGSO paper's functions `cgso` takes {figure(mean(iterations))} of CG_DESCENT's"
        f" iterations and {figure(mean(passes))} of its\npasses, in the geometric mean."
    )
    report.always("the gradient test holds when recomputed", solved)
    report.at_most("iterations over CG_DESCENT's: geometric mean", 1, mean(iterations))
    report.at_most("passes over CG_DESCENT's: geometric mean", 0.5, mean(passes))


if __name__ == "__main__":
    main("cgso", measure)
