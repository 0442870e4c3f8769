"""Linear models in the library's own scaling, and paths of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult

from . import _native
from ._arrays import Groups, Vector, group_lists, vector
from ._mistakes import listing, scalar_keys
from ._problems import DATA_KEYS, data_rows, set_vectors
from ._results import result
from ._solver import solver


def _prepare(
    X: Any, y: ArrayLike, loss: str, keys: dict[str, Any]
) -> tuple[_native.Trainer, _native.Solver, Any]:
    rows = data_rows(X, y, keys.pop("sample_weight", None))
    options = {"tol": keys.pop("tol", None)} | keys.pop("options", {})
    own = solver(keys.pop("method", None), options, rows[0].shape[1] + keys.get("intercept", 0))
    with listing((*DATA_KEYS, "method", "tol", "options")):
        return new_trainer(loss, **keys), own, rows


def new_trainer(
    loss: str,
    groups: Groups | None = None,
    group_weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    l2_weights: ArrayLike | None = None,
    **keys: Any,
) -> _native.Trainer:
    trainer = _native.Trainer(loss, group_lists(groups, group_weights), scalar_keys(keys))
    set_vectors(trainer, offset=offset, l2_weights=l2_weights)
    return trainer


def dense(outputs: Sequence[_native.Weights]) -> Any:
    """A row of variables for each."""
    rows = np.zeros((len(outputs), outputs[0].length))
    for row, weights in zip(rows, outputs, strict=True):
        weights.write(row)
    return rows


class Model(OptimizeResult):
    """A result with `coef`, `intercept` and `labels`."""

    def __getattr__(self, name: str) -> Any:
        if name in ("predict", "predict_proba", "decision_function"):
            raise AttributeError(
                f"this result has no {name}: its scores are X @ coef.T + intercept, and the "
                "estimators of trsolve.sklearn have scikit-learn's methods"
            )
        return super().__getattr__(name)


class PathModel(Model):
    """It holds `sparse_coef`, and makes `coef` when that is first asked for."""

    def __missing__(self, key: str) -> Any:
        if key != "coef":
            raise KeyError(key)
        return self.setdefault(key, self.sparse_coef.toarray())


def _path_model(labels: Any, has_intercept: bool, outputs: list[_native.Weights]) -> PathModel:
    columns = outputs[0].length - has_intercept
    places, values = map(list, zip(*(it.nonzeros() for it in outputs), strict=True))
    intercept = np.zeros(len(outputs))
    for k, own in enumerate(places):
        if own.size and own[-1] == columns:
            intercept[k], places[k], values[k] = values[k][-1], own[:-1], values[k][:-1]
    entries = np.concatenate(values), np.concatenate(places), np.cumsum([0, *map(len, places)])
    coef = sparse.csr_array(entries, shape=(len(outputs), columns))
    return PathModel(labels=labels, sparse_coef=coef, intercept=intercept)


@dataclass
class Job:
    """Fits on given folds, at each (c, l1, l2). y holds one target after another."""

    rows: tuple[_native.Matrix, Vector, Vector | None]
    strengths: Sequence[tuple[float, float, float]]
    splits: Sequence[tuple[Any, Any]] = ()
    start: Vector | None = None
    is_mean: bool = False
    is_nonnegative: bool = False
    keeps_classes: bool = False


def train(X: Any, y: ArrayLike, loss: str = "logistic", **keys: Any) -> OptimizeResult:
    """Fits a model, with a row of `coef` and an `intercept` for each output.

    The keys are those of `Objective`, and balanced, method, tol and options. With a loss that
    classifies, y holds any whole numbers, which come back as `labels`.

    By default there is no intercept, and there is a ridge: intercept=False, c=1, l2=1 and l1=0.
    The scores of new rows are X @ coef.T + intercept.
    """
    trainer, own, rows = _prepare(X, y, loss, keys)
    (labels, has_intercept, outputs), results = trainer.train(own, rows)
    variables = dense(outputs)
    if has_intercept:
        coef, intercept = np.ascontiguousarray(variables[:, :-1]), variables[:, -1].copy()
    else:
        coef, intercept = variables, np.zeros(len(outputs))
    return Model(result(results, labels=labels, coef=coef, intercept=intercept))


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

    By default there are 100 values and no folds. As in `train`, there is no intercept and l2 is 1,
    so a lasso needs l2=0.
    """
    trainer, own, rows = _prepare(X, y, loss, keys)
    given = (
        (along, int(grid), None)
        if isinstance(grid, int | np.integer)
        else (along, 0, vector("grid", grid))
    )
    points, best, results = trainer.path(own, rows, given, folds)
    values, scores, losses = np.array([point[:3] for point in points]).T
    models = [_path_model(*point[3]) for point in points]
    return result(results, grid=values, models=models, scores=scores, losses=losses, best=best)
