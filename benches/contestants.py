"""The programs that train, each behind the same interface, and their race to equal accuracy."""

import math
import os
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import trsolve

from . import cache, liblinear
from .data import Vector
from .task import GAP, Task
from .timing import OverBudget, best_of, isolated, loosest, tolerance

# Trains to a tolerance, which is timed, and gives a function for the weights, which is not.
Fit: TypeAlias = Callable[[float], Callable[[], Vector]]

BUDGET = 90.0


@dataclass(frozen=True)
class Contestant:
    name: str
    threads: int
    prepare: Callable[[Task], Fit]
    first_level: int = 12


@dataclass(frozen=True)
class Setting:
    """A contestant's loosest sufficient level of tolerance, and the processor time of that run."""

    level: int
    processor_seconds: float


def rows_of(coef: Any, intercept: Any) -> Vector:
    """A row for each output, with any intercept last."""
    rows = np.atleast_2d(coef)
    return rows if intercept is None else np.column_stack([rows, np.ravel(intercept)])


def ours(threads: int, method: str = "auto") -> Contestant:
    def prepare(task: Task) -> Fit:
        x, y = task.load()
        trsolve.set_threads(threads)

        def fit(tolerance: float) -> Callable[[], Vector]:
            keys: dict[str, Any] = {"c": task.c, "intercept": task.intercept}
            if task.multiclass:
                model = trsolve.train(x, y, task.loss, method=method, tol=tolerance, **keys)
                return lambda: rows_of(model.coef, model.intercept if task.intercept else None)
            f = trsolve.Objective(x, y, task.loss, copy=False, **keys)
            found = trsolve.minimize(f, method=method, tol=tolerance)
            return lambda: found.x[np.newaxis]

        return fit

    return Contestant(f"trsolve {method} ×{threads}", threads, prepare, 16)


def linear(name: str, path: Callable[[], Path], dual: bool, threads: int = 1) -> Contestant:
    def prepare(task: Task) -> Fit:
        solver = (liblinear.DUAL if dual else liblinear.PRIMAL)[task.loss]
        return liblinear.Trainer(path(), *task.load(), solver, task.c, threads)

    return Contestant(name, threads, prepare, 6 if dual else 14)


def scikit(solver: str, threads: int) -> Contestant:
    """With an intercept."""

    def prepare(task: Task) -> Fit:
        from sklearn.linear_model import LogisticRegression, Ridge
        from threadpoolctl import threadpool_limits

        threadpool_limits(threads)
        warnings.simplefilter("ignore")
        x, y = task.load()

        def fit(tolerance: float) -> Callable[[], Vector]:
            given = {"solver": solver, "tol": tolerance, "max_iter": 100_000}
            is_ridge = task.loss == "squared"
            model = (
                Ridge(0.5 / task.c, **given) if is_ridge else LogisticRegression(C=task.c, **given)
            )
            model.fit(x, y)
            return lambda: np.append(model.coef_, model.intercept_)[np.newaxis]

        return fit

    return Contestant(solver if threads == 1 else f"{solver} ×{threads}", threads, prepare, 16)


PRIMAL = linear("primal", liblinear.official, dual=False)
DUAL = linear("dual", liblinear.official, dual=True)
PRIMAL_2 = linear("primal ×2", liblinear.multicore, dual=False, threads=2)
DUAL_2 = linear("dual ×2", liblinear.multicore, dual=True, threads=2)


def search(who: Contestant, task: Task, level: int, budget: float) -> Setting | None:
    """None if no tolerance reaches the gap in a run of `budget` seconds a thread."""
    task.optimum()
    costs: dict[int, float] = {}
    too_costly: list[int] = []

    def attempt(level: int) -> tuple[float, float]:
        os.environ["OMP_WAIT_POLICY"] = "passive"  # so that waiting costs no processor time
        fit = who.prepare(task)
        start = time.process_time()
        weights = fit(tolerance(level))
        return time.process_time() - start, task.gap(weights())

    def excess(level: int) -> float:
        try:
            costs[level], gap = isolated(lambda: attempt(level), budget * who.threads + 2)
        except OverBudget:
            too_costly.append(level)
            if len(too_costly) > 1:
                raise
            return 0  # look once among the looser ones
        return gap / GAP

    try:
        found = loosest(excess, level, order=2)
    except OverBudget:
        return None
    return Setting(found, costs[found]) if found in costs else None


def peer_setting(who: Contestant, task: Task, budget: float = BUDGET) -> Setting | None:
    """Found once, since it depends on counts and not on clocks."""
    key = f"setting/{task}/{who.name}"
    setting: Setting | None = cache.recall(key)
    if setting is None and budget > cache.recall(f"{key} budget", 0):
        twin = cache.recall(key.removesuffix(" ×2"))
        setting = search(who, task, twin.level if twin else who.first_level, budget)
        cache.store(key, setting)
        cache.store(f"{key} budget", budget)
    return setting


def our_setting(who: Contestant, task: Task) -> Setting | None:
    """Found afresh, starting from the last one."""
    key = f"setting/{task}/{who.name}"
    last = cache.recall(key)
    setting = search(who, task, last.level if last else who.first_level, BUDGET)
    cache.store(key, setting)
    return setting


def our_level(threads: int, task: Task) -> int:
    setting = our_setting(ours(threads), task)
    if setting is None:
        raise RuntimeError(f"trsolve does not reach the gap on {task}")
    return setting.level


def measure(who: Contestant, task: Task, level: int, patience: float) -> tuple[float, float]:
    """The best time at this level of tolerance, and the gap reached."""

    def work() -> tuple[float, float]:
        fit = who.prepare(task)
        weights = np.empty(0)

        def run() -> float:
            nonlocal weights
            start = time.perf_counter()
            take = fit(tolerance(level))
            elapsed = time.perf_counter() - start
            weights = take()
            return elapsed

        return best_of(run, patience), task.gap(weights)

    task.optimum()
    return isolated(work)


def seconds(who: Contestant, task: Task, setting: Setting | None, patience: float = 0.6) -> float:
    """The time to the gap, or infinity where it was not reached."""
    return measure(who, task, setting.level, patience)[0] if setting else math.inf
