"""A training problem, and the referee that judges every contestant's weights in NumPy."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from . import cache, data, library
from .data import Csr, Vector
from .timing import isolated

GAP = 1e-6
COST = {
    "classic": 1.0,
    "la12": 1.0,
    "ohscal": 1.0,
    "reviews": 1.0,
    "a9a": 1.0,
    "w8a": 1.0,
    "imdb-bigram": 1.0,
    "news20-bigram": 16.0,
}
# The files of two classes, for programs that read them as they are. The first is the default.
BINARY = ["imdb-bigram", "news20-bigram", "a9a", "w8a"]


@dataclass(frozen=True)
class Task:
    name: str
    loss: str
    c: float
    multiclass: bool = False

    def __str__(self) -> str:
        return f"{self.name}-{self.loss}-{self.c:g}{'-all' if self.multiclass else ''}"

    def load(self) -> tuple[Csr, Vector]:
        return data.labelled(self.name) if self.multiclass else data.binary(self.name)

    def signs(self) -> list[Vector]:
        """The labels of each binary problem, in the order of the rows of weights."""
        y = self.load()[1]
        return [np.where(y == k, 1.0, -1.0) for k in np.unique(y)] if self.multiclass else [y]

    def _evaluate(self, y: Vector, w: Vector) -> tuple[float, Vector]:
        """The objective, and its derivative by each row's score."""
        margin = y * (self.load()[0] @ w)
        if self.loss == "logistic":
            losses, slopes = np.logaddexp(0, -margin), -expit(-margin)
        else:
            shortfall = np.maximum(0, 1 - margin)
            losses, slopes = shortfall**2, -2 * shortfall
        return float(w @ w / 2 + self.c * losses.sum()), self.c * y * slopes

    def value(self, weights: Vector) -> float:
        return sum(self._evaluate(y, w)[0] for y, w in zip(self.signs(), weights, strict=True))

    def _minimum(self, y: Vector) -> float:
        """Since f − min f ≤ ‖∇f‖²/2, the referee need not trust the solver that finds w."""
        x = self.load()[0]
        f, w = library.objective(x, y, self.loss, c=self.c), np.zeros(x.shape[1])
        for method in ("auto", "auto", "auto", "tron"):
            enough = math.sqrt(1e-3 * GAP * self._evaluate(y, w)[0])
            solver = library.solver(method, tolerance=1e-15, absolute_tolerance=enough)
            library.minimize(solver, f, w)
            value, slopes = self._evaluate(y, w)
            if np.sum((w + x.T @ slopes) ** 2) / 2 <= 1e-3 * GAP * value:
                return value
        raise RuntimeError(f"no certified optimum for {self}")

    def optimum(self) -> float:
        self.load()
        return cache.cached(
            f"optimum/{self}", lambda: isolated(lambda: sum(map(self._minimum, self.signs())))
        )

    def gap(self, weights: Vector) -> float:
        return self.value(weights) / self.optimum() - 1
