"""Records the estimators that a release pickles, and what they hold and predict.

usage: python record.py COMMIT, with that commit's package on the path
"""

import json
import pickle
import sys
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.datasets import load_svmlight_file
from trsolve import sklearn as ours

HERE = Path(__file__).parent
# A file is named DATA-ESTIMATOR.
FITS: list[tuple[str, str, dict[str, Any]]] = [
    ("two", "LogisticRegression", {"l1_ratio": 1, "solver": "liblinear"}),
    ("several", "LogisticRegression", {"class_weight": "balanced"}),
    ("two", "LogisticRegressionCV", {"Cs": [0.1, 1], "cv": 2, "scoring": "neg_log_loss"}),
    ("two", "LinearSVC", {"loss": "hinge"}),
    ("several", "LinearSVC", {}),
    ("values", "LinearSVR", {"epsilon": 0.1}),
    ("values", "Ridge", {"alpha": 2}),
    ("values", "Lasso", {"alpha": 0.5}),
    ("values", "ElasticNet", {"alpha": 0.5, "positive": True}),
    ("values", "GroupLasso", {"groups": [[0, 1], [2, 3, 4]], "alpha": 1.5}),
    ("values", "LassoCV", {"alphas": 3, "cv": 2}),
    ("counts", "PoissonRegressor", {"alpha": 0.1}),
]


def rows(name: str) -> tuple[Any, Any]:
    # The test rows have a feature that training never saw.
    X, y = load_svmlight_file(HERE / "data" / f"{name}.svm", zero_based=False)
    return X.toarray()[:, :5], y


def plain(value: Any) -> Any:
    """As JSON holds it. Any other object stands for its type."""
    if isinstance(value, dict):
        return {str(key): plain(it) for key, it in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value if isinstance(value, str | int | float | list | None) else type(value).__name__


def predictions(estimator: Any) -> dict[str, Any]:
    methods = "predict", "decision_function", "predict_proba"
    X = rows("test")[0]
    return {it: getattr(estimator, it)(X).tolist() for it in methods if hasattr(estimator, it)}


def record(commit: str) -> None:
    assert {name for _, name, _ in FITS} == set(ours.__all__)
    folder = HERE / "estimators" / commit
    folder.mkdir(parents=True, exist_ok=True)
    for data, name, parameters in FITS:
        estimator = getattr(ours, name)(**parameters).fit(*rows(data))
        seen = {"attributes": plain(vars(estimator)), "predictions": predictions(estimator)}
        (folder / f"{data}-{name}.pickle").write_bytes(pickle.dumps(estimator))
        (folder / f"{data}-{name}.json").write_text(json.dumps(seen) + "\n")


if __name__ == "__main__":
    record(sys.argv[1])
