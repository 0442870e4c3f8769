"""Every estimator beside its namesake in scikit-learn, at the defaults, on a grid of tables."""

import itertools
import math
import time
import warnings
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import trsolve
from scipy.special import logsumexp
from sklearn import linear_model, svm
from threadpoolctl import threadpool_limits
from trsolve import sklearn as ours

from . import tables
from .report import Report, capped_mean, figure, main, milliseconds
from .timing import OverBudget, best_of, isolated, timed

# GroupLasso has no namesake.
NAMES = [name for name in ours.__all__ if name != "GroupLasso"]
CLASSIFIERS = {"LinearSVC", "LogisticRegression", "LogisticRegressionCV", "RidgeClassifier"}
OF_TARGETS = {"ElasticNet", "Lasso", "LinearRegression", "Ridge", "RidgeCV"}
POWERS = {"PoissonRegressor": 1, "GammaRegressor": 2}
OUTPUTS, THREADS = [1, 1, 10, 100], [1, 2]
# A search makes many fits, so its large tables are this many times smaller.
SEARCH_DIVISOR = 10
# The seconds for which a short fit is repeated, and the processor time after which one is ended.
# Ours is far longer, since a fit that is ended counts as done.
REPEAT, BUDGET, OUR_BUDGET = 0.02, 12.0, 120.0
# Setting BLAS's threads in a new process starts them, and they spin for a tenth of a second.
SETTLE = 0.2
# The gap from which scikit-learn has stopped short, and our accuracy.
SHORT, ACCURACY = 1e-2, 1e-5


@dataclass(frozen=True)
class Cell:
    name: str
    kind: str
    shape: str
    size: str

    def draw(self) -> tuple[Any, Any]:
        """The seed, and so the number of classes or targets, follows from the cell's names."""
        random = np.random.default_rng(zlib.crc32(repr(self).encode()))
        divisor = SEARCH_DIVISOR if self.name.endswith("CV") else 1
        m, n = tables.dimensions(self.kind, self.shape, self.size, divisor)
        x, count = tables.features(self.kind, m, n, random), int(random.choice(OUTPUTS))
        if self.name in CLASSIFIERS:
            return x, tables.classes(x, max(2, min(count, m // 15)), random)
        if self.name in POWERS:
            return x, tables.amounts(x, POWERS[self.name], random)
        y = tables.quantities(x, count if self.name in OF_TARGETS else 1, random)
        if self.name in ("Lasso", "ElasticNet"):
            # In these units the default alpha is a tenth of the one that keeps every weight at zero.
            y *= 10 * m / np.abs(x.T @ (y - y.mean(axis=0))).max(axis=0)
        return x, y.astype(x.dtype)


def objective(name: str, model: Any, x: Any, y: Any) -> float:
    """What the estimator minimises, at the penalty that it has or chose."""
    w, b = np.atleast_2d(model.coef_).astype(float), np.ravel(model.intercept_).astype(float)
    z, ridge = x.astype(float) @ w.T + b, (w**2).sum() / 2
    penalty = float(np.mean(getattr(model, "alpha_", getattr(model, "alpha", 0))))
    y = y.reshape(len(y), -1)
    if name in CLASSIFIERS:
        own = y == np.arange(z.shape[1]) + (z.shape[1] == 1)
        y = 2.0 * own - 1
    if name.startswith("Logistic"):
        losses = logsumexp(z, axis=1) - z[own] if z.shape[1] > 1 else np.logaddexp(0, -y * z)
        return float(np.mean(getattr(model, "C_", 1)) * losses.sum() + ridge)
    if name.startswith("LinearSV"):
        losses = np.maximum(0, 1 - y * z) ** 2 if name == "LinearSVC" else np.abs(z - y)
        return float(losses.sum() + ridge + b @ b / 2)
    if name in POWERS:
        d = z - np.log(np.where(y > 0, y, 1))
        deviance = np.exp(z) - y - y * d if POWERS[name] == 1 else d + np.expm1(-d)
        return float(deviance.mean() + penalty * ridge)
    squares = ((z - y) ** 2).sum() / 2
    if name.startswith(("Ridge", "LinearRegression")):
        return float(squares + penalty * ridge)
    ratio = getattr(model, "l1_ratio", 1 if name.startswith("Lasso") else 0)
    return float(squares / len(y) + penalty * (ratio * np.abs(w).sum() + (1 - ratio) * ridge))


@dataclass
class Fit:
    seconds: float
    value: float = math.nan
    choice: float = math.nan
    has_warned: bool = False


def run(
    cell: Cell, make: Callable[[], Any], table: tuple[Any, Any], threads: int, budget: float
) -> Fit:
    def work() -> Fit:
        trsolve.set_threads(threads)
        with threadpool_limits(threads), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = make()
            time.sleep(SETTLE if threads > 1 else 0)
            seconds = best_of(partial(timed, partial(model.fit, *table)), REPEAT)
            value = objective(cell.name, model, *table)
        choice = float(np.mean(getattr(model, "alpha_", getattr(model, "C_", 1))))
        return Fit(seconds, value, choice, any("trsolve" in str(it.message) for it in caught))

    try:
        return isolated(work, budget * threads)
    except OverBudget:
        return Fit(budget)


@dataclass
class Race:
    cell: Cell
    label: str
    threads: int
    theirs: Fit
    mine: Fit
    # How far scikit-learn's objective is above ours, relative to ours, if they chose alike.
    excess: float
    is_at_equal_gap: bool

    @property
    def speed(self) -> float:
        return self.theirs.seconds / self.mine.seconds


def race(cell: Cell, table: tuple[Any, Any], threads: int) -> Race:
    (x, y), own = table, getattr(ours, cell.name)
    namesake = getattr(linear_model, cell.name, None) or getattr(svm, cell.name)
    theirs = run(cell, namesake, table, threads, BUDGET)
    mine = run(cell, own, table, threads, OUR_BUDGET)
    # An exact fit has an objective of 0, so there the rounding of y's squares is the scale.
    scale = max(mine.value, 1e-12 * float(np.sum(y.astype(float) ** 2)))
    is_alike = math.isclose(theirs.choice, mine.choice, rel_tol=1e-4)
    excess, is_equal = (theirs.value - mine.value) / scale if is_alike else math.nan, False
    has_tolerance = "tol" in own().get_params() and cell.name != "LinearRegression"
    if excess > SHORT and mine.seconds > theirs.seconds / 2.5 and has_tolerance:
        loose = run(cell, partial(own, tol=SHORT), table, threads, OUR_BUDGET)
        if is_equal := loose.value <= theirs.value and loose.seconds < mine.seconds:
            mine = loose
    count = np.unique(y).size if cell.name in CLASSIFIERS else y[0].size
    label = f"{cell.kind}, {x.shape[0]} × {x.shape[1]}" + (f" × {count}" if count > 2 else "")
    return Race(cell, label, threads, theirs, mine, excess, is_equal)


def cells(report: Report) -> list[Cell]:
    """Names on the command line narrow the axes that they belong to."""
    axes = [NAMES, tables.KINDS, list(tables.SHAPES), list(tables.SIZES)]
    chosen = ([it for it in axis if it in report.options.only] or axis for axis in axes)
    return list(itertools.starmap(Cell, itertools.product(*chosen)))


def list_races(report: Report, caption: str, races: Sequence[Race]) -> None:
    columns = "estimator", "table", "threads", "scikit-learn", "trsolve", "speed", "its excess"
    report.table(caption, *columns)
    for it in races:
        show(report, it)


def show(report: Report, it: Race) -> None:
    speed = figure(it.speed) + (" at equal gap" if it.is_at_equal_gap else "")
    times = milliseconds(it.theirs.seconds), milliseconds(it.mine.seconds)
    excess = "–" if math.isnan(it.excess) else f"{it.excess:.0e}"
    warned = " (ours warned)" if it.mine.has_warned else ""
    report.row(it.cell.name, it.label, it.threads, *times, speed, excess + warned)


def summarise(report: Report, races: Sequence[Race], axis: str) -> None:
    heads = (
        f"{what}, {count} thread{'s' * (count > 1)}"
        for count in THREADS
        for what in ("mean", "least")
    )
    report.table("", "estimator" if axis == "name" else axis, *heads)
    for value in dict.fromkeys(getattr(it.cell, axis) for it in races):
        own = [it for it in races if getattr(it.cell, axis) == value]
        speeds = ([it.speed for it in own if it.threads == count] for count in THREADS)
        report.row(
            value, *(f for it in speeds for f in (capped_mean(it), min(it, default=math.nan)))
        )


def measure(report: Report) -> None:
    races: list[Race] = []
    list_races(report, "", [])
    for cell in cells(report):
        table = cell.draw()
        for threads in THREADS[: 1 if report.options.single else None]:
            races.append(race(cell, table, threads))
            if report.options.cells:
                show(report, races[-1])
    report.text("Our speed over scikit-learn's:")
    for axis in ("name", "kind", "shape", "size"):
        summarise(report, races, axis)
    races.sort(key=lambda it: it.speed)
    list_races(report, "The slowest cells, in milliseconds:", races[:12])
    speed, worst = capped_mean(it.speed for it in races), races[0]
    single = capped_mean(it.speed for it in races if it.threads == 1)
    is_low = [not it.excess < -ACCURACY for it in races]
    report.summary.text(
        f"Over {len(races)} cells the estimators are {figure(speed)} times as fast as scikit-learn's, "
        f"or {figure(single)} on one thread. "
        f"{sum(it.speed < 0.9 for it in races)} are under 0.9, and the worst is {figure(worst.speed)}:\n"
        f"`{worst.cell.name}` on {worst.label}. {sum(it.is_at_equal_gap for it in races)} are timed at equal gap. "
        f"Our objective is higher, beyond our accuracy, in {is_low.count(False)}, and "
        f"{sum(it.mine.has_warned for it in races)} of our fits warn."
    )
    report.at_least("the grid, in the mean", 2.5, speed)
    report.at_least("the grid, at worst", 0.9, worst.speed)
    report.always("our objective is no higher", is_low)


if __name__ == "__main__":
    main("estimators", measure, cells="print every cell", single="run on one thread alone")
