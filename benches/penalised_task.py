"""Fits under L1 or groups, and with the multinomial or Poisson loss, and their referees in NumPy."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import trsolve
from scipy.special import entr, logsumexp, xlogy

from . import cache, data
from .data import Csr, Vector
from .task import GAP, Task
from .timing import isolated


@dataclass(frozen=True)
class Penalised(Task):
    """c·Σ loss + l1·Σ ‖w_g‖ with no intercept, at one l1 or along a path. y is ±1."""

    # The last l1 is the largest over this.
    divisor: int = 10
    group: int = 1
    points: int = 1

    def __str__(self) -> str:
        return f"{super().__str__()}-l1-{self.divisor}-{self.group}-{self.points}"

    def load(self) -> tuple[Csr, Vector]:
        return data.binary(self.name)

    def starts(self) -> Any:
        return np.arange(0, self.load()[0].shape[1], self.group)

    def _norms(self, v: Vector) -> Any:
        return np.sqrt(np.add.reduceat(v**2, self.starts()))

    def largest(self) -> float:
        x, y = self.load()
        return float(self._norms(x.T @ self._losses(y, 0 * y)[1]).max() * self.c)

    def grid(self) -> Vector:
        shares = np.geomspace(1 / self.divisor, 1, self.points)[::-1]
        return np.array(self.largest() * shares)

    def keys(self) -> dict[str, Any]:
        """For trsolve."""
        columns = np.arange(self.load()[0].shape[1])
        groups = np.split(columns, self.starts()[1:]) if self.group > 1 else None
        return {"c": self.c, "l2": 0, "groups": groups}

    def _bounds(self, w: Vector, l1: float) -> tuple[float, float]:
        """The value at w, and by duality a bound below the minimum."""
        x, y = self.load()
        losses, slopes = self._losses(y, x @ w)
        a = slopes * min(1, l1 / self._norms(self.c * (x.T @ slopes)).max())
        dual = entr(-y * a) + entr(1 + y * a) if self.loss == "logistic" else -a * (a / 4 + y)
        return self.c * losses.sum() + l1 * self._norms(w).sum(), self.c * dual.sum()

    def _minima(self) -> Vector:
        given = {"grid": self.grid(), "tol": 1e-12, **self.keys()}
        models = trsolve.path(*self.load(), self.loss, **given).models
        pairs = zip(models, self.grid(), strict=True)
        upper, lower = np.array([self._bounds(it.coef[0], l1) for it, l1 in pairs]).T
        if np.any(upper - lower > 1e-2 * GAP * upper):
            raise RuntimeError(f"no certified optimum for {self}")
        return np.array(upper)

    def optimum(self) -> Any:
        self.load()
        return cache.cached(f"optimum/{self}", lambda: isolated(self._minima))

    def gap(self, weights: Vector) -> float:
        """The worst over the points, each of which has a row."""
        values = [self._bounds(w, l1)[0] for w, l1 in zip(weights, self.grid(), strict=False)]
        return float(np.max(values / self.optimum()) - 1) if len(values) == self.points else np.inf


@lru_cache(maxsize=1)
def _counts(name: str) -> Vector:
    """Their log-means are a random plane in the rows, of unit variance."""
    x, random = data.labelled(name)[0], np.random.default_rng(0)
    score = x @ random.standard_normal(x.shape[1])
    means = np.exp(np.clip((score - score.mean()) / score.std(), -4, 4))
    return np.array(random.poisson(means), float)


@dataclass(frozen=True)
class Smooth(Task):
    """‖w‖²/2 + c·Σ loss with an intercept. Poisson's loss is half the deviance."""

    def load(self) -> tuple[Csr, Vector]:
        x, labels = data.labelled(self.name)
        if self.loss == "poisson":
            return x, _counts(self.name)
        return x, np.unique(labels, return_inverse=True)[1].astype(float)

    def _evaluate(self, weights: Vector) -> tuple[float, float]:
        """The value, and the square of the gradient."""
        (x, y), w = self.load(), weights[:, :-1].T
        z = x @ w + weights[:, -1]
        if self.loss == "poisson":
            losses, slopes = (
                np.exp(z[:, 0]) - y * (z[:, 0] + 1) + xlogy(y, y),
                np.exp(z) - y[:, None],
            )
        else:
            total, is_own = logsumexp(z, axis=1), y[:, None] == np.arange(len(weights))
            losses, slopes = total - z[is_own], np.exp(z - total[:, None]) - is_own
        gradient = np.vstack([w + self.c * (x.T @ slopes), self.c * slopes.sum(axis=0)])
        return np.sum(w**2) / 2 + self.c * losses.sum(), np.sum(gradient**2)

    def value(self, weights: Vector) -> float:
        return self._evaluate(weights)[0]

    def _least(self) -> float:
        model = trsolve.train(*self.load(), self.loss, c=self.c, intercept=True, tol=1e-10)
        value, square = self._evaluate(np.column_stack([model.coef, model.intercept]))
        if square > 1e-4 * GAP * value:
            raise RuntimeError(f"no certified optimum for {self}")
        return value

    def optimum(self) -> float:
        self.load()
        return cache.cached(f"optimum/{self}", lambda: isolated(self._least))
