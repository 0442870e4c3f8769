"""What it costs to make an operator from CSR buffers, in products of a plain loop."""

from functools import partial

import numpy as np
import trsolve
from scipy import sparse

from . import data
from .data import Csr
from .plain import Plain
from .report import Report, figure, main
from .timing import TURN, best_of, in_turn, isolated, timed

FILES = ["bcsstk14", "bcsstk18", "cvxqp1_m_K10", "hangGlider_2"]
GRIDS = {"grid 700²": (700, 2), "grid 70³": (70, 3)}


def laplacian(side: int, dimensions: int) -> Csr:
    line = sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], (side, side))
    h = line
    for _ in range(dimensions - 1):
        h = sparse.kronsum(h, line)
    return data.csr(h)


def set_up_seconds(h: Csr, copy: bool) -> float:
    trsolve.set_threads(1)
    return best_of(lambda: timed(lambda: trsolve.Operator(h, copy=copy)), TURN)


def plain_seconds(h: Csr) -> float:
    product = partial(Plain(h).apply, np.ones(h.shape[0]), np.empty(h.shape[0]))
    return best_of(partial(timed, product), TURN)


def measure(report: Report) -> None:
    report.table("In plain products:", "matrix", "nonzeros", "borrowed", "copied")
    costs = []
    for name in report.chosen([*FILES, *GRIDS]):
        h = laplacian(*GRIDS[name]) if name in GRIDS else data.market(name)
        works = [partial(set_up_seconds, h, copy) for copy in (False, True)]
        *ours, plain = in_turn(
            [partial(isolated, it) for it in [*works, partial(plain_seconds, h)]]
        )
        costs.append(ours[0] / plain)
        report.row(name, int(h.nnz), *(seconds / plain for seconds in ours))
    report.summary.text(
        f"From borrowed CSR buffers, set-up costs at most {figure(max(costs))} plain products."
    )
    report.at_most("set-up from borrowed buffers: most", 6, max(costs))


if __name__ == "__main__":
    main("set_up", measure)
