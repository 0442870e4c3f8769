"""What every estimator does: check its input, and minimise an objective."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, OptimizeResult
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import _check_sample_weight, validate_data

from .._arrays import Vector
from .._minimize import minimize
from .._problems import Objective

# scikit-learn's default, and the library's over data.
_USUAL_TOLERANCE, _USUAL_ACCURACY = 1e-4, 1e-5


def with_constant(X: Any, value: float) -> Any:
    """The column by which LIBLINEAR fits an intercept, and so penalises it."""
    column = np.full((X.shape[0], 1), value, X.dtype)
    return sparse.hstack([X, column], "csr") if sparse.issparse(X) else np.hstack([X, column])


class Fitted:
    """Goes before the scikit-learn class among an estimator's bases."""

    fit_intercept: bool
    tol: float
    max_iter: int | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[misc]
        tags.input_tags.sparse, tags.array_api_support = True, False
        return tags

    def _checked(
        self, X: Any, y: Any, sample_weight: Any, **rules: bool
    ) -> tuple[Any, Any, Vector]:
        self._validate_params()  # type: ignore[attr-defined]
        # The library finds a NaN in X as it reads it.
        kinds = {"accept_sparse": ["csr", "csc"], "dtype": [np.float64, np.float32]}
        X, y = validate_data(self, X, y, ensure_all_finite=False, **kinds, **rules)
        return X, y, _check_sample_weight(sample_weight, X, dtype=np.float64)

    def _encode(self, y: Any, weight: Vector, class_weight: Any) -> tuple[Any, Vector]:
        """Sets `classes_`, and gives each row's place in it and each class's factor."""
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        places = np.searchsorted(self.classes_, y)
        if np.count_nonzero(np.bincount(places, weight)) < 2:
            raise ValueError("the rows with any weight hold only one class, but two are needed")
        if class_weight is None:
            return places, np.ones(self.classes_.size)
        return places, compute_class_weight(
            class_weight, classes=self.classes_, y=y, sample_weight=weight
        )

    def _solve(self, x: Any, y: Any, loss: str, start: Any = None, **keys: Any) -> OptimizeResult:
        keys.setdefault("intercept", self.fit_intercept)
        f = Objective(x, y, loss, copy=False, **keys)
        bounds = None
        if getattr(self, "positive", False):
            bounds = Bounds([0] * x.shape[1] + [-np.inf] * self.fit_intercept, np.inf)
        found = minimize(
            f,
            start if start is not None and np.size(start) == f.variables else None,
            bounds=bounds,
            tol=self.tol,
            accuracy=self.tol if self.tol > _USUAL_TOLERANCE else _USUAL_ACCURACY,
            maxiter=self.max_iter,
            verbose=bool(getattr(self, "verbose", False)),
        )
        if not found.success:
            warnings.warn(
                f"trsolve stopped early: {found.message}", ConvergenceWarning, stacklevel=3
            )
        return found

    def _last_points(self) -> Any:
        """The variables of each output in the last fit, if `warm_start` asks for them."""
        if not getattr(self, "warm_start", False) or not hasattr(self, "coef_"):
            return None
        coef = np.atleast_2d(self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_)
        return (
            np.column_stack([coef, np.broadcast_to(self.intercept_, len(coef))])
            if self.fit_intercept
            else coef
        )

    def _keep(self, points: Any, scaling: float = 1) -> None:
        """From a row for each output, or from one vector."""
        self.coef_: Any = points[..., : points.shape[-1] - self.fit_intercept]
        self.intercept_: Any = (
            scaling * points[..., -1] if self.fit_intercept else np.zeros(points.shape[:-1])[()]
        )
