"""The estimators, beside scikit-learn's."""

import pickle

import numpy as np
import pandas as pd
import pytest
import trsolve
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from trsolve import sklearn as ours

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((90, 6)) + 0.5
Z = X @ [1, -1, 0.5, 0, 0, 0] + RANDOM.standard_normal(90)
WEIGHT = RANDOM.uniform(0.5, 2, 90)
TWO, THREE, COUNTS = np.where(Z > 0, "yes", "no"), np.digitize(Z, [-1, 1]), np.round(np.abs(Z))
TIGHT = {"tol": 1e-10, "max_iter": 100_000}


@pytest.mark.parametrize("name", ours.__all__)
def test_scikit_learns_own_checks_pass(name):
    # The checks compare fits to seven digits, and some have too few rows for five folds.
    given = {"tol": 1e-12} | ({"cv": 3} if name.endswith("CV") else {})
    results = check_estimator(getattr(ours, name)(**given), on_fail=None, on_skip=None)
    failed = {it["check_name"]: it["exception"] for it in results if it["status"] == "failed"}
    assert len(results) > 40 and not failed


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("weight", [None, WEIGHT])
@pytest.mark.parametrize(
    ("name", "y", "given"),
    [
        ("LogisticRegression", TWO, {}),
        ("LogisticRegression", THREE, {"C": 0.3, "class_weight": "balanced"}),
        ("LogisticRegression", TWO, {"C": np.inf, "fit_intercept": False}),
        ("LogisticRegression", THREE, {"l1_ratio": 0.5, "solver": "saga", "fit_intercept": False}),
        ("LogisticRegression", TWO, {"l1_ratio": 1, "solver": "liblinear", "intercept_scaling": 2}),
        ("LogisticRegressionCV", TWO, {"Cs": 4, "scoring": "neg_log_loss"}),
        ("LogisticRegressionCV", THREE, {"Cs": [0.01, 1], "cv": 3}),
        ("LinearSVC", TWO, {"class_weight": {"yes": 2}}),
        ("LinearSVC", THREE, {"class_weight": {0: 2}}),
        ("LinearSVC", THREE, {"loss": "hinge"}),
        ("LinearSVC", TWO, {"penalty": "l1", "C": 0.1}),
        ("LinearSVR", Z, {"epsilon": 0.2}),
        ("LinearSVR", Z, {"loss": "squared_epsilon_insensitive"}),
        ("Ridge", Z, {"alpha": 3}),
        ("Ridge", np.column_stack([Z, COUNTS]), {"alpha": np.array([1, 9])}),
        ("Lasso", Z, {"alpha": 0.1}),
        ("Lasso", Z, {"alpha": 0.1, "positive": True}),
        ("ElasticNet", Z, {"alpha": 0.2, "l1_ratio": 0.3}),
        ("LassoCV", Z, {"alphas": 20}),
        ("PoissonRegressor", COUNTS, {"alpha": 0.1}),
    ],
)
def test_the_coefficients_are_scikit_learns(name, y, given, weight, form):
    namesake = getattr(linear_model, name, None) or getattr(svm, name)
    theirs = namesake(**given, **TIGHT).fit(X, y, sample_weight=weight)
    mine = getattr(ours, name)(**given, **TIGHT).fit(form(X), y, sample_weight=weight)
    for attribute in {"coef_", "intercept_", "alpha_", "C_", "mse_path_"} & set(vars(theirs)):
        found, wanted = getattr(mine, attribute), getattr(theirs, attribute)
        assert_allclose(found, wanted, 1e-4, 1e-5, err_msg=attribute)
        assert np.size(found) == 1 or np.shape(found) == np.shape(wanted)
    assert not is_classifier(mine) or (mine.predict(X) == theirs.predict(X)).all()


@pytest.mark.parametrize("name", ["LogisticRegression", "Lasso", "PoissonRegressor"])
def test_weights_are_repeats(name):
    random = np.random.default_rng(5)
    x, repeats = random.normal(size=(1000, 40)), random.integers(0, 4, 1000)
    y = (x[:, 0] + random.normal(size=1000) > 0) * 9
    weighted, repeated = (getattr(ours, name)(tol=1e-10) for _ in range(2))
    weighted.fit(x, y, sample_weight=repeats)
    repeated.fit(x.repeat(repeats, 0), y.repeat(repeats))
    assert weighted.coef_.any()
    assert_allclose(weighted.coef_, repeated.coef_, atol=1e-7)


def test_groups_of_one_are_the_lasso():
    mine = ours.GroupLasso(1, 0.1, **TIGHT).fit(X, Z)
    assert_allclose(mine.coef_, linear_model.Lasso(0.1, **TIGHT).fit(X, Z).coef_, atol=1e-7)


def test_a_pipeline_over_a_data_frame_is_pickled():
    frame = pd.DataFrame(X, columns=list("abcdef"))
    pipeline = make_pipeline(StandardScaler(), ours.LogisticRegression()).fit(frame, TWO)
    assert pickle.loads(pickle.dumps(pipeline)).score(frame, TWO) > 0.75


def test_a_wrong_number_of_columns_is_an_error():
    with pytest.raises(ValueError, match="6 features"):
        ours.Lasso().fit(X, Z).predict(X[:, :5])


def test_an_early_stop_warns():
    with pytest.warns(ConvergenceWarning, match="max_iterations"):
        ours.LogisticRegression(max_iter=1).fit(X, TWO)


@pytest.mark.parametrize("max_iter", [99, 100, 101, 1000])
def test_one_solve_gets_max_iter_as_it_was_given(max_iter, monkeypatch):
    limits = []

    def minimize(*given, maxiter, **named):
        limits.append(maxiter)
        return trsolve.minimize(*given, maxiter=maxiter, **named)

    monkeypatch.setattr(ours._base, "minimize", minimize)
    ours.LogisticRegression(max_iter=max_iter).fit(X, TWO)
    assert limits == [max_iter]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_too_few_rows_for_five_folds_are_an_error_as_in_scikit_learn():
    for search in (ours.LogisticRegressionCV, linear_model.LogisticRegressionCV):
        with pytest.raises(ValueError, match="n_splits=5"):
            search().fit(X[:8], [0, 1] * 4)
