"""Common slips are named in the caller's terms, and their innocent lookalikes pass."""

import pickle

import numpy as np
import pandas as pd
import pytest
import trsolve
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeWarning

pytestmark = pytest.mark.filterwarnings("error")

T = np.arange(6.0)
Y = 3 * np.exp(-T / 4)
X = np.c_[T, T % 2]


def decay(t, a, b):
    return a * np.exp(-t / b)


def bowl(x):
    return x @ x


@pytest.mark.parametrize(
    "bounds", [[(1, 9), (1, 9)], [[1, 9], [1, 9]], np.array([[1, 9]] * 2), [(1, 9), (1, 20)]]
)
def test_a_fit_questions_a_pair_for_each_variable(bounds):
    with pytest.raises(ValueError, match="not a pair for each variable"):
        trsolve.curve_fit(decay, T, Y, bounds=bounds)
    for solve in (trsolve.least_squares, trsolve.root):
        with pytest.warns(OptimizeWarning, match="not a pair for each variable"):
            assert solve(lambda p: p - 2, [1, 9], bounds=bounds).x[0] == 1


@pytest.mark.parametrize("bounds", [([3, 1], [3, 9]), Bounds([3, 4], [3, 4])])
def test_equal_bounds_still_fix_a_parameter(bounds):
    p, covariance = trsolve.curve_fit(decay, T, Y, bounds=bounds)
    assert_allclose(p, [3, 4], rtol=1e-6)
    assert covariance[0, 0] == 0


def test_minimize_questions_lower_and_upper():
    with pytest.warns(OptimizeWarning, match="fixes both"):
        trsolve.minimize(bowl, [1, 1], bounds=([0, 0], [5, 5]))
    assert trsolve.minimize(bowl, [1, 1], bounds=[(0, 0), (5, 5)]).success
    for bounds in [(0, 5), ([0, 0, 0], [5, 5, 5])]:
        with pytest.raises(ValueError, match=r"a pair \(lower, upper\) for each variable"):
            trsolve.minimize(bowl, [1, 1, 1], bounds=bounds)


@pytest.mark.parametrize(
    "call",
    [
        lambda: trsolve.minimize(lambda x: x[0] > 2, [3]),
        lambda: trsolve.minimize(lambda x: (bool(x[0] > 2), x), [3], jac=True),
        lambda: trsolve.minimize(bowl, [3], constraints={"type": "ineq", "fun": lambda x: x >= 2}),
        lambda: trsolve.minimize(bowl, [3], constraints=NonlinearConstraint(np.isfinite, 1, 1)),
        lambda: trsolve.least_squares(lambda x: x > 2, [3], callback=print),
        lambda: trsolve.root(lambda x: [x[0] == 2, x[1] - 1], [3, 3]),
        lambda: trsolve.curve_fit(lambda t, a: t > a, T, Y),
    ],
)
def test_a_comparison_is_refused(call):
    with pytest.raises(ValueError, match="returns True or False"):
        call()


def test_a_column_less_a_row_warns_and_other_matrices_do_not():
    with pytest.warns(OptimizeWarning, match=r"\(6, 6\) that is a column less a row"):
        trsolve.least_squares(lambda p: p[0] * T[:, None] - Y, [1])
    for target in (np.add.outer(T, Y), np.outer(T, Y)):
        assert trsolve.least_squares(lambda x, a=target: x.reshape(6, 6) - a, np.zeros(36)).success


def test_a_gradient_needs_jac():
    with pytest.raises(ValueError, match="pass jac=True"):
        trsolve.minimize(lambda x: (x @ x, 2 * x), [1, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: trsolve.step(np.eye(3), [1, 1], 1), "g has 2 entries, but H is 3 by 3"),
        (lambda: trsolve.step(np.eye(2), [1, 1], 1, x0=[1]), "x0 has 1 entries, but g has 2"),
        (lambda: trsolve.step([[1, 2], [0, 1]], [1, 1], 1), "give both triangles"),
        (lambda: trsolve.train(X, list("ababab")), r"y\[0\] is the text 'a'"),
        (lambda: trsolve.train(pd.DataFrame({"t": T, "s": list("ababab")}), T), r"X\[0, 1\] is"),
        (lambda: trsolve.train(X.T, T), r"y has 6 entries, but X has the shape \(2, 6\)"),
        (lambda: trsolve.Objective(X, T, sample_weight=[1]), "sample_weight has 1 entries"),
        (lambda: trsolve.train(X, T, alpha=1), "valid keys are: .*sample_weight.* l2,"),
        (lambda: trsolve.minimize(bowl, [1, 1], lb=0), "valid keys are: .*bounds"),
        (lambda: trsolve.least_squares(np.sin, [1, 1], sigma=[1, 2]), "sigma must be one number"),
    ],
)
def test_the_message_is_in_the_callers_terms(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_array_for_a_scalar_key_is_named():
    with pytest.raises(TypeError, match="weights cannot be an array; sample_weight"):
        trsolve.train(X, T, weights=Y)
    with pytest.raises(TypeError, match=r"no option lb; the valid keys are: .*bounds"):
        trsolve.minimize(bowl, [1, 1], lb=[0, 0])


def test_a_model_says_how_to_predict():
    for model in (trsolve.train(X, T > 2), trsolve.path(X, T > 2, grid=2).models[0]):
        with pytest.raises(AttributeError, match=r"X @ coef.T \+ intercept"):
            model.predict(X)
        assert_allclose(pickle.loads(pickle.dumps(model)).coef, model.coef)
