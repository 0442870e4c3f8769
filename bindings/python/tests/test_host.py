"""Exceptions, Ctrl-C, the GIL and memory."""

import gc
import math
import signal
import threading
import weakref
from importlib import metadata

import numpy as np
import pytest
import trsolve
from scipy import sparse
from scipy.optimize import rosen, rosen_der


class Mine(Exception):
    pass


def fail(*_):
    raise Mine


@pytest.mark.parametrize(
    "call",
    [
        lambda: trsolve.step(fail, [1.0], 1),
        lambda: trsolve.step(np.eye(2), [1, 1], 1, preconditioner=fail),
        lambda: trsolve.minimize(fail, [0, 0]),
        lambda: trsolve.minimize(rosen, [0, 0], jac=fail),
        lambda: trsolve.minimize(rosen, [0, 0], jac=rosen_der, hessp=fail),
        lambda: trsolve.minimize(rosen, [0, 0], jac=rosen_der, callback=fail),
        lambda: trsolve.least_squares(lambda x: fail() if x[0] else x - 1, [0.0]),
    ],
)
def test_an_exception_comes_out_as_itself(call):
    with pytest.raises(Mine):
        call()
    assert trsolve.step([[1]], [1], 1).success


def test_ctrl_c_from_another_thread_stops_a_solve_without_callbacks():
    """The timer can run only if the GIL is released."""
    random = np.random.default_rng(0)
    X = random.standard_normal((500, 200)) * np.geomspace(1e-6, 1e6, 200)
    f, stages = trsolve.Objective(X, random.standard_normal(500), "squared", l2=0), []
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    patience = threading.Timer(50, stages.append, ["late"])
    patience.start()
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        trsolve.minimize(f, method="pg", tol=1e-14, maxiter=10**9, max_seconds=60)
    patience.cancel()
    signal.signal(signal.SIGINT, handler)
    assert not stages


def thinned(X):
    return sparse.csr_array(X * (X > 1.8))


@pytest.mark.parametrize("form", [np.array, np.asfortranarray, np.float32, thinned])
@pytest.mark.parametrize("copy", [False, True])
def test_borrowed_data_is_read_where_it_lies(form, copy):
    X = form(np.random.default_rng(0).uniform(1, 2, (200, 20)))
    f, w = trsolve.Objective(X, np.zeros(200), "squared", l2=0, copy=copy), np.ones(20)
    before = f(w)[0]
    (X.data if sparse.issparse(X) else X)[...] /= 2
    # A few rows may be copied all the same.
    assert f(w)[0] == pytest.approx(before if copy else before / 4, rel=0.05)


def test_what_is_borrowed_stays_alive():
    X = np.random.default_rng(0).uniform(1, 2, (300, 300))
    product, borrowed = 2 * X.T @ X.sum(axis=1) + 1, weakref.ref(X)
    H = trsolve.Objective(X, np.ones(300), "squared", copy=False).hessian(np.zeros(300))
    del X
    gc.collect()
    assert borrowed() is not None
    assert np.allclose(H @ np.ones(300), product)
    del H
    gc.collect()
    assert borrowed() is None


class Owner:
    """Keeps what a call of its own methods has left."""

    def same(self, x):
        return x

    def ignore(self, x):
        pass

    def fail_later(self, x):
        return x if x[0] == 1 else fail()

    def catch(self):
        try:
            disc = {"type": "eq", "fun": self.fail_later}
            trsolve.minimize(rosen, [1, 2], constraints=disc, callback=self.ignore)
        except Mine as error:
            return error


@pytest.mark.parametrize(
    "call",
    [
        lambda it: trsolve.step(it.same, [1.0], 1, reusable=True),
        lambda it: trsolve.step([[1]], [1], 1, reusable=True, preconditioner=it.same),
        lambda it: trsolve.step([[1]], [1], 1, reusable=True, callback=it.ignore),
        lambda it: trsolve.minimize(lambda x: x @ x / 2, [1, 2], jac=it.same),
        Owner.catch,
    ],
)
def test_a_cycle_through_our_objects_is_collected(call):
    owner = Owner()
    owner.kept = call(owner)
    assert owner.kept
    alive = weakref.ref(owner)
    gc.disable()
    del owner
    is_cycle = alive() is not None
    gc.enable()
    gc.collect()
    assert is_cycle and alive() is None


def test_a_function_that_only_a_result_holds_outlives_a_collection():
    owner = Owner()
    first = owner.kept = trsolve.step(owner.same, [3.0, 4.0], 1, reusable=True)
    del owner
    gc.collect()
    assert trsolve.step_again(first, 10).x == pytest.approx([-3, -4])


def test_the_wheel_has_its_version_description_and_licences():
    package = metadata.distribution("trsolve")
    assert trsolve.__version__ == package.version
    assert "scipy.optimize" in package.metadata.get_payload()
    assert "Permission is hereby granted" in package.read_text("licenses/LICENSE-MIT")
    assert "Apache License" in package.read_text("licenses/LICENSE-APACHE")


def test_an_overflow_far_from_the_start_is_outside_the_domain():
    overflows = []

    def residuals(p):
        overflows.append(p[1] > 710)
        return [p[0] - 3 + 0 * math.exp(p[1]), 1]

    for solve, fun in (
        (trsolve.minimize, lambda p: residuals(p)[0] ** 2 + 1),
        (trsolve.least_squares, residuals),
    ):
        overflows.clear()
        found = solve(fun, [0, 0])
        assert found.success and found.x[0] == pytest.approx(3) and any(overflows)
    with pytest.raises(OverflowError):
        trsolve.minimize(lambda p: residuals(p)[0] ** 2, [0, 1e3])
