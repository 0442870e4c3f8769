"""The objective that `tron` reaches, beside that of LIBLINEAR's primal solver."""

from functools import partial

from . import cache, contestants
from .contestants import PRIMAL, Contestant
from .report import Report, main
from .task import Task
from .timing import isolated

NAMES = ["a9a", "w8a", "la12", "news20-bigram"]
TOLERANCE = 1e-8


def value(who: Contestant, task: Task) -> float:
    task.load()
    return isolated(lambda: task.value(who.prepare(task)(TOLERANCE)()))


def measure(report: Report) -> None:
    report.table("", "data", "loss", "LIBLINEAR", "`tron`", "relative difference")
    reached = []
    for name in report.chosen(NAMES):
        for loss in ("logistic", "squared_hinge"):
            task = Task(name, loss, 1)
            theirs = cache.cached(f"agreement/{task}", partial(value, PRIMAL, task))
            ours = value(contestants.ours(2, "tron"), task)
            report.row(name, loss, f"{theirs:.12g}", f"{ours:.12g}", f"{ours / theirs - 1:.1e}")
            reached.append(ours / theirs - 1 <= 1e-8)
    report.always("at most 1e-8 above LIBLINEAR's", reached)


if __name__ == "__main__":
    main("agreement", measure)
