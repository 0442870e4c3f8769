"""The penalties, beside an interior-point solver of cone programs."""

import cvxpy as cp
import numpy as np
import pytest
import trsolve

ROWS, COLUMNS = 40, 12
TREE = [[3], [4], [5], [1, 3], [2, 4, 5], range(6), range(6, 12)]
PENALTIES = {
    "lasso": {"l1": 3},
    "elastic net": {"l1": 3, "l2": 1},
    "ball": {"l1_bound": 1},
    "disjoint": {"l1": 4, "groups": [range(5), range(5, 9)], "group_weights": [1, 2]},
    "nested": {"l1": 2, "groups": TREE},
    "overlapping": {"l1": 3, "groups": [range(j, j + 4) for j in range(0, 9, 2)]},
}
LOSSES = {
    "squared": lambda z, y: cp.square(z - y),
    "logistic": lambda z, y: cp.logistic(-cp.multiply(y, z)),
    "squared_hinge": lambda z, y: cp.square(cp.pos(1 - cp.multiply(y, z))),
    "poisson": lambda z, y: cp.exp(z) - cp.multiply(y, z),
}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_minimum_is_clarabels(penalty, loss):
    random, keys = np.random.default_rng(1), {"l2": 0} | PENALTIES[penalty]
    X = random.standard_normal((ROWS, COLUMNS)) + 1
    z = X[:, 0] - X[:, 7] + random.standard_normal(ROWS)
    y = {"squared": z, "poisson": np.round(np.abs(z))}.get(loss, np.sign(z))

    w, b = cp.Variable(COLUMNS), cp.Variable()
    groups = keys.get("groups", [[j] for j in range(COLUMNS)])
    weights = keys.get("group_weights", np.ones(len(groups)))
    norms = sum(it * cp.norm(w[list(group)]) for it, group in zip(weights, groups, strict=True))
    f = cp.sum(LOSSES[loss](X @ w + b, y)) + keys["l2"] / 2 * cp.sum_squares(w)
    f += keys.get("l1", 0) * norms
    ball = [cp.norm1(w) <= keys["l1_bound"]] if "l1_bound" in keys else []
    minimum = cp.Problem(cp.Minimize(f), ball).solve(cp.CLARABEL)

    for method in ("auto", "newton", "apg", "admm"):
        found = trsolve.minimize(trsolve.Objective(X, y, loss, intercept=1, **keys), method=method)
        w.value, b.value = found.x[:-1], found.x[-1]
        assert found.success, method
        assert f.value == pytest.approx(minimum, 2e-5), method
        assert np.abs(w.value).sum() <= keys.get("l1_bound", np.inf) + 1e-9
