"""An array's layout in memory changes no answer."""

import numpy as np
import pytest
import trsolve
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import Bounds
from scipy.sparse.linalg import LinearOperator
from trsolve.sklearn import Ridge

REALS = ["f8", "f8", "f8", "f4", "g", "i8", "i2"]
N, M = 4, 7


class Draw:
    """Draws layouts. Small whole numbers are exact in every type."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def whole(self, *shape):
        return self.random.integers(-4, 5, shape).astype(float)

    def __call__(self, values, kinds=("f8", "f8", "g")):
        """The same values, at any offset, strides, order of axes and byte order, amid other bytes."""
        values, random = np.asarray(values), self.random
        dtype = np.dtype(random.choice(kinds)).newbyteorder(random.choice(["=", "=", "S"]))
        strides, extent, first = [0] * values.ndim, dtype.itemsize, int(random.choice([0, 0, 1, 4]))
        for axis in random.permutation(values.ndim):
            if (values == values.take([0], axis)).all() and random.random() < 0.5:
                continue
            stride = extent + int(random.choice([0, 0, 1, 4, dtype.itemsize]))
            extent = stride * values.shape[axis]
            strides[axis] = stride if random.random() < 0.7 else -stride
            first += (extent - stride) * (strides[axis] < 0)
        array = np.ndarray(values.shape, dtype, bytearray(b"\x55" * (extent + 8)), first, strides)
        array[...] = values
        array.flags.writeable = random.random() < 0.5
        assert (array == values).all()
        return array

    def matrix(self, values, form):
        if form == "dense":
            return self(values, REALS)
        a = sparse.csr_array(values).asformat(form)
        a.data = self(a.data, REALS)
        if form == "coo":
            a.row, a.col = self(a.row, ["i4"]), self(a.col, ["i4"])
        else:
            a.indptr, a.indices = self(a.indptr, ["i4", "i8"]), self(a.indices, ["i4", "i8"])
        return a


@pytest.fixture(params=range(25))
def draw(request):
    return Draw(request.param)


def system(draw):
    """A of full rank, b, and the x that minimises ‖Ax - b‖."""
    A, b = draw.whole(M, N) + 20 * np.eye(M, N), draw.whole(M)
    return A, b, np.linalg.lstsq(A, b, rcond=None)[0]


def test_residuals_may_be_a_field_of_packed_records():
    def residuals(x):
        records = np.zeros(2, "f8,i4")
        records["f0"] = x - [1, 2]
        return records["f0"]

    assert_allclose(trsolve.least_squares(residuals, [0, 0], lambda x: np.eye(2)).x, [1, 2])


@pytest.mark.parametrize("form", [None, "dense", "csr", "csc", "coo", "product"])
def test_residuals_and_jacobians_are_read_in_any_layout(draw, form):
    A, b, answer = system(draw)

    def jacobian(x):
        if form != "product":
            return draw.matrix(A, form)
        return LinearOperator(A.shape, lambda v: draw(A @ v), lambda v: draw(A.T @ v), dtype=float)

    start = draw(np.ones(N), REALS)
    found = trsolve.least_squares(lambda x: draw(A @ x - b), start, form and jacobian)
    assert_allclose(found.x, answer, atol=1e-6)


@pytest.mark.parametrize("form", [None, "dense", "csr", "csc", "coo", "product"])
def test_values_gradients_and_hessians_are_read_in_any_layout(draw, form):
    A, b, answer = system(draw)
    H, given = A.T @ A, {}
    if form == "product":
        given["hessp"] = lambda x, v: draw(H @ v)
    elif form:
        given["hess"] = lambda x: draw.matrix(H, form)
    found = trsolve.minimize(
        lambda x: (draw(np.sum((A @ x - b) ** 2) / 2), draw(A.T @ (A @ x - b))),
        draw(draw.whole(N), REALS),
        jac=True,
        **given,
    )
    assert_allclose(found.x, answer, atol=1e-5)
    # A wrong Hessian would lead there too, but not in so few steps.
    assert form in (None, "product") or found.nit <= 6


@pytest.mark.parametrize("form", ["dense", "csr", "csc", "coo", "product"])
def test_a_step_reads_h_and_g_in_any_layout(draw, form):
    A, g = system(draw)[0], draw.whole(N)
    H = A.T @ A
    given = (lambda v: draw(H @ v)) if form == "product" else draw.matrix(H, form)
    found = trsolve.step(given, draw(g, REALS), 100, tol=1e-12)
    assert_allclose(found.x, np.linalg.solve(H, -g), atol=1e-10)


@pytest.mark.parametrize("form", ["dense", "csr", "csc", "coo"])
def test_data_is_read_in_any_layout(draw, form):
    (X, y, _), weight = system(draw), np.abs(draw.whole(M)) + 1
    answer = np.linalg.solve(X.T @ (weight[:, None] * X) + np.eye(N), X.T @ (weight * y))
    rows = draw.matrix(X, form), draw(y, REALS)
    keys = {"sample_weight": draw(weight, REALS), "tol": 1e-12}
    assert_allclose(trsolve.train(*rows, "squared", c=0.5, **keys).coef[0], answer, atol=1e-9)
    ridge = Ridge(fit_intercept=False, tol=keys["tol"]).fit(*rows, keys["sample_weight"])
    assert_allclose(ridge.coef_, answer, atol=1e-9)


def test_bounds_and_groups_are_read_in_any_layout(draw):
    y = np.array([3.0, 4, -5, 12])
    f = trsolve.Objective(np.eye(N), y, "squared", c=0.5, l2=0)
    bounds = Bounds(draw(np.zeros(N), REALS), draw([1, 9, 9, 2], REALS))
    assert_allclose(trsolve.minimize(f, bounds=bounds, tol=1e-10).x, [1, 4, 0, 2], atol=1e-8)

    groups = [draw(members, ["i8", "u8", "u1"]) for members in ([0, 1], [2, 3])]
    keys = {"l1": 1, "groups": groups, "group_weights": draw([1, 13], REALS)}
    f = trsolve.Objective(np.eye(N), y, "squared", c=0.5, l2=0, **keys)
    assert_allclose(trsolve.minimize(f, tol=1e-10).x, [2.4, 3.2, 0, 0], atol=1e-8)


def test_an_imaginary_part_is_never_dropped():
    assert_allclose(trsolve.least_squares(lambda x: x - 2 + 0j, [0.0]).x, 2)
    with pytest.raises(ValueError, match="result of fun must be real"):
        trsolve.least_squares(lambda x: x - 2j, [0.0])
