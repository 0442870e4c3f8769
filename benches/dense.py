"""Logistic and ridge regression on dense data, with an intercept, beside scikit-learn's solvers."""

from functools import partial

# Imported once here, and not again in each contestant's process.
import sklearn.linear_model  # noqa: F401

from . import contestants, generated
from .contestants import Contestant
from .heat import Time, heat, peer_settings
from .memory import added_megabytes
from .report import Report, capped_mean, figure, main
from .task import Task
from .timing import isolated, tolerance

BUDGET = 5.0
# The likely winner comes first.
SOLVERS = {
    "logistic": ["newton-cholesky", "lbfgs", "newton-cg"],
    "squared": ["cholesky", "lsqr", "sparse_cg"],
}
MOST_COLUMNS_TO_FACTORISE = 5000
THREADS = 1, 2


def memory_share(task: Task) -> float:
    """The rise of the peak memory in a fit, over the size of the data."""
    fit, level = contestants.ours(2).prepare(task), contestants.our_level(2, task)
    added = isolated(lambda: added_megabytes(partial(fit, tolerance(level))))
    return added / (int(task.load()[0].nbytes) / 1e6)


def best(times: dict[Contestant, Time], threads: int) -> Contestant:
    return min((who for who in times if who.threads <= threads), key=lambda it: times[it].seconds)


def measure(report: Report) -> None:
    ratios, shares = [], []
    columns = "scikit-learn", "trsolve", "ratio", "scikit-learn ×2", "trsolve ×2", "ratio ×2"
    for loss, solvers in SOLVERS.items():
        title = "Logistic" if loss == "logistic" else "Ridge"
        report.table(f"{title} regression, in milliseconds:", "data", *columns, "memory")
        for name in report.chosen(generated.DENSE):
            task = Task(name, loss, 1, intercept=True)
            is_wide = task.load()[0].shape[1] > MOST_COLUMNS_TO_FACTORISE
            able = [it for it in solvers if not (is_wide and it == "newton-cholesky")]
            peers = [contestants.scikit(it, threads) for threads in THREADS for it in able]
            ours = [(contestants.ours(threads), task) for threads in THREADS]
            times, own = heat(task, peer_settings(task, peers, BUDGET), ours)
            cells: list[str | float] = []
            for threads, time in zip(THREADS, own, strict=True):
                who = best(times, threads)
                ratios.append(min(times[who].seconds, BUDGET) / time.seconds)
                cells += [f"{times[who].text} ({who.name})", time.text, ratios[-1]]
            shares.append(memory_share(task))
            report.row(name, *cells, shares[-1])
    report.summary.text(
        f"On dense data trsolve is {figure(capped_mean(ratios))} times as fast as scikit-learn's"
        f" best solver in the geometric mean,\nand {figure(min(ratios))} times at the least. A fit"
        f" adds at most {figure(max(shares))} of the data's memory."
    )
    report.at_least("speed: geometric mean", 2.5, capped_mean(ratios))
    report.at_least("speed: least", 0.9, min(ratios))
    report.at_most("memory added, over that of the data: most", 0.25, max(shares))


if __name__ == "__main__":
    main("dense", measure)
