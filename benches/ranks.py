"""Two MPI ranks beside one, on a thread each, by the example examples-c/mpi/train.c."""

import os
import subprocess
from functools import partial

from . import data
from .places import PROGRAMS, existing, program
from .report import Report, main
from .task import BINARY, GAP, Task
from .timing import best_of, loosest, tolerance


def run(task: Task, ranks: int, level: int) -> dict[str, float]:
    """What the example prints."""
    example = existing(PROGRAMS / "mpi-train"), data.plain_file(task.name), "auto", tolerance(level)
    launcher, *options = os.environ.get("MPIEXEC", "mpiexec").split()
    line = [program(launcher), *options, "-n", ranks, *example]
    environment = os.environ | {"TRSOLVE_NUM_THREADS": "1"}
    output = subprocess.check_output(list(map(str, line)), env=environment, text=True)
    return {key: float(value) for key, value in map(str.split, output.splitlines())}


def solve_seconds(report: Report, task: Task, ranks: int) -> float:
    solve = partial(run, task, ranks)
    level = loosest(lambda level: (solve(level)["value"] / task.optimum() - 1) / GAP, 16, order=2)
    if level is None:
        raise RuntimeError(f"{ranks} ranks do not reach the gap")
    result, seconds = solve(level), best_of(lambda: solve(level)["seconds"], seconds=10)
    iterations = int(result["iterations"])
    traffic = result["sums"] / iterations, result["bytes"] / 1e6 / iterations
    report.row(ranks, seconds, iterations, *traffic)
    return seconds


def measure(report: Report) -> None:
    task = Task(report.chosen(BINARY)[0], "logistic", 1)
    columns = "seconds", "iterations", "sums an iteration", "megabytes an iteration"
    report.table(f"On {task.name}:", "ranks", *columns)
    one, two = (solve_seconds(report, task, ranks) for ranks in (1, 2))
    report.at_least("speed of two ranks over one", 1.5, one / two)


if __name__ == "__main__":
    main("ranks", measure)
