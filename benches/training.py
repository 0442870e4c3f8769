"""Time to a relative gap of 1e-6, beside LIBLINEAR's solvers and scikit-learn's."""

import math
from dataclasses import dataclass
from functools import partial

from . import contestants
from .contestants import BUDGET, DUAL, DUAL_2, PRIMAL, PRIMAL_2, Contestant, Setting
from .report import Report, main, mean, milliseconds
from .task import COST, Task
from .timing import TURN, in_turn

MULTICLASS = "news20-multiclass"
OURS = [contestants.trsolve(1), contestants.trsolve(2)]
SCIKIT = [contestants.scikit("lbfgs"), contestants.scikit("newton-cholesky")]
SCIKIT_BUDGET = 20.0
MOST_COLUMNS_TO_FACTORISE = 5000
# A solver that took this many times the processor time of another is not timed.
HOPELESS = 3


@dataclass(frozen=True)
class Time:
    seconds: float
    text: str


def liblinear_settings(task: Task, peers: list[Contestant]) -> dict[Contestant, Setting | None]:
    """The likely winner goes first, since it sets the budget of the others."""
    rows, columns = task.load()[0].shape
    first = DUAL if columns > rows else PRIMAL
    settings: dict[Contestant, Setting | None] = {}
    for who in sorted(peers, key=lambda who: who != first):
        budget = min(BUDGET, HOPELESS * least_cost(settings))
        # A second thread cannot save a solver that is out of its budget on one.
        lost = any(it is None and who.name.startswith(twin.name) for twin, it in settings.items())
        settings[who] = None if lost else contestants.peer_setting(who, task, budget)
    return settings


def least_cost(settings: dict[Contestant, Setting | None]) -> float:
    costs = (it.processor_seconds for who, it in settings.items() if it and who.threads == 1)
    return min(costs, default=math.inf)


def scikit_settings(task: Task, peers: list[Contestant]) -> dict[Contestant, Setting | None]:
    is_narrow = task.load()[0].shape[1] <= MOST_COLUMNS_TO_FACTORISE
    able = (who for who in peers if is_narrow or who.name == "lbfgs")
    return {who: contestants.peer_setting(who, task, SCIKIT_BUDGET) for who in able}


def untimed(who: Contestant, setting: Setting | None, least: float) -> Time | None:
    """What stands for a peer's time, if it is far behind the best one's processor time, `least`."""
    if setting is None:
        return Time(math.inf, "not reached")
    estimate = setting.processor_seconds / who.threads
    if estimate > HOPELESS * least:
        return Time(estimate, f"({estimate / least:.0f}× slower)")
    return None


def heat(task: Task, peers: list[Contestant], others: list[Contestant]) -> dict[Contestant, Time]:
    """The times of LIBLINEAR's `peers`, of scikit-learn's `others`, and of trsolve."""
    settings = liblinear_settings(task, peers)
    least = least_cost(settings)
    settings |= scikit_settings(task, others)
    settings |= {who: contestants.our_setting(who, task) for who in OURS}
    times = {
        who: time
        for who, setting in settings.items()
        if (time := untimed(who, setting, least if who in peers else math.inf))
    }
    rest = [who for who in settings if who not in times]
    clocks = [partial(contestants.seconds, who, task, settings[who], TURN) for who in rest]
    for who, seconds in zip(rest, in_turn(clocks), strict=True):
        times[who] = Time(seconds, milliseconds(seconds))
    return times


def race(
    report: Report, caption: str, tasks: list[Task], others: list[Contestant]
) -> tuple[list[float], list[float]]:
    """One table. Gives each task's ratio on one thread, and on two."""
    # The multi-core build has no parallel dual solver for the logistic loss.
    peers = [PRIMAL, DUAL, PRIMAL_2] + ([] if tasks[0].loss == "logistic" else [DUAL_2])
    names = [who.name for who in peers + others]
    report.table(caption, "data", "c", *names, "trsolve", "trsolve ×2", "ratio", "ratio ×2")
    on_one, on_two = [], []
    for task in tasks:
        times = heat(task, peers, others)
        one, two = (times[who].seconds for who in OURS)
        # Where no peer arrives, the budget is a lower bound on its time.
        on_one.append(min(times[PRIMAL].seconds, times[DUAL].seconds, BUDGET) / one)
        on_two.append(min(*(times[who].seconds for who in peers), BUDGET) / two)
        cells = (times[who].text if who in times else "–" for who in peers + others + OURS)
        report.row(task.name, f"{task.c:g}", *cells, on_one[-1], on_two[-1])
    return on_one, on_two


def measure(report: Report) -> None:
    options = report.options
    everything = not (options.logistic or options.hinge or options.costly)
    chosen = report.chosen([*COST, MULTICLASS])
    names = [name for name in chosen if name in COST]
    report.summary.table("", "problems", "threads", "geometric mean", "least")
    if names and (everything or options.logistic):
        tasks = [Task(name, "logistic", COST[name]) for name in names]
        one, two = race(report, "Logistic loss, in milliseconds:", tasks, SCIKIT)
        report.summary.row("logistic loss", 2, mean(two), min(two))
        report.summary.row("logistic loss", 1, mean(one), min(one))
        report.at_least("logistic, two threads: geometric mean", 3, mean(two))
        report.at_least("logistic, two threads: least", 1.3, min(two))
        report.at_least("logistic, one thread: geometric mean", 2, mean(one))
    if names and (everything or options.hinge):
        tasks = [Task(name, "squared_hinge", COST[name]) for name in names]
        _, two = race(report, "Squared hinge, in milliseconds:", tasks, [])
        report.summary.row("squared hinge", 2, mean(two), min(two))
        report.at_least("squared hinge, two threads: geometric mean", 2, mean(two))
        report.at_least("squared hinge, two threads: least", 0.8, min(two))
    tasks = [Task(name, "logistic", 100 * COST[name]) for name in names]
    tasks += [Task(name, "logistic", 1, True) for name in chosen if name == MULTICLASS]
    if everything or options.costly:
        caption = "Logistic loss at 100 times c, and over 20 classes, in milliseconds:"
        _, two = race(report, caption, tasks, [])
        report.summary.row("logistic loss at 100 times c, and 20 classes", 2, mean(two), min(two))
        report.at_least("100 times c and 20 classes, two threads: geometric mean", 3, mean(two))


if __name__ == "__main__":
    main(
        "training",
        measure,
        logistic="only the table of the logistic loss",
        hinge="only the table of the squared hinge",
        costly="only the table of 100 times c and many classes",
    )
