"""Linear models in the library's own scaling, and paths of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from . import _native
from ._arrays import Groups, group_lists, matrix, optional_vector, vector
from ._solver import result, solver


def _prepare(
    X: Any, y: ArrayLike, loss: str, keys: dict[str, Any]
) -> tuple[_native.Trainer, _native.Solver, Any]:
    rows = (
        matrix("X", X),
        vector("y", y),
        optional_vector("sample_weight", keys.pop("sample_weight", None)),
    )
    groups: Groups | None = keys.pop("groups", None)
    lists = group_lists(groups, keys.pop("group_weights", None))
    options = {"tol": keys.pop("tol", None)} | keys.pop("options", {})
    own = solver(keys.pop("method", None), options, rows[0].shape[1] + keys.get("intercept", 0))
    return _native.Trainer(loss, lists, list(keys.items())), own, rows


def _model(labels: Any, outputs: Any) -> dict[str, Any]:
    rows, intercept = zip(*outputs, strict=True)
    coef = np.array(rows) if len(rows) > 1 else rows[0][np.newaxis]
    return {"labels": labels, "coef": coef, "intercept": np.array(intercept)}


def train(X: Any, y: ArrayLike, loss: str = "logistic", **keys: Any) -> OptimizeResult:
    """Fits a model, with a row of `coef` and an `intercept` for each output.

    The keys are those of `Objective`, and balanced, method, tol and options. With a loss that
    classifies, y holds any whole numbers, which come back as `labels`.
    """
    trainer, own, rows = _prepare(X, y, loss, keys)
    weights, results = trainer.train(own, rows)
    return result(results, **_model(*weights))


def path(
    X: Any,
    y: ArrayLike,
    loss: str = "logistic",
    *,
    along: str = "l1",
    grid: int | ArrayLike = 100,
    folds: int = 0,
    **keys: Any,
) -> OptimizeResult:
    """As `train`, at each value of l1 or c: those of `grid`, or that many from the first useful one.

    The result has `grid` and `models`. With `folds` it has `scores`, held-out `losses`, and the
    place of the `best` too, which the key `score` chooses by.
    """
    trainer, own, rows = _prepare(X, y, loss, keys)
    given = (
        (along, int(grid), None)
        if isinstance(grid, int | np.integer)
        else (along, 0, vector("grid", grid))
    )
    points, best, results = trainer.path(own, rows, given, folds)
    values, scores, losses = np.array([point[:3] for point in points]).T
    models = [OptimizeResult(_model(*point[3])) for point in points]
    return result(results, grid=values, models=models, scores=scores, losses=losses, best=best)
