"""What Python adds: an estimator's `fit` beside the C call, and a callback beside SciPy's."""

from collections.abc import Callable
from ctypes import CDLL
from functools import partial
from typing import Any

import numpy as np
import trsolve
from scipy import optimize
from trsolve.sklearn import LogisticRegression

from . import data
from .c_calls import to_c
from .data import Csr, Vector
from .places import PROGRAMS, existing
from .report import Report, figure, main, mean, milliseconds
from .timing import best_of, in_turn, isolated, timed

NAMES = ["classic", "la12", "a9a", "w8a", "ohscal", "imdb-bigram"]
SIZES = [10, 1000]


def fit_in_c(library: CDLL, x: Csr, y: Vector) -> None:
    w = np.zeros(x.shape[1] + 1)
    if library.fit(*map(to_c, (*x.shape, x.indptr, x.indices, x.data, y, w))):
        raise RuntimeError("the C call failed")


def clock(work: Callable[[], object]) -> Callable[[], float]:
    return partial(isolated, partial(best_of, partial(timed, work), 0.2))


def seconds_a_call(minimize: Callable[..., Any], n: int) -> float:
    """The time outside the function, which is cheap and ill-conditioned, over its calls."""
    scale, start = np.geomspace(1, 1e4, n), np.ones(n)

    def both(x: Vector) -> tuple[float, Vector]:
        gradient = scale * x
        return float(x @ gradient) / 2, gradient

    solve = partial(minimize, both, start, jac=True, options={"maxiter": 50, "maxcor": 10})
    inside = best_of(partial(timed, lambda: [both(start) for _ in range(100)]), 0.02) / 100
    return float(best_of(partial(timed, solve), 0.2) / solve().nfev - inside)


def measure(report: Report) -> None:
    library = CDLL(str(existing(PROGRAMS / "fit.so")))
    report.table("A fit, in milliseconds:", "data", "C", "Python", "Python over C")
    fits, calls = [], []
    for name in report.chosen(NAMES):
        x, y = data.binary(name)
        works = partial(fit_in_c, library, x, y), partial(LogisticRegression().fit, x, y)
        c, python = in_turn([clock(work) for work in works])
        fits.append(python / c)
        report.row(name, milliseconds(c), milliseconds(python), fits[-1])

    report.table(
        "A callback, in microseconds:", "variables", "L-BFGS-B", "trsolve", "ours over its"
    )
    for n in SIZES:
        solvers = partial(optimize.minimize, method="L-BFGS-B"), trsolve.minimize
        theirs, ours = in_turn(
            [partial(isolated, partial(seconds_a_call, it, n)) for it in solvers]
        )
        calls.append(ours / theirs)
        report.row(n, 1e6 * theirs, 1e6 * ours, calls[-1])
    report.summary.text(
        f"An estimator's `fit` takes {figure(mean(fits))} times as long as the C call, and at most "
        f"{figure(max(fits))} times.\nA callback costs at most {figure(max(calls))} of what it does "
        "under SciPy's L-BFGS-B."
    )
    report.at_most("fit over the C call", 1.1, max(fits))
    report.at_most("a callback over L-BFGS-B's", 1, max(calls))


if __name__ == "__main__":
    main("python", measure)
