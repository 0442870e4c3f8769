"""Time of a step on sparse matrices, beside GALAHAD's TRS and one factorisation by SuperLU."""

import math
import os
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
import trsolve
from scipy import sparse
from scipy.sparse.linalg import splu

from . import data
from .data import Csr, Vector
from .matrices import TOLERANCE, gradient
from .places import package
from .plain import Plain
from .report import Report, capped_mean, figure, main, milliseconds, tally
from .subproblem import OUR_SLACK, PEER_SLACK, Subproblem
from .timing import OverBudget, best_of, in_turn, isolated, timed

RADII = [0.01, 1.0, 100.0, 1e5]
PLATE, SIDE = "plate", 120
MOST_FACTORISATIONS = 15
# Seconds: TRS's for one step, each contestant's for one turn, and for all its turns at one step.
BUDGET, TURN, ENOUGH = 3.0, 0.01, 0.01

Solve = Callable[[], Vector]


def plate(side: int) -> Csr:
    """The biharmonic operator on a simply supported square: the square of the Laplacian."""
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    laplacian = sparse.kronsum(line, line)
    return data.csr(laplacian @ laplacian)


def matrices(report: Report) -> Iterator[tuple[str, Csr]]:
    for name in report.chosen([*data.market_names(), PLATE]):
        yield name, plate(SIDE) if name == PLATE else data.market(name)


def superlu(h: Csr) -> Callable[[], object]:
    """The identity is added, since SuperLU gives up on a singular matrix."""
    return partial(splu, (h + sparse.identity(h.shape[0])).tocsc())


def ours(h: Csr, problem: Subproblem) -> Any:
    """From the arrays of H, with a new operator and a new solver."""
    trsolve.set_threads(1)
    return trsolve.step(h, problem.g, problem.radius, tol=problem.tolerance)


def load_trs() -> ModuleType:
    package("galahad")
    # Its factorisation needs the first two, and the last gives it one thread like the others.
    os.environ.update(OMP_CANCELLATION="TRUE", OMP_PROC_BIND="TRUE", OMP_NUM_THREADS="1")
    cores = os.sched_getaffinity(0)
    module = import_module("galahad.trs")
    # OpenMP has now bound this process to one core, which every contestant would inherit.
    os.sched_setaffinity(0, cores)
    return module


def trs(peer: ModuleType, h: Csr, problem: Subproblem) -> Solve:
    """With its tests of the step's length and of the hard case loosened to the tolerance."""
    lower, n = sparse.tril(h).tocoo(), problem.g.size
    rows, columns = lower.row.astype(np.int64), lower.col.astype(np.int64)

    def solve() -> Vector:
        options = peer.initialize()
        options["stop_normal"] = options["stop_hard"] = problem.tolerance
        peer.load(n, "coordinate", lower.nnz, rows, columns, None, options)
        found = peer.solve_problem(n, problem.radius, 0.0, problem.g, lower.nnz, lower.data)
        peer.terminate()
        return np.array(found[0] if isinstance(found, tuple) else found)

    return solve


def clock(work: Callable[[], object]) -> float:
    return best_of(partial(timed, work), TURN)


def trs_clock(problem: Subproblem, solve: Solve) -> float:
    """Infinite unless its step passes the test within the budget."""

    def work() -> float:
        steps: list[Vector] = []
        seconds = clock(lambda: steps.append(solve()))
        return seconds if problem.excess(steps[-1], PEER_SLACK) <= 1 else math.inf

    try:
        return isolated(work, BUDGET)
    except OverBudget:
        return math.inf


def our_step(h: Csr, problem: Subproblem) -> tuple[bool, str, int]:
    """Whether the tolerance holds, the method that ran last, and the products."""
    found = ours(h, problem)
    return found.success and problem.excess(found.x, OUR_SLACK) <= 1, found.method, found.products


def measure(report: Report) -> None:
    peer = load_trs()
    columns = "ran last", "products", "SuperLU", "TRS", "trsolve", "in SuperLUs", "ratio to TRS"
    report.table("Milliseconds:", "matrix", "radius", *columns)
    holds, costs, ratios = [], [], []
    for name, h in matrices(report):
        for radius in RADII:
            problem = Subproblem(name, Plain(h), gradient(h), radius, TOLERANCE)
            clocks = [
                partial(isolated, partial(clock, superlu(h))),
                partial(trs_clock, problem, trs(peer, h, problem)),
                partial(isolated, partial(clock, partial(ours, h, problem))),
            ]
            factor, theirs, own = times = in_turn(clocks, ENOUGH)
            passes, method, products = isolated(partial(our_step, h, problem))
            holds.append(passes)
            costs.append(own / factor)
            ratios.append(theirs / own)
            cells = name, f"{radius:g}", f"`{method}`", str(products), *map(milliseconds, times)
            report.row(*cells, costs[-1], ratios[-1])
    solved = [math.isfinite(ratio) for ratio in ratios]
    speed = capped_mean(filter(math.isfinite, ratios))
    report.text(
        f"Recomputed, the tolerance holds in {tally(holds)} steps, and in {tally(solved)} of TRS's."
    )
    report.summary.text(
        f"On sparse matrices, stiff ones included, a step costs at most {figure(max(costs))}"
        f" factorisations by SuperLU.\nIt is {figure(speed)} times as fast as GALAHAD's TRS in the"
        " geometric mean."
    )
    report.always("the tolerance holds when recomputed", holds)
    report.at_most("the slowest step, in SuperLU factorisations", MOST_FACTORISATIONS, max(costs))


if __name__ == "__main__":
    main("stiff", measure)
