"""The estimators that choose their penalty by cross-validation, over scikit-learn's own folds."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.optimize import OptimizeResult
from sklearn import linear_model
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv

from .._arrays import Vector, matrix
from ._base import Fitted
from ._classifiers import Logistic, LogisticRegression


class LassoCV(Fitted, linear_model.LassoCV):
    """scikit-learn's `LassoCV`. Further keywords of `fit`, such as `groups`, go to the splitter."""

    def _grid(self, X: Any, y: Vector, weight: Vector) -> Any:
        if not isinstance(self.alphas, Integral):
            return np.sort(self.alphas)[::-1]
        centred = y - self.fit_intercept * np.average(y, weights=weight)
        slopes = X.T @ (weight * centred) / weight.sum()
        largest = np.max(slopes if self.positive else np.abs(slopes), initial=1e-15)
        return np.geomspace(largest, largest * self.eps, int(self.alphas))

    def _fit_at(
        self, x: Any, y: Vector, weight: Vector, alpha: float, start: Any
    ) -> OptimizeResult:
        return self._solve(
            x, y, "squared", start, sample_weight=weight, c=0.5 / weight.sum(), l1=alpha, l2=0
        )

    def _errors(self, X: Any, y: Vector, weight: Vector, train: Any, test: Any) -> Any:
        x, held_out, point = matrix("X", X[train]), X[test], None
        for alpha in self.alphas_:
            point = self._fit_at(x, y[train], weight[train], alpha, point).x
            self._keep(point)
            yield np.average(
                (held_out @ self.coef_ + self.intercept_ - y[test]) ** 2, weights=weight[test]
            )

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        X, y, weight = self._checked(X, y, sample_weight, y_numeric=True)
        x = matrix("X", X)
        self.alphas_ = self._grid(X, y, weight)
        folds = check_cv(self.cv).split(X, y, **params)
        self.mse_path_ = np.column_stack(
            [list(self._errors(X, y, weight, *fold)) for fold in folds]
        )
        self.alpha_ = self.alphas_[self.mse_path_.mean(axis=1).argmin()]
        found = self._fit_at(x, y, weight, self.alpha_, None)
        self._keep(found.x)
        self.n_iter_, self.dual_gap_ = found.nit, found.gap
        return self


class LogisticRegressionCV(Logistic, linear_model.LogisticRegressionCV):
    """scikit-learn's `LogisticRegressionCV`. Further keywords of `fit` go to the splitter."""

    def _fits(
        self, X: Any, y: Any, places: Any, weights: tuple[Vector, Any], train: Any, test: Any
    ) -> Any:
        """The point, score and iterations at each ratio and C. `weights` are to fit and to score by."""
        x, held_out, model = self._design(X[train]), X[test], LogisticRegression()
        scorer = check_scoring(model, None if self.scoring == "warn" else self.scoring)
        model.set_params(
            fit_intercept=self.fit_intercept,
            solver=self.solver,
            intercept_scaling=self.intercept_scaling,
        )
        model.classes_ = self.classes_
        weighted = {} if weights[1] is None else {"sample_weight": weights[1][test]}
        for ratio in self.l1_ratios_:
            point = None
            for C in self.Cs_:
                found = self._fit_at(x, places[train], weights[0][train], C, ratio, point)
                model._keep_classes(point := found.x)
                yield point, scorer(model, held_out, y[test], **weighted), found.nit

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        X, y, weight = self._checked(X, y, sample_weight)
        places, factors = self._encode(y, weight, self.class_weight)
        x, weights = (
            self._design(X),
            (weight * factors[places], None if sample_weight is None else weight),
        )
        has_ratios = not isinstance(self.l1_ratios, str | None)
        self.Cs_ = (
            np.logspace(-4, 4, int(self.Cs)) if isinstance(self.Cs, Integral) else np.array(self.Cs)
        )
        self.l1_ratios_ = np.array(self.l1_ratios if has_ratios else [None])
        folds = list(check_cv(self.cv, y, classifier=True).split(X, y, **params))
        fits = [it for fold in folds for it in self._fits(X, y, places, weights, *fold)]
        shape = len(folds), self.l1_ratios_.size, self.Cs_.size
        paths, scores, iterations = (
            np.reshape(it, shape + np.shape(it[0])) for it in zip(*fits, strict=True)
        )

        # Of equal scores, the first C wins.
        by_c = scores.swapaxes(1, 2).reshape(len(folds), -1)
        best = by_c.sum(axis=0).argmax() if self.refit else by_c.argmax(axis=1)
        c, ratio = np.divmod(best, shape[1])
        self.C_: Any = float(np.mean(self.Cs_[c]))
        self.l1_ratio_: Any = float(
            np.mean(self.l1_ratios_[ratio]) if has_ratios else self.penalty == "l1"
        )
        point = paths[np.arange(len(folds)), ratio, c].mean(axis=0)
        self._keep_classes(
            self._fit_at(x, places, weights[0], self.C_, self.l1_ratio_, point).x
            if self.refit
            else point
        )
        self.coefs_paths_, self.scores_, self.n_iter_ = paths, scores, iterations
        if self.use_legacy_attributes:
            self._use_legacy_shapes(has_ratios)
        return self

    def _use_legacy_shapes(self, has_ratios: bool) -> None:
        """By class, fold and C, and then by ratio if any are given."""
        paths, scores, iterations = (
            it.swapaxes(1, 2) if has_ratios else it[:, 0]
            for it in (self.coefs_paths_, self.scores_, self.n_iter_)
        )
        classes = self.classes_[-len(self.coef_) :]
        self.coefs_paths_ = dict(zip(classes, np.moveaxis(paths, -2, 0), strict=True))  # type: ignore[assignment]
        self.scores_, self.n_iter_ = dict.fromkeys(classes, scores), iterations[np.newaxis]  # type: ignore[assignment]
        self.C_, self.l1_ratio_ = (
            np.full(len(classes), self.C_),
            np.full(len(classes), self.l1_ratio_),
        )
