"""Training on two threads while another process holds one of two cores."""

import multiprocessing
import os
import statistics
from collections.abc import Iterator
from contextlib import contextmanager

from . import contestants
from .places import Missing
from .report import Report, main, milliseconds
from .task import COST, Task
from .timing import isolated, timed, tolerance

NAMES = ["classic", "la12", "a9a", "imdb-bigram"]
# At least this many runs and seconds, so that one hiccup of the machine cannot set the median.
RUNS, SECONDS = 5, 2.0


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
        fit = contestants.trsolve(threads).prepare(task)
        times: list[float] = []
        while len(times) < RUNS or sum(times) < SECONDS:
            times.append(timed(lambda: fit(tolerance(level))))
        return statistics.median(times)

    return isolated(work)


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
        alone = median_seconds(task, 1, one)
        with hog(cores[0]):
            crowded = median_seconds(task, 2, two)
        ratios.append(crowded / alone)
        report.row(name, milliseconds(alone), milliseconds(crowded), ratios[-1])
    report.at_most("the largest ratio", 1.3, max(ratios))


if __name__ == "__main__":
    main("contention", measure)
