"""Time to a relative gap of 1e-6 on sparse data, with an intercept, beside LIBLINEAR's solvers."""

from dataclasses import dataclass, replace

from . import contestants
from .contestants import BUDGET, DUAL, DUAL_2, PRIMAL, PRIMAL_2
from .heat import heat, peer_settings
from .report import Report, capped_mean, figure, main, mean
from .task import COST, Task

MULTICLASS = "news20-multiclass"
COSTS = COST | {"la1": 1.0, "one-hot": 1.0}
# The sets that are also fitted at 100 times c.
COSTLY = ["classic", "la12", "ohscal", "reviews", "a9a", "w8a"]
ONE, TWO = contestants.ours(1), contestants.ours(2)
# The fewest entries from which a second thread is expected to gain.
LARGE = 1_000_000


@dataclass(frozen=True)
class Ratios:
    on_one: float
    on_two: float
    of_intercept: float
    # None if the data is small.
    of_threads: float | None


def race(report: Report, caption: str, tasks: list[Task]) -> list[Ratios]:
    # The multi-core build has no parallel dual solver for the logistic loss.
    peers = [PRIMAL, DUAL, PRIMAL_2] + ([] if tasks[0].loss == "logistic" else [DUAL_2])
    ours = "trsolve", "trsolve ×2", "×2, no intercept", "ratio", "ratio ×2"
    report.table(caption, "data", "c", *(who.name for who in peers), *ours)
    ratios = []
    for task in tasks:
        x, theirs = task.load()[0], task.for_liblinear()
        first = DUAL if x.shape[1] > x.shape[0] else PRIMAL
        settings = peer_settings(theirs, sorted(peers, key=lambda who: who != first), BUDGET)
        runs = [(ONE, task), (TWO, task), (TWO, replace(task, intercept=False))]
        times, (one, two, plain) = heat(theirs, settings, runs)
        # Where no peer arrives, the budget is a lower bound on its time.
        best_one = min(times[PRIMAL].seconds, times[DUAL].seconds, BUDGET)
        best = min(*(it.seconds for it in times.values()), BUDGET)
        speeds = best_one / one.seconds, best / two.seconds
        gain = one.seconds / two.seconds if x.nnz >= LARGE else None
        ratios.append(Ratios(*speeds, two.seconds / plain.seconds, gain))
        cells = (it.text for it in [*(times[who] for who in peers), one, two, plain])
        report.row(task.name, f"{task.c:g}", *cells, *speeds)
    return ratios


def measure(report: Report) -> None:
    chosen = report.chosen([*COSTS, MULTICLASS])
    usual = [
        Task(name, "logistic", COSTS[name], intercept=True) for name in chosen if name in COSTS
    ]
    costly = [replace(task, c=100 * task.c) for task in usual if task.name in COSTLY]
    costly += [Task(name, "logistic", 1, True, True) for name in chosen if name == MULTICLASS]
    tables = {
        "logistic": ("logistic loss", usual, 8, 2),
        "hinge": ("squared hinge", [replace(it, loss="squared_hinge") for it in usual], 7, 1.5),
        "costly": ("logistic loss at 100 times c, and 20 classes", costly, 3, 1),
    }
    flags = [flag for flag in tables if getattr(report.options, flag)] or list(tables)
    report.summary.table("", "problems", "threads", "geometric mean", "least")
    every: list[Ratios] = []
    for title, tasks, wanted, least in (tables[flag] for flag in flags if tables[flag][1]):
        ratios = race(report, f"{title.capitalize()}, in milliseconds:", tasks)
        one, two = [it.on_one for it in ratios], [it.on_two for it in ratios]
        report.summary.row(title, 2, capped_mean(two), min(two))
        report.summary.row(title, 1, capped_mean(one), min(one))
        report.at_least(f"{title}, two threads: geometric mean", wanted, capped_mean(two))
        report.at_least(f"{title}, two threads: least", least, min(two))
        every += ratios
    costs = [it.of_intercept for it in every]
    gains = mean(it.of_threads for it in every if it.of_threads)
    report.summary.text(
        f"An intercept takes {figure(mean(costs))} times as long as none, and at most"
        f" {figure(max(costs))} times.\nAbove a million entries, two threads are {figure(gains)}"
        " times as fast as one."
    )
    report.at_most("time with an intercept over without: geometric mean", 1.3, mean(costs))
    report.at_most("time with an intercept over without: most", 2, max(costs))
    report.at_least("two threads over one: geometric mean", 1.5, gains)


if __name__ == "__main__":
    main(
        "training",
        measure,
        logistic="only the table of the logistic loss",
        hinge="only the table of the squared hinge",
        costly="only the table of 100 times c and many classes",
    )
