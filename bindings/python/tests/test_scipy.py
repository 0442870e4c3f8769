"""The calls that take SciPy's arguments."""

from unittest.mock import Mock

import numpy as np
import pytest
import trsolve
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.optimize import Bounds, rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

FORMS = [np.asarray, np.asfortranarray, sparse.csr_array, sparse.csc_matrix, sparse.coo_array]


def valley(x):
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def valley_jacobian(x):
    return np.array([[-20 * x[0], 10], [-1, 0]])


@pytest.mark.parametrize(
    "form", [*FORMS, np.float32, np.int64, aslinearoperator, trsolve.Operator, lambda H: H.dot]
)
def test_a_step_takes_every_form_of_h(form):
    for solve in (trsolve.step, trsolve.mscg):
        found = solve(form(np.diag([1.0, 2, 3])), [-2, -6, -8], 3, tol=1e-10)
        assert found.success and found.on_boundary
        assert_allclose([*found.x, found.multiplier], [1, 2, 2, 1], 1e-7)


def test_a_step_is_taken_again_in_a_product_or_two():
    d = np.arange(1.0, 51)
    first = trsolve.step(lambda v: d * v, np.ones(50), 1, convex=True, reusable=True)
    again = trsolve.step_again(first, np.linalg.norm(1 / (d + 9)))
    assert_allclose(again.x, -1 / (d + 9), 1e-4)
    assert again.products <= 2


def test_a_matrix_as_preconditioner_is_the_inverse():
    found = trsolve.step(np.eye(2), [-10, 0], 1, preconditioner=np.diag([0.01, 1]))
    assert_allclose(found.x, [0.1, 0])


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"jac": "2-point"},
        {"jac": rosen_der},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
        *(
            {"jac": rosen_der, "hess": lambda x, form=form: form(rosen_hess(x))}
            for form in [*FORMS, aslinearoperator]
        ),
    ],
)
def test_minimize_takes_every_form_of_derivative(given):
    start = np.zeros(4)
    given = {key: Mock(wraps=it) if callable(it) else it for key, it in given.items()}
    found = trsolve.minimize(rosen, start, **given)
    assert found.success and not start.any()
    # Differences would lead there too.
    assert all(it.called for it in given.values() if callable(it))
    assert_allclose(found.x, 1, 1e-4)


@pytest.mark.parametrize("method", [trsolve.tron, trsolve.cgso, trsolve.lbfgs])
def test_scipy_calls_our_methods(method):
    def both(x, target):
        return np.sum(np.exp(x) - target * x), np.exp(x) - target

    seen, target = [], np.array([1.0, 2, 3])
    given = {"jac": True, "tol": 1e-10, "callback": seen.append, "options": {"maxiter": 100}}
    found = optimize.minimize(both, [3, 3, 3], (target,), method, **given)
    assert found.success and found.method == method.__name__ and len(seen) == found.nit
    assert_allclose(found.x, np.log(target), atol=1e-8)


@pytest.mark.parametrize("bounds", [[(None, 0.5), (None, None)], Bounds(-np.inf, [0.5, np.inf])])
def test_the_final_gradient_holds_the_multiplier_of_a_bound(bounds):
    found = trsolve.minimize(rosen, [2, 1], jac=rosen_der, bounds=bounds)
    assert_allclose([*found.x, *found.jac], [0.5, 0.25, -1, 0], atol=1e-5)


def test_stop_iteration_keeps_the_point():
    def stop(intermediate_result):
        if intermediate_result.fun < 0.5:
            raise StopIteration

    found = trsolve.minimize(rosen, [0, 0], jac=rosen_der, callback=stop)
    assert found.status == trsolve.Status.INTERRUPTED and 1e-3 < rosen(found.x) < 0.5


@pytest.mark.parametrize("form", [None, *FORMS, aslinearoperator])
def test_least_squares_takes_every_form_of_jacobian(form):
    jac = form and Mock(wraps=lambda x: form(valley_jacobian(x)))
    found = trsolve.least_squares(valley, [-1.2, 1], jac, (-np.inf, 0.5))
    assert found.success and list(found.active_mask) == [1, 0]
    assert jac is None or jac.call_count > 2
    assert_allclose([*found.x, *found.fun, found.cost], [0.5, 0.25, 0, 0.5, 0.125], atol=1e-6)
    assert_allclose(found.jac @ np.eye(2), valley_jacobian(found.x), atol=1e-5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: trsolve.step([[1, 2], [3, 4]], [1, 1], 1), "symmetric"),
        (lambda: trsolve.step(np.eye(2), [1, 1, 1], 1), "g has 3 entries, but H is 2 by 2"),
        (lambda: trsolve.step(np.eye(2), [1j, 1], 1), "complex"),
        (lambda: trsolve.step_again(trsolve.step([[1]], [1], 1), 2), "reusable"),
        (lambda: trsolve.minimize(rosen, [0, 0], jac=lambda x: x[:1]), "must have 2"),
        (lambda: trsolve.minimize(rosen, [0, 0], jac=True), "value and the gradient"),
        (lambda: trsolve.minimize(rosen, [0, 0], method="simplex"), "lbfgs"),
        (lambda: trsolve.minimize(rosen, [0, 0], tolerence=1), "tolerence"),
        (lambda: trsolve.train([[np.nan], [1]], [0, 1]), "NaN"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
