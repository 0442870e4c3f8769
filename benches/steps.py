"""Steps on the MSCG paper's problems, beside GALAHAD's GLTR and SciPy's trust-krylov."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import expit

from . import data
from .data import Csr, Vector
from .plain import Plain
from .report import Report, main, mean, milliseconds, tally
from .subproblem import (
    Peer,
    Subproblem,
    gltr,
    gltr_keeping,
    our_seconds,
    our_step,
    peer_count,
    peer_seconds,
    trust_krylov,
)
from .timing import in_turn

NAMES = ["classic", "hitech", "k1b", "la12"]
RADII = [10.0, 100.0, 1000.0]
TOLERANCE = 1e-4
PEERS: dict[str, Peer] = {
    "GLTR": gltr,
    "GLTR, `extra_vectors`": gltr_keeping,
    "trust-krylov": trust_krylov,
}


def problems(report: Report) -> Iterator[tuple[Subproblem, Csr, Vector]]:
    """The logistic objective with c = 1 at a normal w, with its matrix and its rows' curvatures."""
    for name in report.chosen(NAMES):
        x, y = data.binary(name)
        w = np.random.default_rng(0).standard_normal(x.shape[1])
        margin = y * (x @ w)
        g, curvature = w - x.T @ (y * expit(-margin)), expit(margin) * expit(-margin)
        h = Plain(x, curvature)
        for radius in RADII:
            yield Subproblem(name, h, g, radius, TOLERANCE), x, curvature


def count_products(report: Report) -> list[bool]:
    """Gives whether each problem's step is on the boundary."""
    ours = "trsolve", "without `convex`", "again"
    report.table("Products:", "data", "radius", "step", *PEERS, *ours)
    steps, within = [], []
    for problem, _, _ in problems(report):
        counts = [peer_count(peer, problem) for peer in PEERS.values()]
        step, checked = our_step(problem, convex=1), our_step(problem)
        report.row(
            problem.name,
            f"{problem.radius:g}",
            "boundary" if step.on_boundary else "interior",
            *(count.products if count else "not reached" for count in counts),
            *(step.products, checked.products, step.products_again),
        )
        theirs = counts[0].products if counts[0] else math.inf
        within.append(step.products <= (0.55 if step.on_boundary else 1) * theirs + 2)
        steps.append(step)
    holds = [step.holds for step in steps]
    report.text(f"Recomputed, the tolerance holds in {tally(holds)} steps with `convex`.")
    report.always("the tolerance holds when recomputed", holds)
    report.always("at most 0.55 of GLTR's products (inside, all of them) plus 2", within)
    report.always("half the radius in 2 products", [step.products_again <= 2 for step in steps])
    return [step.on_boundary for step in steps]


def measure(report: Report) -> None:
    on_boundary = count_products(report)
    if report.options.counts:
        return
    columns = *PEERS, "trsolve", "trsolve, Gram ×2", "ratio", "ratio, Gram ×2"
    report.table("Milliseconds:", "data", "radius", *columns)
    ratios = []
    for (problem, x, curvature), counted in zip(problems(report), on_boundary, strict=True):
        clocks = [
            partial(peer_seconds, it, problem, peer_count(it, problem)) for it in PEERS.values()
        ]
        clocks.append(partial(our_seconds, problem, 1))
        clocks.append(partial(our_seconds, problem, 2, (x, curvature, 1)))
        *peers, same, own = in_turn(clocks)
        ratio = peers[0] / same, peers[0] / own
        times = map(milliseconds, [*peers, same, own])
        report.row(problem.name, f"{problem.radius:g}", *times, *ratio)
        if counted:
            ratios.append(ratio)
    same, own = mean(it[0] for it in ratios), mean(it[1] for it in ratios)
    report.summary.table("", "trsolve multiplies by", "geometric mean")
    report.summary.row("the same function as GLTR", same)
    report.summary.row("its own Gram operator, on two threads", own)
    report.at_least("boundary, same product: geometric mean", 1.5, same)
    report.at_least("boundary, Gram operator: geometric mean", 4, own)


if __name__ == "__main__":
    main("steps", measure, counts="only count products, which needs no quiet machine")
