"""The time of a pass, and the memory, when training on ten times the rows."""

import ctypes
from functools import partial
from pathlib import Path

import numpy as np

from . import data, library
from .data import Csr, Vector
from .report import Report, main
from .timing import best_of, isolated, timed

ROWS = 10_000


def megabytes(field: str) -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


def costs(x: Csr, y: Vector) -> tuple[int, float, float]:
    """The passes, the milliseconds of each, and how far memory rises above the caller's."""
    library.set_threads(2)
    passes = 0

    def fit() -> None:
        nonlocal passes
        solver = library.solver()
        library.minimize(solver, library.objective(x, y, "logistic"), np.zeros(x.shape[1]))
        passes = int(solver["passes"])

    # Returns free memory to the system, and resets the peak.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS")
    fit()
    memory = megabytes("VmHWM") - before
    return passes, 1e3 * best_of(lambda: timed(fit)) / passes, memory


def measure(report: Report) -> None:
    report.table("", "rows", "nonzeros", "passes", "milliseconds a pass", "megabytes")
    results = []
    for rows in (ROWS, 10 * ROWS):
        x, y = data.generate(rows)
        results.append(isolated(partial(costs, x, y)))
        report.row(rows, x.nnz, *results[-1])
    small, large = results
    report.at_most("growth of the time of a pass", 12, large[1] / small[1])
    report.at_most("growth of the memory", 11, large[2] / small[2])


if __name__ == "__main__":
    main("scaling", measure)
