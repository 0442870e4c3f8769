"""The files of estimators/COMMIT, which record.py made with the package of that commit."""

import json
import pickle

import pytest
from numpy.testing import assert_allclose
from record import HERE, plain, predictions, rows
from trsolve import sklearn as ours

FILES = sorted(HERE.glob("estimators/*/*.pickle"))
each_file = pytest.mark.parametrize("path", FILES, ids=lambda it: f"{it.parent.name}/{it.stem}")
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def load(path):
    return pickle.loads(path.read_bytes()), json.loads(path.with_suffix(".json").read_text())


def test_no_estimator_is_missing():
    assert len({it.stem.split("-")[1] for it in FILES}) >= 10


@each_file
def test_a_released_estimator_loads_with_every_attribute(path):
    estimator, seen = load(path)
    assert type(estimator) is getattr(ours, path.stem.split("-")[1])
    assert {key: plain(getattr(estimator, key)) for key in seen["attributes"]} == seen["attributes"]


@each_file
def test_a_released_estimator_predicts_what_the_release_did(path):
    estimator, seen = load(path)
    found = predictions(estimator)
    for method, expected in seen["predictions"].items():
        assert_allclose(found[method], expected, 1e-13, 1e-13, err_msg=method)


@each_file
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_released_estimator_is_fitted_again_to_the_same_weights(path):
    estimator, seen = load(path)
    estimator.set_params(tol=1e-8).fit(*rows(path.stem.split("-")[0]))
    assert_allclose(estimator.coef_, seen["attributes"]["coef_"], atol=1e-5)
