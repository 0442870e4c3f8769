"""The Hessian product v + X'(D(Xv)), beside a plain single-threaded loop."""

from functools import partial

import numpy as np
import trsolve

from . import data
from .data import Csr, Vector
from .places import DATA
from .plain import Plain
from .report import Report, figure, main, mean, milliseconds
from .timing import TURN, best_of, in_turn, isolated, timed

NAMES = ["classic", "la12", "ohscal", "a9a", "imdb-bigram", "news20-bigram"]


def plain_seconds(x: Csr, weight: Vector, v: Vector) -> float:
    product = partial(Plain(x, weight), v)
    return best_of(partial(timed, product), TURN)


def our_seconds(x: Csr, weight: Vector, v: Vector, threads: int) -> float:
    trsolve.set_threads(threads)
    h, expected = trsolve.Operator.gram(x, weight, 1, copy=False), Plain(x, weight)(v)
    seconds = best_of(partial(timed, partial(h.matvec, v)), TURN)
    if not np.linalg.norm(h @ v - expected) <= 1e-12 * np.linalg.norm(expected):
        raise RuntimeError("the products differ")
    return seconds


def measure(report: Report) -> None:
    names = report.chosen(NAMES if DATA else [data.GENERATED])
    if not DATA:
        report.text("Generated data stand in for the real sets, since TRSOLVE_DATA is unset.")
    report.table("Milliseconds:", "data", "plain", "trsolve", "trsolve ×2", "ratio", "ratio ×2")
    ratios = []
    for name in names:
        x, random = data.labelled(name)[0], np.random.default_rng(0)
        inputs = x, random.uniform(0.01, 0.25, x.shape[0]), random.standard_normal(x.shape[1])
        works = [
            partial(plain_seconds, *inputs),
            *(partial(our_seconds, *inputs, n) for n in (1, 2)),
        ]
        plain, *ours = in_turn([partial(isolated, work) for work in works])
        ratios.append([plain / seconds for seconds in ours])
        report.row(name, *map(milliseconds, [plain, *ours]), *ratios[-1])
    one, two = map(mean, zip(*ratios, strict=True))
    report.text(f"The geometric means are {figure(one)} on one thread and {figure(two)} on two.")
    report.at_least("one thread: geometric mean", 1.5, one)
    report.at_least("two threads: geometric mean", 3, two)


if __name__ == "__main__":
    main("product", measure)
