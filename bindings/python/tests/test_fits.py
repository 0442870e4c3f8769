"""`curve_fit`, `root` and robust losses, beside SciPy's."""

import pickle

import numpy as np
import pandas as pd
import pytest
import trsolve
from numpy.testing import assert_allclose
from scipy import optimize, sparse

T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.05 * np.sin(17 * T**2)
TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def slopes(t, a, k, c):
    return np.c_[np.exp(-k * t), -a * t * np.exp(-k * t), np.ones_like(t)]


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"jac": slopes, "p0": [2, 1, 0]},
        {"sigma": 0.1 + T},
        {"sigma": 0.1 + T, "absolute_sigma": True, "jac": slopes},
        {"sigma": 0.1, "absolute_sigma": True},
        {"sigma": 0.6 ** abs(np.subtract.outer(range(30), range(30))), "jac": slopes},
        {"bounds": (0, [2, 5, 1]), "method": "trf"},
    ],
)
def test_curve_fit_gives_scipys_parameters_and_covariance(given):
    ours = trsolve.curve_fit(decay, T, Y, **given)
    # Older versions of SciPy take no single sigma.
    each = {"sigma": np.full(T.size, given["sigma"])} if np.isscalar(given.get("sigma")) else {}
    theirs = optimize.curve_fit(decay, T, Y, **given | each, **TIGHT)
    assert_allclose(ours[0], theirs[0], rtol=1e-6)
    assert_allclose(ours[1], theirs[1], rtol=1e-4)


def test_points_with_nan_are_refused_or_dropped():
    y = np.where(np.arange(30) == 7, np.nan, Y)
    with pytest.raises(ValueError, match="ydata holds NaN"):
        trsolve.curve_fit(decay, T, y)
    dropped = trsolve.curve_fit(decay, T, y, sigma=1 + T, nan_policy="omit")
    clean = optimize.curve_fit(
        decay, *(np.delete(it, 7) for it in (T, Y)), sigma=np.delete(1 + T, 7), **TIGHT
    )
    assert_allclose(dropped[1], clean[1], rtol=1e-4)


def test_a_warning_names_the_parameters_that_are_not_determined():
    with pytest.warns(optimize.OptimizeWarning, match=r"\[0, 1\]"):
        p, covariance = trsolve.curve_fit(lambda t, a, b, k, c: decay(t, a * b, k, c), T, Y)
    expected, known = optimize.curve_fit(decay, T, Y, **TIGHT)
    assert_allclose([p[0] * p[1], *p[2:]], expected, rtol=1e-6)
    assert np.isinf(covariance[:2]).all()
    assert_allclose(covariance[2:, 2:], known[1:, 1:], rtol=1e-4)


@pytest.mark.parametrize("most", [1, 3, 6])
def test_a_fit_that_a_limit_ends_is_an_error(most):
    with pytest.raises(RuntimeError, match="maxfev was"):
        trsolve.curve_fit(decay, T, Y, maxfev=most)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy", "arctan"])
@pytest.mark.parametrize("jac", ["2-point", lambda p: slopes(T, *p)])
def test_a_robust_loss_has_scipys_minimum(loss, jac):
    y = Y + 3 * (np.arange(30) % 8 == 3)
    call = (lambda p: decay(T, *p) - y, [2, 1, 0.4], jac)
    ours = trsolve.least_squares(*call, loss=loss, f_scale=0.1)
    theirs = optimize.least_squares(*call, loss=loss, f_scale=0.1, **TIGHT)
    assert ours.success and np.isclose(ours.cost, theirs.cost, rtol=1e-9)
    assert_allclose(ours.fun, theirs.fun, atol=1e-5)
    assert_allclose(ours.jac, theirs.jac, atol=1e-4)


def circle(x, radius):
    return [x[0] ** 2 + x[1] ** 2 - radius**2, x[0] - x[1]]


def tangents(x, radius):
    return [[2 * x[0], 2 * x[1]], [1, -1]]


@pytest.mark.parametrize(
    ("fun", "jac"),
    [(circle, None), (circle, tangents), (lambda *it: (circle(*it), tangents(*it)), True)],
)
def test_root_takes_scipys_forms(fun, jac):
    seen = []
    found = trsolve.root(fun, [1, 3], 2, "hybr", jac, callback=lambda x, f: seen.append((x, f)))
    assert found.success
    assert_allclose(found.x, [2**0.5] * 2, rtol=1e-12)
    assert len(seen) == found.nit and np.allclose(seen[0][1], circle(seen[0][0], 2))


def test_a_pattern_gives_a_sparse_jacobian():
    a = sparse.diags([-1.0, 3.0, -1.0], [-1, 0, 1], (2000, 2000))
    found = trsolve.least_squares(lambda x: a @ x + x**3 - 1, np.zeros(2000), jac_sparsity=a)
    assert found.success and found.nfev < 50
    assert abs(found.jac - a - sparse.diags(3 * found.x**2)).max() < 1e-5


def test_a_result_with_its_covariance_is_pickled():
    found = trsolve.least_squares(lambda p: decay(T, *p) - Y, [1, 1, 1], covariance=True)
    known = optimize.curve_fit(decay, T, Y, **TIGHT)[1]
    assert_allclose(pickle.loads(pickle.dumps(found)).covariance, known, rtol=1e-4)


def test_training_refuses_a_covariance():
    with pytest.raises(ValueError, match="training leaves no covariance"):
        trsolve.train(T[:, None], Y, "squared", options={"covariance": True})


def test_nans_are_omitted_from_a_table():
    table = pd.DataFrame({"x": [0, 1, 2, 3.0], "y": [1, 3, np.nan, 7]})
    line, _ = trsolve.curve_fit(lambda x, a, b: a * x + b, table.x, table.y, nan_policy="omit")
    assert np.allclose(line, [2, 1])
