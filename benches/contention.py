"""Training on two threads while another process holds one of two cores."""

import math
import multiprocessing
import os
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from . import contestants
from .places import Missing
from .report import Report, main, milliseconds
from .task import COST, Task
from .timing import in_turn, isolated, timed, tolerance

NAMES = ["classic", "la12", "a9a", "imdb-bigram"]
# The seconds of one turn.
SECONDS = 0.3


@contextmanager
def hog(core: int) -> Iterator[None]:
    def spin(parent: int) -> None:
        os.sched_setaffinity(0, {core})
        while os.getppid() == parent:
            pass

    process = multiprocessing.get_context("fork").Process(target=spin, args=(os.getpid(),))
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def median_seconds(task: Task, threads: int, level: int) -> float:
    """The best run would be the one that happened to escape the other process."""

    def work() -> float:
        fit = contestants.ours(threads).prepare(task)
        times: list[float] = []
        while sum(times) < SECONDS:
            times.append(timed(lambda: fit(tolerance(level))))
        return statistics.median(times)

    return isolated(work)


def crowded_seconds(task: Task, level: int, core: int) -> float:
    with hog(core):
        return median_seconds(task, 2, level)


def measure(report: Report) -> None:
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        raise Missing("two cores")
    os.sched_setaffinity(0, cores)
    report.table(
        "Milliseconds:", "data", "one thread, alone", "two threads, one core held", "ratio"
    )
    ratios = []
    for name in report.chosen(NAMES):
        task = Task(name, "logistic", COST[name])
        one, two = (contestants.our_level(threads, task) for threads in (1, 2))
        clocks = (
            partial(median_seconds, task, 1, one),
            partial(crowded_seconds, task, two, cores[0]),
        )
        alone, crowded = in_turn(clocks, enough=math.inf)
        ratios.append(crowded / alone)
        report.row(name, milliseconds(alone), milliseconds(crowded), ratios[-1])
    report.at_most("the largest ratio", 1.3, max(ratios))


if __name__ == "__main__":
    main("contention", measure)
