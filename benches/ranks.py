"""Two MPI ranks beside one, on a thread each, by the example examples-c/mpi/train.c."""

import math
import os
import subprocess
from functools import partial

from . import data
from .places import PROGRAMS, existing, program
from .report import Report, figure, main
from .task import BINARY, GAP, Task
from .timing import in_turn, loosest, tolerance


def run(task: Task, ranks: int, level: int) -> dict[str, float]:
    """What the example prints."""
    example = existing(PROGRAMS / "mpi-train"), data.plain_file(task.name), "auto", tolerance(level)
    launcher, *options = os.environ.get("MPIEXEC", "mpiexec").split()
    line = [program(launcher), *options, "-n", ranks, *example]
    environment = os.environ | {"TRSOLVE_NUM_THREADS": "1"}
    output = subprocess.check_output(list(map(str, line)), env=environment, text=True)
    return {key: float(value) for key, value in map(str.split, output.splitlines())}


def find_level(task: Task, ranks: int) -> int:
    def excess(level: int) -> float:
        return (run(task, ranks, level)["value"] / task.optimum() - 1) / GAP

    level = loosest(excess, 16, order=2)
    if level is None:
        raise RuntimeError(f"{ranks} ranks do not reach the gap")
    return level


def solve_seconds(task: Task, ranks: int, level: int) -> float:
    return run(task, ranks, level)["seconds"]


def measure(report: Report) -> None:
    task = Task(report.chosen(BINARY)[0], "logistic", 1)
    columns = "seconds", "iterations", "sums an iteration", "megabytes an iteration"
    report.table(f"On {task.name}:", "ranks", *columns)
    solves = [(task, ranks, find_level(task, ranks)) for ranks in (1, 2)]
    one, two = in_turn([partial(solve_seconds, *solve) for solve in solves], enough=math.inf)
    for solve, seconds in zip(solves, (one, two), strict=True):
        result = run(*solve)
        iterations = int(result["iterations"])
        traffic = result["sums"] / iterations, result["bytes"] / 1e6 / iterations
        report.row(solve[1], seconds, iterations, *traffic)
    report.text(f"Two ranks are {figure(one / two)} times as fast as one.")
    report.at_least("speed of two ranks over one", 1.5, one / two)


if __name__ == "__main__":
    main("ranks", measure)
