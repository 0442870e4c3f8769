"""The gradients that CUTEst's problems take, with and without bounds, beside L-BFGS-B and bntr."""

import contextlib
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import trsolve
from scipy import optimize

from . import cache, tao
from .cutest_problems import BOUNDED, NAMES
from .race import Race
from .report import Report, figure, main, mean
from .timing import isolated

Counts = dict[str, int | None]


def by_trsolve(race: Race, has_hessian: bool, method: str = "auto") -> None:
    hessian, bounds = race.hessian if has_hessian else None, optimize.Bounds(race.lower, race.upper)
    with contextlib.suppress(ValueError):
        trsolve.minimize(race.value, race.start, (), method, True, hessian, bounds=bounds)


def by_lbfgsb(problem: Any, iterations: int = 100_000) -> None:
    """At its defaults, but with no end of its own."""
    options = {"ftol": 0, "gtol": 0, "maxiter": iterations, "maxfun": 100_000}
    bounds = None if problem.lower is None else optimize.Bounds(problem.lower, problem.upper)
    given = {"method": "L-BFGS-B", "jac": True, "bounds": bounds, "options": options}
    optimize.minimize(problem.value, problem.start, **given)


def run(contestant: Callable[[Race], None], name: str) -> int | None:
    return isolated(lambda: Race(name).run(contestant))


def peer(who: str, names: list[str]) -> Counts:
    solve = partial(tao.ask, "cutest") if who == "bntr" else partial(run, by_lbfgsb)
    return {name: cache.cached(f"gradients/{name}/{who}", partial(solve, name)) for name in names}


def solved(counts: Counts) -> int:
    return sum(count is not None for count in counts.values())


def ratio(ours: Counts, theirs: Counts) -> float:
    """The geometric mean, over the problems that both solve."""
    return mean(a / b for name, a in ours.items() if a and (b := theirs[name]))


def tabulate(report: Report, caption: str, counts: dict[str, Counts]) -> None:
    report.table(caption, "method", "solved", "gradients over L-BFGS-B's", "unsolved")
    for who, theirs in counts.items():
        print(who, *(f"{name}:{count}" for name, count in theirs.items()), file=sys.stderr)
        unsolved = " ".join(name for name, count in theirs.items() if count is None)
        report.row(who, solved(theirs), ratio(theirs, counts["L-BFGS-B"]), unsolved)


def measure(report: Report) -> None:
    chosen = report.chosen([*NAMES, *BOUNDED])
    columns = "problems", "trsolve solves", "its rival solves", "gradients over L-BFGS-B's"
    report.summary.table("", *columns)
    for kind, listed in [("unconstrained", NAMES), ("with bounds", BOUNDED)]:
        names = [name for name in listed if name in chosen]
        contestants = {
            "`auto`": partial(by_trsolve, has_hessian=False),
            "`lbfgs`": partial(by_trsolve, has_hessian=False, method="lbfgs"),
        }
        duels = [("gradient only", "`auto`", "L-BFGS-B", 0.95 if listed is NAMES else 1)]
        if listed is BOUNDED:
            contestants["`auto`, Hessian"] = partial(by_trsolve, has_hessian=True)
            duels.append(("a Hessian", "`auto`, Hessian", "bntr", 0.6))
        counts = {who: {name: run(it, name) for name in names} for who, it in contestants.items()}
        counts |= {rival: peer(rival, names) for _, _, rival, _ in duels}
        tabulate(report, f"{len(names)} problems {kind}:", counts)
        for given, who, rival, most in duels:
            ours, theirs = solved(counts[who]), solved(counts[rival])
            share, title = ratio(counts[who], counts["L-BFGS-B"]), f"{kind}, {given}"
            report.summary.row(f"{len(names)} {title}", ours, f"{theirs} ({rival})", figure(share))
            least = theirs + (listed is NAMES)
            report.target(f"{title}: solved", f"≥ {least}", str(ours), ours >= least)
            report.at_most(f"{title}: gradients", most, share)


if __name__ == "__main__":
    main("gradients", measure)
