"""Logistic regression and the linear support vector classifier."""

from typing import Any, Self

import numpy as np
from scipy.optimize import OptimizeResult
from sklearn import linear_model, svm

from .._arrays import Vector, matrix
from ._base import Fitted, with_constant


class Logistic(Fitted):
    """One fit of `LogisticRegression`, which the search for C repeats."""

    solver: str
    intercept_scaling: float
    penalty: str | None

    def _design(self, X: Any) -> Any:
        has_constant = self.solver == "liblinear" and self.fit_intercept
        return matrix("X", with_constant(X, self.intercept_scaling) if has_constant else X)

    def _fit_at(
        self, x: Any, places: Any, weight: Vector, C: float, l1_ratio: float | None, start: Any
    ) -> OptimizeResult:
        """The result's x has a row for each output."""
        ratio = {"l1": 1, "l2": 0}.get(str(self.penalty), l1_ratio or 0)
        is_free = self.penalty is None or np.inf == C
        keys = {"l2": 0} if is_free else {"c": C, "l1": ratio, "l2": 1 - ratio}
        outputs = self.classes_.size if self.classes_.size > 2 else 1
        y, loss = (places, "multinomial") if outputs > 1 else (2 * places - 1, "logistic")
        intercept = self.fit_intercept and self.solver != "liblinear"
        flat = None if start is None else start.ravel()
        found = self._solve(x, y, loss, flat, sample_weight=weight, intercept=intercept, **keys)
        found.x = found.x.reshape(outputs, -1)
        return found

    def _keep_classes(self, points: Any) -> None:
        self._keep(points, self.intercept_scaling if self.solver == "liblinear" else 1)


class LogisticRegression(Logistic, linear_model.LogisticRegression):
    """scikit-learn's `LogisticRegression`. Every penalty works under every `solver`."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weight = self._checked(X, y, sample_weight)
        places, factors = self._encode(y, weight, self.class_weight)
        found = self._fit_at(
            self._design(X),
            places,
            weight * factors[places],
            self.C,
            self.l1_ratio,
            self._last_points(),
        )
        self._keep_classes(found.x)
        self.n_iter_ = np.array([found.nit], np.int32)
        return self


class LinearSVC(Fitted, svm.LinearSVC):
    """scikit-learn's `LinearSVC`, whose intercept is penalised. It has no Crammer-Singer loss."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        X, y, weight = self._checked(X, y, sample_weight)
        if self.multi_class != "ovr":
            raise ValueError(
                "trsolve has only multi_class='ovr'; LogisticRegression fits all classes at once"
            )
        places, factors = self._encode(y, weight, self.class_weight)
        x = matrix("X", with_constant(X, self.intercept_scaling) if self.fit_intercept else X)
        keys = {"c": self.C, "l2": 0, self.penalty: 1, "intercept": False}

        def against_rest(k: int) -> OptimizeResult:
            own = np.where(places == k, factors[k], factors[0] if factors.size == 2 else 1)
            return self._solve(
                x, np.where(places == k, 1, -1), self.loss, sample_weight=weight * own, **keys
            )

        fits = [against_rest(k) for k in ([1] if factors.size == 2 else range(factors.size))]
        self._keep(np.array([it.x for it in fits]), self.intercept_scaling)
        self.n_iter_ = max(it.nit for it in fits)
        return self
