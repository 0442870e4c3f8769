"""The estimators, beside scikit-learn's."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.base import is_classifier
from sklearn.datasets import load_digits, load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from trsolve import sklearn as ours

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((90, 6)) + 0.5
Z = X @ [1, -1, 0.5, 0, 0, 0] + RANDOM.standard_normal(90)
WEIGHT = RANDOM.uniform(0.5, 2, 90)
TWO, THREE, COUNTS = np.where(Z > 0, "yes", "no"), np.digitize(Z, [-1, 1]), np.round(np.abs(Z))
BOTH = np.column_stack([Z, COUNTS])
ATTRIBUTES = {
    "coef_",
    "intercept_",
    "alpha_",
    "alphas_",
    "C_",
    "mse_path_",
    "cv_results_",
    "best_score_",
}
TIGHT = {"tol": 1e-10, "max_iter": 100_000}


@pytest.mark.parametrize("name", ours.__all__)
def test_scikit_learns_own_checks_pass(name):
    # The checks compare fits to seven digits, and some have too few rows for five folds.
    estimator = getattr(ours, name)()
    given = {"tol": 1e-12} | ({"cv": 3} if name != "RidgeCV" else {})
    estimator.set_params(**{key: it for key, it in given.items() if key in estimator.get_params()})
    results = check_estimator(estimator, on_fail=None, on_skip=None)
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
        ("LinearSVC", TWO, {"multi_class": "crammer_singer"}),
        ("LinearSVC", THREE, {"multi_class": "crammer_singer", "class_weight": {0: 2}}),
        ("LinearSVR", Z, {"epsilon": 0.2}),
        ("LinearSVR", Z, {"loss": "squared_epsilon_insensitive"}),
        ("Ridge", Z, {"alpha": 3}),
        ("Ridge", BOTH, {"alpha": np.array([1, 9])}),
        ("Lasso", Z, {"alpha": 0.1}),
        ("Lasso", Z, {"alpha": 0.1, "positive": True}),
        ("ElasticNet", Z, {"alpha": 0.2, "l1_ratio": 0.3}),
        ("LassoCV", Z, {"alphas": 20}),
        ("LassoCV", Z, {"alphas": 9, "positive": True, "cv": ShuffleSplit(3, random_state=0)}),
        ("LassoCV", Z, {"alphas": [0.01, 0.3], "cv": TimeSeriesSplit(3), "fit_intercept": False}),
        ("ElasticNetCV", Z, {"alphas": 9, "l1_ratio": [0.2, 0.9]}),
        ("Lasso", BOTH, {"alpha": 0.1}),
        ("LinearRegression", Z, {}),
        ("LinearRegression", BOTH, {"fit_intercept": False}),
        ("LinearRegression", Z, {"positive": True}),
        ("RidgeCV", Z, {"store_cv_results": True}),
        ("RidgeCV", BOTH, {"alphas": np.logspace(-2, 3, 20), "alpha_per_target": True}),
        ("RidgeCV", BOTH, {"scoring": "r2", "store_cv_results": True, "fit_intercept": False}),
        ("RidgeCV", Z, {"cv": 4}),
        ("RidgeClassifier", TWO, {"class_weight": "balanced"}),
        ("RidgeClassifier", THREE, {"alpha": 5}),
        ("PoissonRegressor", COUNTS, {"alpha": 0.1}),
        ("GammaRegressor", COUNTS + 0.3, {"alpha": 0.1}),
        ("TweedieRegressor", Z, {}),
        ("TweedieRegressor", COUNTS, {"power": 1.4, "alpha": 0.01}),
        ("TweedieRegressor", COUNTS + 1, {"power": 3}),
        ("TweedieRegressor", COUNTS, {"link": "log"}),
    ],
)
def test_the_coefficients_are_scikit_learns(name, y, given, weight, form):
    namesake = getattr(linear_model, name, None) or getattr(svm, name)
    given = given | {key: it for key, it in TIGHT.items() if key in namesake().get_params()}
    theirs = namesake(**given).fit(X, y, sample_weight=weight)
    mine = getattr(ours, name)(**given).fit(form(X), y, sample_weight=weight)
    for attribute in ATTRIBUTES & set(vars(theirs)):
        found, wanted = getattr(mine, attribute), getattr(theirs, attribute)
        assert_allclose(found, wanted, 1e-4, 1e-5, err_msg=attribute)
        assert np.size(found) == 1 or np.shape(found) == np.shape(wanted)
    # At a training row, a machine's best two classes may tie.
    assert not is_classifier(mine) or (mine.predict(X + 0.1) == theirs.predict(X + 0.1)).all()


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
    with pytest.warns(ConvergenceWarning, match="max_iter was"):
        ours.LogisticRegression(max_iter=1).fit(X, TWO)


@pytest.mark.parametrize("name", ["LogisticRegression", "Lasso"])
def test_max_iter_bounds_the_iterations_of_a_whole_fit(name):
    random = np.random.default_rng(1)
    x = random.normal(size=(300, 200))
    y = (x @ random.normal(size=200) > 0) * 99
    needed = np.max(getattr(ours, name)().fit(x, y).n_iter_)
    assert needed > 2
    with pytest.warns(ConvergenceWarning, match="max_iter was"):
        assert np.max(getattr(ours, name)(max_iter=2).fit(x, y).n_iter_) == 2


def centred_lstsq(x, y):
    w = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean(axis=0), rcond=1e-11)[0]
    return w.T


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_least_squares_is_the_shortest_minimum_in_any_shape_and_rank(seed):
    random = np.random.default_rng(seed)
    m, n = random.integers(2, 60, 2)
    rank = random.integers(1, 70)
    x = random.normal(size=(m, rank)) @ random.normal(size=(rank, n)) + random.normal(size=n)
    y = x @ random.normal(size=(n, 3)) + random.choice([0, 1]) * random.normal(size=(m, 3))
    assert_allclose(ours.LinearRegression().fit(x, y).coef_, centred_lstsq(x, y), atol=1e-7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("shape", [(30, 5), (12, 40)])
@pytest.mark.parametrize("count", [2, 30])
def test_leaving_one_out_by_formula_is_refitting_without_each_row(shape, count, form):
    random = np.random.default_rng(2)
    x = random.normal(3, 1, shape) * (random.random(shape) < 0.4)
    y, weight = random.normal(size=(shape[0], 2)), random.uniform(0.5, 2, shape[0])
    alphas = np.geomspace(0.1, 10, count)
    search = ours.RidgeCV(alphas, scoring="r2", store_cv_results=True).fit(form(x), y, weight)
    for row in range(shape[0]):
        rest = np.arange(shape[0]) != row
        model = linear_model.Ridge(alphas[-1]).fit(x[rest], y[rest], weight[rest])
        assert_allclose(search.cv_results_[row, :, -1], model.predict(x[[row]])[0], atol=1e-9)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:The least populated class")
@pytest.mark.parametrize("scoring", ["accuracy", "neg_log_loss"])
def test_a_class_that_a_fold_lacks_is_fitted(scoring):
    x, y = load_iris(return_X_y=True)
    y[-1] = 3
    model = ours.LogisticRegressionCV(scoring=scoring).fit(x, y)
    assert list(model.classes_) == [0, 1, 2, 3] and (model.predict(x) == y).mean() > 0.9
    assert np.log(model.predict_proba(x)[np.arange(150), y]).mean() > -0.5


def test_a_balanced_class_without_weight_is_never_predicted():
    x, y = load_iris(return_X_y=True)
    model = ours.LogisticRegression(class_weight="balanced").fit(x, y, sample_weight=y != 1)
    assert (model.predict(x)[y != 1] == y[y != 1]).all()
    assert model.predict_proba(x)[:, 1].max() < 1e-3


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_named_score_takes_the_larger_label_for_the_positive_class():
    y = 1 + (Z > 1.5)
    model = ours.LogisticRegressionCV(scoring="recall").fit(X, y)
    assert (model.predict(X)[y == 2] == 2).mean() > 0.5


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_too_few_rows_for_five_folds_are_an_error_as_in_scikit_learn():
    for search in (ours.LogisticRegressionCV, linear_model.LogisticRegressionCV):
        with pytest.raises(ValueError, match="n_splits=5"):
            search().fit(X[:8], [0, 1] * 4)


def rare_words(rows, seed=0):
    """Wide enough to be packed, with words that occur in one row alone, and repeated rows."""
    random = np.random.default_rng(seed)
    columns = (60_000 * random.random((rows, 30)) ** 6).astype(np.int32)
    columns[:4] = columns[4:8]
    places = np.arange(rows, dtype=np.int32).repeat(30), columns.ravel()
    X = sparse.csr_array((np.ones(columns.size), places), (rows, 60_000))
    return X, random.normal(size=rows)


@pytest.mark.parametrize("rows", [300, 6000])
def test_least_squares_on_rare_words_is_the_shortest_solution(rows):
    X, y = rare_words(rows)
    model = ours.LinearRegression(fit_intercept=False).fit(X, y)
    shortest = sparse.linalg.lsqr(X, y, atol=1e-12, btol=1e-12)[0]
    assert np.linalg.norm(model.coef_ - shortest) < 1e-4 * np.linalg.norm(shortest)


def test_rows_of_rare_words_are_left_out_as_by_scikit_learn():
    X, y = rare_words(300)
    found, expected = (it.RidgeCV(store_cv_results=True).fit(X, y) for it in (ours, linear_model))
    assert np.allclose(found.cv_results_, expected.cv_results_)


def test_a_class_without_weight_is_as_if_absent():
    X, y = load_digits(return_X_y=True)
    X, is_kept = X[:400] / 16, y[:400] != 3
    found = ours.LogisticRegression(tol=1e-9).fit(X, y[:400], sample_weight=1.0 * is_kept)
    expected = ours.LogisticRegression(tol=1e-9).fit(X[is_kept], y[:400][is_kept])
    assert np.allclose(found.predict_proba(X), np.insert(expected.predict_proba(X), 3, 0, axis=1))


def test_a_deviance_that_is_not_convex_is_fitted_on_a_raw_timestamp():
    random = np.random.default_rng(0)
    z, seconds = random.normal(size=500), random.uniform(0, 3e7, 500)
    y = random.gamma(2, 1000 * np.exp(0.3 * z))
    raw, scaled = np.c_[1.7e9 + seconds, z], np.c_[seconds / 1e7, z]
    found = ours.TweedieRegressor(power=3, alpha=0, tol=1e-7).fit(raw, y)
    peer = linear_model.TweedieRegressor(power=3, alpha=0, tol=1e-12).fit(scaled, y)
    assert np.allclose(found.predict(raw), peer.predict(scaled), rtol=1e-4)
