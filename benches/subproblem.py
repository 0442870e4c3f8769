"""A trust-region subproblem, its referee, and the programs that solve it."""

import ctypes
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache as once
from functools import partial
from typing import Any

import numpy as np
import trsolve
from scipy.optimize._trlib import get_trlib_quadratic_subproblem

from . import cache
from .c_calls import to_c
from .data import Vector
from .places import PROGRAMS, existing, package
from .plain import Plain
from .timing import STEPS_A_DECADE, TURN, OverBudget, best_of, isolated, loosest, timed, tolerance

MOST_ITERATIONS = 30_000
BUDGET = 10.0
# How far from the radius a step may end and count as on the boundary. The peers' steps drift as
# their bases lose orthogonality, which is not held against them.
OUR_SLACK, PEER_SLACK = 1e-6, 1e-3


@dataclass(frozen=True)
class Subproblem:
    name: str
    h: Plain
    g: Vector
    radius: float
    tolerance: float

    def excess(self, d: Vector, slack: float) -> float:
        """The residual of trsolve_step's test, recomputed, over what the tolerance allows."""
        length, r = float(np.linalg.norm(d)), self.h(d) + self.g
        if not length <= (1 + slack) * self.radius:
            return math.inf
        mu = max(0, -float(d @ r) / length**2) if length >= (1 - slack) * self.radius else 0
        allowed = self.tolerance * max(float(np.linalg.norm(self.g)), mu * length)
        return float(np.linalg.norm(r + mu * d) / allowed)


Peer = Callable[[Subproblem, float], Vector]


@once
def _gltr_driver() -> ctypes.CDLL:
    folder = package("galahad").parent / ".galahad_optrove.mesonpy.libs"
    ctypes.CDLL(str(existing(folder / "libgalahad_double.so")), ctypes.RTLD_GLOBAL)
    return ctypes.CDLL(str(existing(PROGRAMS / "gltr.so")))


def gltr(problem: Subproblem, tolerance: float, extra_vectors: int = 0) -> Vector:
    h, d = problem.h, np.zeros_like(problem.g)
    arguments = (h.n, h.function, ctypes.byref(h), problem.g, problem.radius, tolerance)
    _gltr_driver().gltr_step(*map(to_c, (*arguments, MOST_ITERATIONS, extra_vectors, d)))
    return d


def gltr_keeping(problem: Subproblem, tolerance: float) -> Vector:
    """GLTR with room for its Lanczos vectors, which is not its default."""
    return gltr(problem, tolerance, 500)


def trust_krylov(problem: Subproblem, tolerance: float) -> Vector:
    subproblem = get_trlib_quadratic_subproblem(tolerance, tolerance)(
        np.zeros_like(problem.g),
        lambda _: 0.0,
        lambda _: problem.g,
        None,
        lambda _, v: problem.h(v),
    )
    return np.array(subproblem.solve(problem.radius)[0])


@dataclass(frozen=True)
class Count:
    """A peer's run at its loosest sufficient tolerance."""

    tolerance: float
    products: int


def peer_count(peer: Peer, problem: Subproblem) -> Count | None:
    counts: dict[int | None, Count] = {}

    def attempt(tolerance: float) -> tuple[Count, float]:
        problem.h.products = 0
        d = peer(problem, tolerance)
        return Count(tolerance, problem.h.products), problem.excess(d, PEER_SLACK)

    def excess(level: int) -> float:
        counts[level], ratio = isolated(partial(attempt, tolerance(level)), BUDGET)
        return ratio

    def search() -> Count | None:
        nominal = round(-STEPS_A_DECADE * math.log10(problem.tolerance))
        try:
            return counts.get(loosest(excess, nominal, order=1))
        except OverBudget:
            return None

    return cache.cached(f"steps/{problem.name}-{problem.radius:g}/{peer.__name__}", search)


def peer_seconds(peer: Peer, problem: Subproblem, count: Count | None) -> float:
    if count is None:
        return math.nan
    return isolated(lambda: best_of(lambda: timed(lambda: peer(problem, count.tolerance)), TURN))


@dataclass(frozen=True)
class Step:
    status: str
    holds: bool
    on_boundary: bool
    products: int
    products_again: int


def our_step(problem: Subproblem, **settings: Any) -> Step:
    """By `auto` through the callback, and then again at half the radius."""
    h, g, radius = problem.h, problem.g, problem.radius
    found = trsolve.step(h, g, radius, tol=problem.tolerance, reusable=True, **settings)
    holds = found.success and problem.excess(found.x, OUR_SLACK) <= 1
    again = trsolve.step_again(found, radius / 2)
    return Step(found.status.name, holds, found.on_boundary, found.products, again.products)


def our_seconds(
    problem: Subproblem, threads: int, gram: tuple[Any, Vector, float] | None = None
) -> float:
    """By the callback, or else by a Gram operator. Each run has a new solver, as GLTR's has."""

    def work() -> float:
        trsolve.set_threads(threads)
        h = trsolve.Operator.gram(*gram) if gram else problem.h
        step = partial(trsolve.step, h, problem.g, problem.radius, tol=problem.tolerance, convex=1)
        return best_of(partial(timed, step), TURN)

    return isolated(work)
