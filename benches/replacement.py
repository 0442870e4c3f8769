"""Our liblinear.so beside LIBLINEAR 2.50, each called with the same solver number."""

import os
from functools import partial

from . import cache, contestants, liblinear
from .contestants import DUAL, PRIMAL, Contestant
from .places import REPLACEMENT, existing
from .report import Report, capped_mean, figure, main, mean, milliseconds
from .task import COST, Task
from .timing import isolated

BUDGET = 10.0
DEFAULT_EPS = {PRIMAL: 0.01, DUAL: 0.1}
# The optimum is known no better than this.
LEAST_GAP = 1e-9


def gap_at(who: Contestant, task: Task, eps: float) -> float:
    task.optimum()
    return max(LEAST_GAP, isolated(lambda: task.gap(who.prepare(task)(eps)())))


def compare(report: Report, peer: Contestant, loss: str) -> None:
    dual, eps = peer == DUAL, DEFAULT_EPS[peer]
    solver = f"`-s {(liblinear.DUAL if dual else liblinear.PRIMAL)[loss]}`"
    ours = contestants.linear(f"replacement {peer.name}", lambda: REPLACEMENT, dual)
    speeds, gaps = [], []
    for name in report.chosen(COST):
        task = Task(name, loss, COST[name])
        their_gap = cache.cached(f"gap/{task}/{peer.name}", partial(gap_at, peer, task, eps))
        our_gap = gap_at(ours, task, eps)
        gaps.append(our_gap / their_gap)
        mine = contestants.seconds(ours, task, contestants.our_setting(ours, task))
        times = ["not reached", milliseconds(mine), "–"]
        if setting := contestants.peer_setting(peer, task, BUDGET):
            theirs = contestants.seconds(peer, task, setting)
            speeds.append(theirs / mine)
            times = [milliseconds(theirs), milliseconds(mine), figure(speeds[-1])]
        report.row(solver, name, *times, f"{their_gap:.1e}", f"{our_gap:.1e}")
    report.summary.row(solver, capped_mean(speeds), mean(gaps))
    report.at_least(f"{solver}, speed at equal gap: geometric mean", 2, capped_mean(speeds))
    report.at_most(f"{solver}, our gap over theirs at equal `eps`: geometric mean", 2, mean(gaps))


def measure(report: Report) -> None:
    existing(REPLACEMENT)
    os.environ["TRSOLVE_NUM_THREADS"] = "2"
    columns = "LIBLINEAR, ms", "ours, ms", "ratio", "its gap at the default `eps`", "ours"
    report.table("", "solver", "data", *columns)
    report.summary.table("", "solver", "speed at equal gap", "our gap over its, at equal `eps`")
    for loss in liblinear.PRIMAL:
        for peer in (PRIMAL, DUAL):
            compare(report, peer, loss)


if __name__ == "__main__":
    main("replacement", measure)
