"""A training problem, and the referee that judges every contestant's weights in NumPy."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import trsolve
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import expit

from . import cache, data, generated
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


@lru_cache(maxsize=1)
def _with_ones(name: str) -> Csr:
    x = (data.scored if name in generated.SETS else data.labelled)(name)[0]
    return data.csr(sparse.hstack([x, np.ones((x.shape[0], 1))], format="csr"))


@dataclass(frozen=True)
class Task:
    name: str
    loss: str
    c: float
    multiclass: bool = False
    intercept: bool = False
    # A last column of ones, whose weight is penalised: LIBLINEAR's -B 1.
    has_ones: bool = False

    def __str__(self) -> str:
        marks = {"-all": self.multiclass, "-b": self.intercept, "-B1": self.has_ones}
        return f"{self.name}-{self.loss}-{self.c:g}{''.join(filter(marks.get, marks))}"

    def for_liblinear(self) -> "Task":
        return replace(self, intercept=False, has_ones=True) if self.intercept else self

    def load(self) -> tuple[Csr, Vector]:
        if self.loss == "squared":
            return data.scored(self.name)
        x, y = data.labelled(self.name) if self.multiclass else data.binary(self.name)
        return (_with_ones(self.name) if self.has_ones else x), y

    def signs(self) -> list[Vector]:
        """The labels of each binary problem, in the order of the rows of weights."""
        y = self.load()[1]
        return [np.where(y == k, 1.0, -1.0) for k in np.unique(y)] if self.multiclass else [y]

    def _losses(self, y: Vector, z: Vector) -> tuple[Vector, Vector]:
        """Each row's loss, and its derivative by z."""
        if self.loss == "logistic":
            return np.logaddexp(0, -y * z), -y * expit(-y * z)
        miss = z - y if self.loss == "squared" else -y * np.maximum(0, 1 - y * z)
        return miss**2, 2 * miss

    def _split(self, point: Vector) -> tuple[Vector, Vector]:
        """w, and X·w + b in double precision."""
        w = point[: point.size - self.intercept].astype(np.float64)
        return w, self.load()[0] @ w + (point[-1] if self.intercept else 0)

    def _value(self, y: Vector, w: Vector, z: Vector) -> float:
        return float(w @ w / 2 + self.c * self._losses(y, z)[0].sum())

    def value(self, weights: Vector) -> float:
        pairs = zip(self.signs(), weights, strict=True)
        return sum(self._value(y, *self._split(point)) for y, point in pairs)

    def _minimum(self, y: Vector) -> float:
        """At the best b, f − min f ≤ ‖∇f‖²/2, so the referee need not trust the solver of w."""
        x = self.load()[0]
        f = trsolve.Objective(x, y, self.loss, copy=False, c=self.c, intercept=self.intercept)
        point = np.zeros(x.shape[1] + self.intercept)
        for method in ("auto", "auto", "auto", "tron"):
            enough = math.sqrt(1e-4 * GAP * self._value(y, *self._split(point)))
            point = trsolve.minimize(f, point, method=method, tol=1e-15, gtol=enough).x
            w, z = self._split(point)
            if self.intercept:
                z += self._best_shift(y, z)
            value, slopes = self._value(y, w, z), self.c * self._losses(y, z)[1]
            if np.sum((w + x.T @ slopes) ** 2) / 2 <= 1e-3 * GAP * value:
                return value
        raise RuntimeError(f"no certified optimum for {self}")

    def _best_shift(self, y: Vector, z: Vector) -> float:
        return float(brentq(lambda b: self._losses(y, z + b)[1].sum(), -1, 1, xtol=1e-16))

    def optimum(self) -> float:
        self.load()
        return cache.cached(
            f"optimum/{self}", lambda: isolated(lambda: sum(map(self._minimum, self.signs())))
        )

    def gap(self, weights: Vector) -> float:
        return self.value(weights) / self.optimum() - 1
