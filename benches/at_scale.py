"""Large problems whose functions are in C, on one thread, beside L-BFGS-B and bntr."""

import contextlib
import math
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import trsolve
from scipy.optimize import Bounds

from . import tao
from .gradients import by_lbfgsb
from .grid import NAMES, Grid
from .race import Over
from .report import Report, figure, main
from .timing import in_turn, isolated, timed

CHAIN, ITERATIONS = 1_000_000, 40


def by_trsolve(grid: Grid, has_hessian: bool) -> None:
    trsolve.set_threads(1)
    given: dict[str, Any] = {
        "hess": grid.hessian if has_hessian else None,
        "bounds": Bounds(grid.lower, grid.upper),
    }
    grid.is_solved |= trsolve.minimize(grid.value, grid.start, jac=True, **given).success


def seconds(name: str, who: str) -> float:
    """L-BFGS-B is charged only until it gives up, if it does."""
    if who == "bntr":
        return float(tao.ask("grid", name) or math.inf)
    grid = Grid(name)
    if who == "to OK":
        grid.enough = 0

    def solve() -> None:
        with contextlib.suppress(Over):
            by_lbfgsb(grid) if who == "L-BFGS-B" else by_trsolve(grid, who != "gradient only")

    elapsed = timed(solve)
    return elapsed if grid.is_solved or who == "L-BFGS-B" else math.inf


def overhead(who: str, **settings: float) -> float:
    """The seconds outside the callback, for each call of it."""
    grid, x = Grid(NAMES[0]), np.resize([-1.2, 1.0], CHAIN)
    chain = partial(grid.value, function="chain")
    if who == "L-BFGS-B":
        problem = SimpleNamespace(value=chain, start=x, lower=None)
        elapsed = timed(lambda: by_lbfgsb(problem, ITERATIONS))
    else:
        trsolve.set_threads(1)
        elapsed = timed(lambda: trsolve.lbfgs(chain, x, jac=True, maxiter=ITERATIONS, **settings))
    return float((elapsed - grid.seconds) / grid.gradients)


def measure(report: Report) -> None:
    who = ["L-BFGS-B", "bntr", "trsolve", "to OK", "gradient only"]
    report.table("Seconds:", "problem", *who, "ratio to L-BFGS-B", "to bntr")
    ratios = []
    for name in report.chosen(NAMES):
        times = in_turn([partial(isolated, partial(seconds, name, it)) for it in who])
        ratios.append((times[0] / times[2], times[1] / times[2]))
        report.row(name, *times, *ratios[-1])
    over_lbfgsb, over_bntr = (min(it) for it in zip(*ratios, strict=True))
    chains = [partial(overhead, it) for it in ("L-BFGS-B", "lbfgs")]
    chains.append(partial(overhead, "lbfgs", pairs=10))
    theirs, ours, like = in_turn([partial(isolated, it) for it in chains])
    report.text(
        f"On the chain, L-BFGS-B spends {figure(1e3 * theirs)} ms outside the callback for each"
        f" call, with its 10 pairs. `lbfgs` spends\n{figure(1e3 * ours)} ms with its default of 6,"
        f" and {figure(1e3 * like)} ms with 10."
    )
    report.summary.text(
        f"On three problems with bounds on a 300 × 300 grid, trsolve with a Hessian is at least"
        f" {figure(over_lbfgsb)} times as fast as\nL-BFGS-B, and {figure(over_bntr)} times as fast"
        f" as bntr. With a million variables, `lbfgs` has {figure(ours / theirs)} of L-BFGS-B's"
        " overhead."
    )
    report.at_least("speed over L-BFGS-B: least", 3, over_lbfgsb)
    report.at_least("speed over bntr: least", 1, over_bntr)
    report.at_most("overhead over L-BFGS-B's", 0.5, ours / theirs)


if __name__ == "__main__":
    main("at_scale", measure)
