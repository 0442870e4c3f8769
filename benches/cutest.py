"""The small unconstrained CUTEst problems of S2MPJ, beside SciPy's trust-region methods."""

import contextlib
import csv
import importlib
import io
import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, sparse

from . import cache, library
from .data import Vector
from .places import package
from .report import Report, figure, main, mean
from .timing import OverBudget, isolated

PEERS = ["trust-ncg", "trust-krylov", "trust-exact"]
MOST_VARIABLES = 100
MOST_ITERATIONS = 1000
TOLERANCE = 1e-6
# A problem whose Hessian takes more seconds of processor time than this is left out.
SLOWEST_HESSIAN = 0.03


@dataclass(frozen=True)
class Outcome:
    status: str
    solved: bool = False
    iterations: int = 0
    evaluations: int = 0
    products: int = 0
    value: float = math.nan

    @property
    def work(self) -> int:
        return self.evaluations + self.products

    def __str__(self) -> str:
        verdict = "" if self.solved else f" **{self.status}**"
        return f"{self.iterations}: {self.evaluations}+{self.products} f={self.value:.3g}{verdict}"


class Problem:
    """Counts every contestant's calls in the same way."""

    def __init__(self, name: str) -> None:
        source = package("optiprofiler") / "problem_libs/s2mpj/src"
        sys.path += [str(source), str(source / "python_problems")]
        warnings.simplefilter("ignore")
        with contextlib.redirect_stdout(io.StringIO()):
            self._problem = getattr(importlib.import_module(name), name)()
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
                h = sparse.csr_matrix(self._problem.fgHx(x.reshape(-1, 1))[2]).toarray()
            self._formed = (x.tobytes(), h)
        return self._formed[1]

    def product(self, x: Vector, v: Vector) -> Vector:
        self.products += 1
        return self.hessian(x) @ v

    def judge(self, status: str, x: Vector, iterations: int) -> Outcome:
        f, gradient = self._evaluate(x)
        solved = math.isfinite(f) and bool(np.linalg.norm(gradient) <= self.enough)
        return Outcome(status, solved, iterations, self.evaluations, self.products, f)


def by_trsolve(problem: Problem) -> Outcome:
    solver = library.solver(
        tolerance=TOLERANCE,
        absolute_tolerance=TOLERANCE,
        max_iterations=MOST_ITERATIONS,
        always_gradient=1,
    )
    x = problem.start.copy()
    try:
        f = library.callbacks(x.size, problem.value, problem.product)
        status = library.minimize(solver, f, x)
    except library.Failure as failure:
        status = str(failure).split(":")[0]
    return problem.judge(status, x, int(solver["iterations"]))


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


def attempt(name: str, solve: Callable[..., Outcome], *arguments: str) -> Outcome:
    """With ample time for every iteration; the budget is there because trust-krylov can hang."""
    budget = 10 + 3 * MOST_ITERATIONS * hessian_seconds(name)
    try:
        return isolated(lambda: solve(Problem(name), *arguments), budget)
    except OverBudget:
        return Outcome("out of time")


def peer_outcome(name: str, method: str) -> Outcome:
    return cache.cached(f"cutest/{name}/{method}", lambda: attempt(name, by_scipy, method))


def every_other_name() -> list[str]:
    with (package("optiprofiler") / "problem_libs/s2mpj/probinfo_python.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["ptype"] == "u"]
    return sorted(row["problem_name"] for row in rows if int(row["dim"]) <= MOST_VARIABLES)[::2]


def hessian_seconds(name: str) -> float:
    def clock() -> float:
        problem = Problem(name)
        problem.hessian(problem.start + 1e-3)  # the first one also pays for imports
        start = time.thread_time()  # under a budget, process_time moves only at each tick
        problem.hessian(problem.start)
        return time.thread_time() - start

    def probe() -> float:
        try:
            return isolated(clock, 1)
        except OverBudget:
            return math.inf

    return cache.cached(f"cutest/{name}/seconds", probe)


def measure(report: Report) -> None:
    candidates = report.chosen(every_other_name())
    names = [name for name in candidates if hessian_seconds(name) <= SLOWEST_HESSIAN]
    outcomes: dict[str, list[Outcome]] = {who: [] for who in ["trsolve", *PEERS]}
    details = [f"| iterations: evaluations+products | {' | '.join(outcomes)} |", "|---" * 5 + "|"]
    for name in names:
        outcomes["trsolve"].append(attempt(name, by_trsolve))
        for method in PEERS:
            outcomes[method].append(peer_outcome(name, method))
        details.append(f"| {name} | {' | '.join(str(it[-1]) for it in outcomes.values())} |")
        print(details[-1], file=sys.stderr)
    print("each problem:", cache.write("cutest.md", "\n".join([*details, ""]).encode()))

    ours = outcomes["trsolve"]
    columns = "solved", "falsely OK", "our evaluations plus products over its", "unsolved"
    report.table(f"{len(names)} problems:", "method", *columns)
    solved, false, work = {}, {}, {}
    for who, theirs in outcomes.items():
        solved[who] = sum(it.solved for it in theirs)
        false[who] = sum(it.status == "OK" and not it.solved for it in theirs)
        both = [(a, b) for a, b in zip(ours, theirs, strict=True) if a.solved and b.solved]
        work[who] = math.nan if who == "trust-exact" else mean(a.work / b.work for a, b in both)
        unsolved = [name for name, it in zip(names, theirs, strict=True) if not it.solved]
        report.row(who, solved[who], false[who], work[who], " ".join(unsolved))
    report.text(f"Too slow to evaluate: {', '.join(sorted({*candidates} - {*names})) or 'none'}.")
    best = max(solved[method] for method in PEERS)
    report.summary.text(
        f"Of {len(names)} CUTEst problems trsolve solves {solved['trsolve']}, and the best of"
        f" SciPy's trust-region methods {best}.\nIt makes {figure(work['trust-krylov'])} of"
        " trust-krylov's calls, in the geometric mean."
    )
    report.target("problems solved", f"≥ {best}", str(solved["trsolve"]), solved["trsolve"] >= best)
    report.at_most("work over trust-krylov's: geometric mean", 1, work["trust-krylov"])
    report.target("falsely OK", "0", str(false["trsolve"]), not false["trsolve"])


if __name__ == "__main__":
    main("cutest", measure)
