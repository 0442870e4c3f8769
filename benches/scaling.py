"""The time of a pass, and the memory, when training on ten times the rows."""

import math
from functools import partial

import trsolve

from . import data
from .data import Csr, Vector
from .memory import added_megabytes
from .report import Report, figure, main
from .timing import TURN, best_of, in_turn, isolated, timed

ROWS = 10_000


def fit(x: Csr, y: Vector) -> int:
    """Trains, and gives the passes."""
    trsolve.set_threads(2)
    return int(trsolve.minimize(trsolve.Objective(x, y, copy=False)).passes)


def fit_seconds(x: Csr, y: Vector) -> float:
    return isolated(lambda: best_of(lambda: timed(lambda: fit(x, y)), TURN))


def costs(x: Csr, y: Vector) -> tuple[int, float]:
    """The passes, and how far memory rises above the caller's."""
    memory = added_megabytes(partial(fit, x, y))
    return fit(x, y), memory


def measure(report: Report) -> None:
    report.table("", "rows", "nonzeros", "passes", "milliseconds a pass", "megabytes")
    sets = [data.generate(rows) for rows in (ROWS, 10 * ROWS)]
    times = in_turn([partial(fit_seconds, x, y) for x, y in sets], enough=math.inf)
    results = []
    for (x, y), seconds in zip(sets, times, strict=True):
        passes, memory = isolated(partial(costs, x, y))
        results.append((passes, 1e3 * seconds / passes, memory))
        report.row(x.shape[0], x.nnz, *results[-1])
    small, large = results
    time, memory = large[1] / small[1], large[2] / small[2]
    report.text(f"A pass takes {figure(time)} times as long, in {figure(memory)} times the memory.")
    report.at_most("growth of the time of a pass", 12, time)
    report.at_most("growth of the memory", 11, memory)


if __name__ == "__main__":
    main("scaling", measure)
