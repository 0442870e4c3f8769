"""PETSc/TAO's bntr. PETSc comes with a Python of its own, in which this file is run."""

import contextlib
import importlib
import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .grid import Grid
from .places import ROOT, TAO, existing, package
from .race import Over, Race


def ask(job: str, name: str) -> Any:
    """The gradients for a CUTEst problem, or the seconds for a grid."""
    packages = str(package("optiprofiler").parent)
    command = [str(existing(TAO / "bin/python")), "-m", "benches.tao", packages, job, name]
    output = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    return json.loads(output.splitlines()[-1])


def _bntr(problem: Race | Grid, pattern: tuple[Any, Any], fill: Callable[[Any, Any], None]) -> None:
    """At its defaults, but with no end of its own."""
    petsc = importlib.import_module("petsc4py.PETSc")
    n, values = problem.start.size, np.zeros(pattern[1].size)
    csr = (*(it.astype(petsc.IntType) for it in pattern), values)
    h = petsc.Mat().createAIJWithArrays((n, n), csr)
    x, lower, upper = (
        petsc.Vec().createWithArray(it.copy())
        for it in (problem.start, problem.lower, problem.upper)
    )

    def value(_tao: Any, x: Any, gradient: Any) -> float:
        f, gradient.array[:] = problem.value(x.array_r)
        return f

    def hessian(_tao: Any, x: Any, h: Any, _preconditioner: Any) -> None:
        fill(x.array_r, values)
        h.assemble()

    tao = petsc.TAO().create()
    tao.setType("bntr")
    tao.setObjectiveGradient(value, x.duplicate())
    tao.setHessian(hessian, h)
    tao.setVariableBounds(lower, upper)
    tao.setTolerances(gatol=0, grtol=0, gttol=0)
    tao.setMaximumIterations(100_000)
    tao.setMaximumFunctionEvaluations(100_000)
    with contextlib.suppress(petsc.Error, Over):
        tao.solve(x)


def _gradients(name: str) -> int | None:
    race = Race(name)
    n = race.start.size
    pattern = n * np.arange(n + 1), np.tile(np.arange(n), n)

    def fill(x: Any, values: Any) -> None:
        values[:] = race.hessian(x).ravel()

    return race.run(lambda race: _bntr(race, pattern, fill))


def _seconds(name: str) -> float | None:
    importlib.import_module("petsc4py.PETSc")
    grid, start = Grid(name), time.perf_counter()
    _bntr(grid, grid.pattern, grid.fill)
    return time.perf_counter() - start if grid.is_solved else None


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    print(json.dumps({"cutest": _gradients, "grid": _seconds}[sys.argv[2]](sys.argv[3])))
