"""The small unconstrained CUTEst problems of S2MPJ, beside SciPy's trust-region methods."""

import contextlib
import hashlib
import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import trsolve
from scipy import optimize

from . import cache
from .cutest_problems import NAMES, load
from .data import Vector
from .report import Report, figure, main, mean
from .timing import OverBudget, isolated

PEERS = ["trust-ncg", "trust-krylov", "trust-exact"]
MOST_ITERATIONS = 1000
TOLERANCE = 1e-6
# An OK is false if f can still fall by this share of itself, plus what `Problem.negligible` allows.
CLEAR_FALL = 1e-4
TIGHT_ITERATIONS = 200
# Seconds of processor time for a run: ample for every iteration, but trust-krylov can hang.
BUDGET = 120


@dataclass(frozen=True)
class Outcome:
    status: str
    solved: bool = False
    iterations: int = 0
    evaluations: int = 0
    products: int = 0
    value: float = math.nan
    # Where a tight solve took f, if that is clearly lower.
    lower: float | None = None

    @property
    def work(self) -> int:
        return self.evaluations + self.products

    def __str__(self) -> str:
        verdict = "" if self.solved else f" **{self.status}**"
        if self.lower is not None:
            verdict = f" **falsely OK: falls by {self.value - self.lower:.3g}**"
        return f"{self.iterations}: {self.evaluations}+{self.products} f={self.value:.3g}{verdict}"


class Problem:
    """Counts every contestant's calls in the same way."""

    def __init__(self, name: str) -> None:
        warnings.simplefilter("ignore")
        self.name, self._problem = name, load(name)
        self.start: Vector = self._problem.x0.astype(float).ravel()
        self.enough = TOLERANCE * max(1, float(np.linalg.norm(self._evaluate(self.start)[1])))
        self.evaluations = self.products = 0
        self._formed: tuple[bytes, Vector] = (b"", np.empty(0))

    def _evaluate(self, x: Vector) -> tuple[float, Vector]:
        """A point where f has no value gets infinity, from which every contestant backs off."""
        with contextlib.suppress(ArithmeticError, ValueError):
            f, gradient = self._problem.fgx(x.reshape(-1, 1))
            if np.isfinite(f):
                return float(np.ravel(f)[0]), np.ravel(gradient).astype(float)
        return math.inf, np.zeros_like(x)

    def value(self, x: Vector) -> tuple[float, Vector]:
        self.evaluations += 1
        return self._evaluate(x)

    def hessian(self, x: Vector) -> Vector:
        if self._formed[0] != x.tobytes():
            h = np.zeros((x.size, x.size))
            with contextlib.suppress(ArithmeticError, ValueError):
                h = np.asarray(self._problem.fgHx(x.reshape(-1, 1))[2])
            self._formed = (x.tobytes(), h)
        return self._formed[1]

    def product(self, x: Vector, v: Vector) -> Vector:
        self.products += 1
        return self.hessian(x) @ v

    def judge(self, status: str, x: Vector, iterations: int) -> Outcome:
        f, gradient = self._evaluate(x)
        solved = math.isfinite(f) and bool(np.linalg.norm(gradient) <= self.enough)
        return Outcome(status, solved, iterations, self.evaluations, self.products, f)

    def negligible(self, x: Vector) -> float:
        """A fall too small to count where f tends to 0: absolute, or by x's last seven digits."""
        blur = 1e-9 * np.abs(x)
        by_blur = 0.5 * float(blur @ np.abs(self.hessian(x)) @ blur)
        return 1e-12 * min(1, abs(self._evaluate(self.start)[0])) + by_blur

    def lower_value(self, x: Vector) -> float | None:
        """A clearly lower f that SciPy reaches from x, in the given variables or in scaled ones."""
        f = self._evaluate(x)[0]
        enough = f - CLEAR_FALL * abs(f) - self.negligible(x)
        curvature = np.abs(np.diag(self.hessian(x)))
        for scale in [np.ones_like(x), np.where(curvature > 0, curvature**-0.5, 1)]:
            for method in ["trust-exact", "BFGS"]:
                if (reached := self._descend(x, scale, method, enough)) < enough:
                    return reached
        return None

    def _descend(self, x: Vector, scale: Vector, method: str, enough: float) -> float:
        """The least f of the iterates x + scale·z. It ends early below `enough`, or on a fault."""
        least = math.inf

        def value(z: Vector) -> tuple[float, Vector]:
            f, gradient = self._evaluate(x + scale * z)
            return f, scale * gradient

        def hessian(z: Vector) -> Vector:
            return np.outer(scale, scale) * self.hessian(x + scale * z)

        def watch(intermediate_result: Any) -> None:
            nonlocal least
            least = min(least, float(intermediate_result.fun))
            if least < enough:
                raise StopIteration

        options = {"gtol": 0, "maxiter": TIGHT_ITERATIONS, "max_trust_radius": 1e100}
        given = {"jac": True, "hess": hessian, "callback": watch, "options": options}
        with contextlib.suppress(ArithmeticError, ValueError, UnboundLocalError):
            optimize.minimize(value, np.zeros_like(x), method=method, **given)
        return least


def by_trsolve(problem: Problem, **settings: Any) -> tuple[Outcome, Vector]:
    given: dict[str, Any] = {"jac": True, "hessp": problem.product, "maxiter": MOST_ITERATIONS}
    try:
        found = trsolve.minimize(problem.value, problem.start, **given, **settings)
    except (ArithmeticError, ValueError):
        return problem.judge("failed", problem.start, 0), problem.start
    return problem.judge(found.status.name, found.x, found.iterations), found.x


def at_defaults(problem: Problem) -> Outcome:
    """Solved means OK, at a point from which a tight solve goes no lower."""
    outcome, x = by_trsolve(problem)
    if outcome.status != "OK":
        return replace(outcome, solved=False)
    key = f"cutest/{problem.name}/from-{hashlib.sha256(x.tobytes()).hexdigest()[:16]}"
    lower = cache.cached(key, lambda: problem.lower_value(x))
    return replace(outcome, solved=lower is None, lower=lower)


def at_equal_tolerance(problem: Problem) -> Outcome:
    """The test of the gap stays on, though SciPy has only that of the gradient."""
    return by_trsolve(problem, tol=TOLERANCE, gtol=TOLERANCE)[0]


def by_scipy(problem: Problem, method: str) -> Outcome:
    second: dict[str, Any] = (
        {"hess": problem.hessian} if method == "trust-exact" else {"hessp": problem.product}
    )
    # SciPy's default bound on the radius, 1000, would lose it the badly scaled problems.
    options = {"gtol": problem.enough, "maxiter": MOST_ITERATIONS, "max_trust_radius": 1e100}
    try:
        result = optimize.minimize(
            problem.value, problem.start, method=method, jac=True, options=options, **second
        )
    except (ArithmeticError, ValueError, UnboundLocalError) as error:
        return Outcome(type(error).__name__)
    return problem.judge("OK" if result.success else "failed", result.x, result.nit)


def attempt(name: str, solve: Callable[[Problem], Outcome]) -> Outcome:
    try:
        return isolated(lambda: solve(Problem(name)), BUDGET)
    except OverBudget:
        return Outcome("out of time")


def peer_outcome(name: str, method: str) -> Outcome:
    solve = partial(by_scipy, method=method)
    return cache.cached(f"cutest/{name}/{method}", lambda: attempt(name, solve))


def report_defaults(report: Report, outcomes: dict[str, Outcome]) -> None:
    endings: dict[str, list[str]] = {"OK": [], "falsely OK": []}
    for name, it in outcomes.items():
        endings.setdefault(it.status if it.lower is None else "falsely OK", []).append(name)
    report.table(f"{len(outcomes)} problems, at trsolve's defaults:", "end", "problems", "which")
    for ending, names in endings.items():
        report.row(ending, len(names), "" if ending == "OK" else " ".join(names))
    right, false = len(endings["OK"]), len(endings["falsely OK"])
    report.summary.text(
        f"Of {len(outcomes)} CUTEst problems trsolve, at its defaults, is rightly OK on {right} and"
        f" falsely OK on {false}."
    )
    report.target("falsely OK", "0", str(false), not false)


def report_work(report: Report, names: list[str], outcomes: dict[str, list[Outcome]]) -> None:
    ours = outcomes["trsolve"]
    columns = "solved", "our evaluations plus products over its", "unsolved"
    report.table("At equal tolerance on the gradient:", "method", *columns)
    solved, work = {}, {}
    for who, theirs in outcomes.items():
        solved[who] = sum(it.solved for it in theirs)
        both = [(a, b) for a, b in zip(ours, theirs, strict=True) if a.solved and b.solved]
        work[who] = math.nan if who == "trust-exact" else mean(a.work / b.work for a, b in both)
        unsolved = [name for name, it in zip(names, theirs, strict=True) if not it.solved]
        report.row(who, solved[who], work[who], " ".join(unsolved))
    best = max(solved[method] for method in PEERS)
    report.summary.text(
        f"At equal tolerance on the gradient it solves {solved['trsolve']}, and the best of SciPy's"
        f" trust-region methods {best}.\nIt makes {figure(work['trust-krylov'])} of"
        " trust-krylov's calls, in the geometric mean."
    )
    report.target("problems solved", f"≥ {best}", str(solved["trsolve"]), solved["trsolve"] >= best)
    report.at_most("work over trust-krylov's: geometric mean", 1, work["trust-krylov"])
    report.always("OK meets the tolerance", [it.solved for it in ours if it.status == "OK"])


def measure(report: Report) -> None:
    names = report.chosen(NAMES)
    outcomes: dict[str, list[Outcome]] = {who: [] for who in ["defaults", "trsolve", *PEERS]}
    details = [f"| iterations: evaluations+products | {' | '.join(outcomes)} |", "|---" * 6 + "|"]
    for name in names:
        outcomes["defaults"].append(attempt(name, at_defaults))
        outcomes["trsolve"].append(attempt(name, at_equal_tolerance))
        for method in PEERS:
            outcomes[method].append(peer_outcome(name, method))
        details.append(f"| {name} | {' | '.join(str(it[-1]) for it in outcomes.values())} |")
        print(details[-1], file=sys.stderr)
    print("each problem:", cache.write("cutest.md", "\n".join([*details, ""]).encode()))
    report_defaults(report, dict(zip(names, outcomes.pop("defaults"), strict=True)))
    report_work(report, names, outcomes)


if __name__ == "__main__":
    main("cutest", measure)
