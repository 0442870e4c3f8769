"""The regressions."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.optimize import OptimizeResult
from sklearn import linear_model, svm

from .._arrays import Vector, matrix
from ._base import Fitted, with_constant


class _LeastSquares(Fitted):
    def _fit_targets(
        self, X: Any, y: Any, weight: Vector, keys: Sequence[dict[str, Any]]
    ) -> list[OptimizeResult]:
        """A fit for each column of y, under its own keys."""
        x, last = matrix("X", X), self._last_points()
        starts = last if last is not None and len(last) == len(keys) else [None] * len(keys)
        jobs = zip(y.reshape(len(y), -1).T, starts, keys, strict=True)
        fits = [
            self._solve(x, target, "squared", start, sample_weight=weight, **own)
            for target, start, own in jobs
        ]
        self._keep(np.array([it.x for it in fits]) if len(fits) > 1 else fits[0].x)
        if y.ndim > 1:
            self.intercept_ = np.atleast_1d(self.intercept_)
        return fits


class Ridge(_LeastSquares, linear_model.Ridge):
    """scikit-learn's `Ridge`. It is iterative under every `solver`, so `tol` always counts."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weight = self._checked(X, y, sample_weight, multi_output=True, y_numeric=True)
        alphas = np.broadcast_to(np.ravel(self.alpha), y[0].size)
        fits = self._fit_targets(X, y, weight, [{"c": 0.5, "l2": alpha} for alpha in alphas])
        self.n_iter_, self.solver_ = np.array([it.nit for it in fits]), fits[0].method
        return self


class _Net(_LeastSquares):
    alpha: float
    l1_ratio: float

    def _groups(self, _columns: int) -> dict[str, Any]:
        return {}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, check_input: bool = True) -> Self:
        X, y, weight = self._checked(X, y, sample_weight, multi_output=True, y_numeric=True)
        l1 = self.alpha * self.l1_ratio
        keys = {"c": 0.5 / weight.sum(), "l1": l1, "l2": self.alpha - l1} | self._groups(X.shape[1])
        fits = self._fit_targets(X, y, weight, [keys] * y[0].size)
        self.n_iter_ = [it.nit for it in fits] if len(fits) > 1 else fits[0].nit
        self.dual_gap_ = np.squeeze([it.gap for it in fits])[()]
        return self


class ElasticNet(_Net, linear_model.ElasticNet):
    """scikit-learn's `ElasticNet`."""


class Lasso(_Net, linear_model.Lasso):
    """scikit-learn's `Lasso`."""


class GroupLasso(_Net, linear_model.Lasso):
    """Minimises ‖y − X·w − b‖² / (2·n_samples) + alpha·Σ weights[g]·‖w_g‖.

    `groups` is the size of consecutive groups, or a list of lists of columns, which may nest or
    overlap. A column in no group is not penalised. The weights are ones by default. The rest is as
    for `Lasso`.
    """

    l1_ratio = 1.0

    def __init__(
        self,
        groups: int | Sequence[Sequence[int]] = 1,
        alpha: float = 1.0,
        *,
        weights: Sequence[float] | None = None,
        fit_intercept: bool = True,
        max_iter: int = 1000,
        tol: float = 1e-4,
        warm_start: bool = False,
    ) -> None:
        self.groups, self.alpha, self.weights = groups, alpha, weights
        self.fit_intercept, self.warm_start = fit_intercept, warm_start
        self.max_iter, self.tol = max_iter, tol

    def _groups(self, columns: int) -> dict[str, Any]:
        groups: Any = self.groups
        if isinstance(groups, Integral):
            groups = np.split(np.arange(columns), range(int(groups), columns, int(groups)))
        return {"groups": groups, "group_weights": self.weights}


class LinearSVR(Fitted, svm.LinearSVR):
    """scikit-learn's `LinearSVR`, whose intercept is penalised."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weight = self._checked(X, y, sample_weight, y_numeric=True)
        x = with_constant(X, self.intercept_scaling) if self.fit_intercept else X
        loss = "absolute" if self.loss == "epsilon_insensitive" else "squared_insensitive"
        found = self._solve(
            x, y, loss, sample_weight=weight, c=self.C, epsilon=self.epsilon, intercept=False
        )
        self._keep(found.x, self.intercept_scaling)
        self.intercept_, self.n_iter_ = np.atleast_1d(self.intercept_), found.nit
        return self


class PoissonRegressor(Fitted, linear_model.PoissonRegressor):
    """scikit-learn's `PoissonRegressor`."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weight = self._checked(X, y, sample_weight, y_numeric=True)
        last = self._last_points()
        start = None if last is None else last[0]
        found = self._solve(
            X, y, "poisson", start, sample_weight=weight, c=1 / weight.sum(), l2=self.alpha
        )
        self._keep(found.x)
        self._base_loss, self.n_iter_ = self._get_loss(), found.nit
        return self
